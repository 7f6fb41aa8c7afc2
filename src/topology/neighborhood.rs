//! Neighbourhood shapes, and the lists of offsets that they stand for on a given lattice.

use glam::IVec3;

use crate::base::error::{Error, Result};

/// The most offsets in a neighbourhood.
const MOST_OFFSETS: usize = 1 << 16;
/// The longest offset along an axis.
const LONGEST_OFFSET: i32 = 1 << 15;

/// Which cells are near a cell.
///
/// The shapes leave out the cell itself and list their offsets in reading order: x fastest, then y, then z.
/// On a hexagonal grid Moore and von Neumann both mean the cells within that many steps.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Neighborhood {
    /// Within this range along every axis.
    Moore(u32),
    /// Within this many steps along the axes.
    VonNeumann(u32),
    /// Within `range` by the p-norm.
    Minkowski {
        /// The order of the norm, at least 1.
        p: f64,
        /// The greatest distance.
        range: f64,
    },
    /// Exactly these offsets. On a hexagonal grid they are axial: (0, 1) is down and to the right.
    Offsets(Vec<IVec3>),
}

/// Offsets with a weight each.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Stencil {
    pub(crate) offsets: Vec<IVec3>,
    pub(crate) weights: Vec<f64>,
}

impl Stencil {
    pub(crate) fn mirrored(&self) -> Self {
        Self { offsets: self.offsets.iter().map(|&offset| -offset).collect(), weights: self.weights.clone() }
    }
}

impl Neighborhood {
    /// The offsets on a lattice with this many axes.
    pub(crate) fn offsets(&self, dimensions: usize, hexagonal: bool) -> Result<Vec<IVec3>> {
        let hex_steps = |d: IVec3| d.x.abs().max(d.y.abs()).max((d.x + d.y).abs());
        match *self {
            Self::Moore(range) | Self::VonNeumann(range) if hexagonal => {
                within(range.into(), dimensions, |d| hex_steps(d) as u32 <= range)
            }
            Self::Moore(range) => within(range.into(), dimensions, |_| true),
            Self::VonNeumann(range) => within(range.into(), dimensions, |d| d.abs().element_sum() as u32 <= range),
            Self::Minkowski { .. } if hexagonal => Err(Error::input("a hexagonal grid has no Minkowski neighbourhood")),
            Self::Minkowski { p, .. } if p.is_nan() || p < 1.0 => {
                Err(Error::input(format!("Minkowski's p must be at least 1, not {p}")))
            }
            Self::Minkowski { p, range } => within(range, dimensions, |d| in_ball(d, p, range)),
            Self::Offsets(ref offsets) => check_offsets(offsets, dimensions).map(|()| offsets.clone()),
        }
    }
}

fn in_ball(offset: IVec3, p: f64, range: f64) -> bool {
    // Scaling by the range keeps large p finite; the slack keeps offsets that lie exactly on the sphere.
    let terms = offset.to_array().map(|d| libm::pow(f64::from(d.abs()) / range, p));
    p.is_infinite() || terms.iter().sum::<f64>() <= 1.0 + 1e-14
}

fn within(range: f64, dimensions: usize, keep: impl Fn(IVec3) -> bool) -> Result<Vec<IVec3>> {
    if range.is_nan() || range < 1.0 {
        return Err(Error::input(format!("a neighbourhood's range must be at least 1, not {range}")));
    }
    // The smallest shape, von Neumann's in three dimensions, fills a sixth of its box.
    if (2.0 * range.floor() + 1.0).powi(dimensions as i32) > 7.0 * MOST_OFFSETS as f64 {
        return Err(too_many_offsets());
    }
    let span = |axis: usize| if axis < dimensions { -(range as i32)..=range as i32 } else { 0..=0 };
    let in_box = span(2).flat_map(|z| span(1).flat_map(move |y| span(0).map(move |x| IVec3::new(x, y, z))));
    let offsets: Vec<IVec3> = in_box.filter(|&offset| offset != IVec3::ZERO && keep(offset)).collect();
    check_offsets(&offsets, dimensions).map(|()| offsets)
}

fn check_offsets(offsets: &[IVec3], dimensions: usize) -> Result<()> {
    if offsets.len() > MOST_OFFSETS {
        return Err(too_many_offsets());
    }
    for offset in offsets {
        if offset.to_array()[dimensions..].iter().any(|&d| d != 0) {
            return Err(Error::input(format!("the offset {offset} leaves a grid of {dimensions} dimensions")));
        }
        if offset.min_element() < -LONGEST_OFFSET || offset.max_element() > LONGEST_OFFSET {
            return Err(Error::input(format!("the offset {offset} is longer than the limit of {LONGEST_OFFSET}")));
        }
    }
    Ok(())
}

fn too_many_offsets() -> Error {
    Error::input(format!("the neighbourhood has more than the limit of {MOST_OFFSETS} cells"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shapes_have_their_known_sizes() {
        let count = |shape: Neighborhood, dimensions, hexagonal| shape.offsets(dimensions, hexagonal).unwrap().len();
        assert_eq!(count(Neighborhood::Moore(1), 3, false), 26);
        assert_eq!(count(Neighborhood::Moore(3), 1, false), 6);
        assert_eq!(count(Neighborhood::VonNeumann(2), 2, false), 12);
        assert_eq!(count(Neighborhood::Moore(2), 2, true), 18);
        assert_eq!(count(Neighborhood::Minkowski { p: 2.0, range: 5.0 }, 2, false), 80);
        assert_eq!(count(Neighborhood::Minkowski { p: 5.0, range: 5.0 }, 1, false), 10);
    }

    #[test]
    fn an_absurd_range_is_refused_before_it_is_listed() {
        assert!(Neighborhood::Moore(u32::MAX).offsets(3, false).is_err());
        assert!(Neighborhood::Moore(0).offsets(2, false).is_err());
    }
}

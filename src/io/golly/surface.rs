//! Bounded grids, and how their edges are joined.

use glam::IVec2;

use super::whole;
use crate::base::error::{Result, Source};
use crate::io::excerpt;

/// The grid that a rule's suffix asks for. An axis of length 0 has no end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct BoundedGrid {
    pub(crate) size: IVec2,
    pub(crate) seam: Seam,
}

/// How the edges of a grid are joined.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Seam {
    Plane,
    Torus,
    /// Whoever leaves by the bottom or the right edge moves this far along it.
    ShiftedTorus(IVec2),
    /// Crossing the edges that lie along `axis` mirrors that coordinate, and then takes `shift` from it.
    Klein {
        axis: usize,
        shift: i32,
    },
    CrossSurface,
    Sphere,
}

/// One length of a suffix, such as `30*+1`.
#[derive(Clone, Copy)]
struct Side {
    length: i32,
    is_twisted: bool,
    shift: i32,
}

impl Side {
    fn read(source: &Source, text: &str) -> Result<Self> {
        let (length, shift) = text.split_at(text.find(['+', '-']).unwrap_or(text.len()));
        let is_twisted = length.ends_with('*');
        let length = whole(source, length.strip_suffix('*').unwrap_or(length), 0)?;
        let shift = if shift.is_empty() { 0 } else { whole(source, shift, -super::FURTHEST)? };
        Ok(Self { length, is_twisted, shift: shift.checked_rem(length).unwrap_or(shift) })
    }
}

impl BoundedGrid {
    /// Reads a suffix such as `K30*,20`, which follows `rule`. None stands for the endless plane.
    pub(super) fn read(source: &Source, suffix: &str, rule: &str) -> Result<Option<Self>> {
        let refuse = |why: &str| Err(source.error(suffix, format!("the grid {} {why}", excerpt(suffix))));
        let Some(lengths) = suffix.strip_prefix(|kind: char| "PTKCS".contains(kind.to_ascii_uppercase())) else {
            return refuse("must start with P, T, K, C or S");
        };
        let (width, height) = lengths.split_once(',').unzip();
        let across = Side::read(source, width.unwrap_or(lengths))?;
        let square = Side { is_twisted: false, shift: 0, ..across };
        let down = height.map_or(Ok(square), |height| Side::read(source, height))?;
        let (size, shift) = (IVec2::new(across.length, down.length), IVec2::new(across.shift, down.shift));
        let (kind, axis) = (suffix.as_bytes()[0].to_ascii_uppercase(), usize::from(!across.is_twisted));
        let twists = u8::from(across.is_twisted) + u8::from(down.is_twisted);
        let seam = match kind {
            _ if twists > u8::from(kind == b'K') => return refuse("has a `*` too many: only a Klein bottle has one"),
            b'T' if shift == IVec2::ZERO => Seam::Torus,
            b'T' if shift.x == 0 || shift.y == 0 => Seam::ShiftedTorus(shift),
            b'K' if shift[1 - axis] == 0 => {
                Seam::Klein { axis, shift: (shift[axis] != 0 && size[axis] % 2 == 0).into() }
            }
            _ if shift != IVec2::ZERO => {
                return refuse(
                    "can have a shift only on one side of a torus, or on the twisted side of a Klein bottle",
                );
            }
            b'P' => Seam::Plane,
            b'C' => Seam::CrossSurface,
            _ if size.x == size.y => Seam::Sphere,
            _ => return refuse("is a sphere, whose width and height are the same"),
        };
        if seam.needs_graph() && size.min_element() == 0 {
            return refuse("cannot have a length of 0, which only a plane or an unshifted torus has");
        }
        let size = size.max(IVec2::splat(least_length(rule)));
        Ok((size != IVec2::ZERO).then_some(Self { size, seam }))
    }
}

/// Golly widens the grid of a Larger than Life rule to twice its range, which the rule begins with.
fn least_length(rule: &str) -> i32 {
    let range = rule.split_once(',').and_then(|(first, _)| first.trim_start_matches(['R', 'r']).parse::<u16>().ok());
    2 * i32::from(range.unwrap_or(0))
}

impl Seam {
    /// Whether no boundary of a grid joins edges in this way.
    pub(crate) fn needs_graph(self) -> bool {
        !matches!(self, Self::Plane | Self::Torus)
    }

    /// The cell that stands at a position up to one step outside a grid of `size`, unless that is a plane.
    pub(crate) fn join(self, size: IVec2, mut position: IVec2) -> IVec2 {
        let (turns, last) = (position.div_euclid(size), size - 1);
        let crossed = usize::from(turns.x == 0);
        match self {
            Self::ShiftedTorus(shift) => position += shift * IVec2::new(turns.y, turns.x),
            Self::Klein { axis, shift } if turns[1 - axis] != 0 => position[axis] = last[axis] - position[axis] - shift,
            _ if turns == IVec2::ZERO => {}
            Self::CrossSurface | Self::Sphere if turns.x != 0 && turns.y != 0 => {
                position = position.clamp(IVec2::ZERO, last);
            }
            Self::CrossSurface => position[1 - crossed] = last[1 - crossed] - position[1 - crossed],
            Self::Sphere => position = IVec2::new(position.y, position.x).clamp(IVec2::ZERO, last),
            Self::Plane | Self::Torus | Self::Klein { .. } => {}
        }
        position.rem_euclid(size)
    }
}

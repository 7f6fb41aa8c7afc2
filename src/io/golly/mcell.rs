//! The patterns of Mirek's Cellebration.

use glam::IVec2;

use super::rle::read_runs;
use super::{BoundedGrid, Heading, PatternFormat, Seam, Stretch, filled, whole};
use crate::base::error::{Result, Source};

pub(super) fn read(source: &Source, heading: &mut Heading) -> Result<Vec<Stretch>> {
    let after = |key: &'static str| source.text.lines().filter_map(move |line| line.strip_prefix(key));
    // `#GOLLY` names the rule in Golly's terms, where MCell's own is a table of numbers.
    if let Some(rule) = after("#GOLLY").chain(after("#RULE")).next() {
        heading.read_rule(source, rule)?;
    }
    let (runs, _) = read_runs(source, after("#L "), 'a'..='j')?;
    heading.format = PatternFormat::MCell;
    if let Some(board) = after("#BOARD").next() {
        let (width, height) = board.split_once('x').ok_or_else(|| source.error(board, "expected WIDTHxHEIGHT"))?;
        let size = IVec2::new(whole(source, width, 1)?, whole(source, height, 1)?);
        let wraps = after("#WRAP").next().map_or(Ok(0), |flag| whole(source, flag, 0))? != 0;
        heading.bounds = Some(BoundedGrid { size, seam: if wraps { Seam::Torus } else { Seam::Plane } });
        let cells = filled(&runs);
        let shift = (size + 1 - (cells.end - cells.start)) / 2;
        heading.position = Some(shift * i32::from(shift.max_element() > 0) - size / 2);
    }
    Ok(runs)
}

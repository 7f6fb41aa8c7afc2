//! GAL files, in which GeoDa and PySAL list each region's neighbours.

use rustc_hash::FxHashSet;

use super::text::excerpt;
use crate::base::error::{Error, Result, Source};

/// Each region's name with the names of its neighbours, in the file's order.
pub(crate) fn read_gal(source: &Source) -> Result<Vec<(&str, Vec<&str>)>> {
    let mut lines = source.text.lines().filter(|line| !line.trim().is_empty());
    let header = lines.next().ok_or_else(|| Error::input(format!("{} is empty", source.name)))?;
    let count =
        |word: &str| word.parse::<usize>().map_err(|_| source.error(word, format!("{} is not a count", excerpt(word))));
    let declared = match header.split_whitespace().collect::<Vec<_>>()[..] {
        [regions] | ["0", regions, ..] => count(regions)?,
        _ => {
            return Err(
                source.error(header, "a GAL file begins with the number of regions, or with `0 NUMBER LAYER KEY`")
            );
        }
    };
    let (mut regions, mut names) = (Vec::new(), FxHashSet::default());
    while let Some(line) = lines.next() {
        let [name, degree] = line.split_whitespace().collect::<Vec<_>>()[..] else {
            return Err(source.error(line, "expected a region and the number of its neighbours"));
        };
        if !names.insert(name) {
            return Err(source.error(name, format!("the region {} is listed twice", excerpt(name))));
        }
        let wanted = count(degree)?;
        let neighbors: Vec<&str> = lines.by_ref().take(wanted.min(1)).flat_map(str::split_whitespace).collect();
        if neighbors.len() != wanted {
            let cause = format!("the next line should list {wanted} neighbours, and lists {}", neighbors.len());
            return Err(source.error(degree, cause));
        }
        regions.push((name, neighbors));
    }
    if regions.len() != declared {
        return Err(
            source.error(header, format!("the file should list {declared} regions, and lists {}", regions.len()))
        );
    }
    match regions.iter().flat_map(|(_, neighbors)| neighbors).find(|name| !names.contains(*name)) {
        Some(name) => Err(source.error(name, format!("the neighbour {} is not among the regions", excerpt(name)))),
        None => Ok(regions),
    }
}

//! Files that list each cell's neighbours: GAL and GWT from GeoDa and PySAL, and the lists of NetworkX.

use std::path::Path;

use rustc_hash::FxHashSet;

use super::compressed::{read_unpacked, unpacked_name};
use super::edges::{AddPart, GraphPart, read_edges};
use super::extension;
use super::number::parse_number;
use super::table::Table;
use super::text::{decode, excerpt, warn};
use crate::base::error::{Error, Result, Source};

/// Reads a graph in any supported format. `knows_direction` says whether the user has said if it is directed.
pub(crate) fn read_graph(path: &Path, knows_direction: bool, add: AddPart<'_>) -> Result<()> {
    let bytes = read_unpacked(path)?;
    let read_networkx = match extension(&unpacked_name(path)).as_str() {
        "gal" => return read_gal(&decode(path, bytes)?, add),
        "gwt" | "kwt" => return read_gwt(&decode(path, bytes)?, add),
        "adjlist" => read_adjacency_list,
        _ if has_attributes(&bytes) => read_attributed_edges,
        _ => return read_edges(&Table::from_bytes(path, bytes)?, add),
    };
    if !knows_direction {
        let name = path.display();
        warn(format_args!(
            "{name} does not say whether its graph is directed, and it is taken to be; set `space.directed`"
        ));
    }
    read_networkx(&decode(path, bytes)?, add)
}

/// Hands on a part that is written at `word`.
fn add_at(source: &Source, word: &str, part: GraphPart<'_>, add: AddPart<'_>) -> Result<()> {
    add(part).map_err(|error| error.at(source, source.span_of(word)))
}

fn count(source: &Source, word: &str) -> Result<usize> {
    word.parse().map_err(|_| source.error(word, format!("{} is not a count", excerpt(word))))
}

fn weight(source: &Source, word: &str) -> Result<f64> {
    parse_number(word).ok_or_else(|| source.error(word, format!("{} is not a finite number", excerpt(word))))
}

/// The first line of a GAL or GWT file, the number of regions that it declares, and the other lines.
fn after_header(source: &Source) -> Result<(&str, usize, impl Iterator<Item = &str>)> {
    let mut lines = source.text.lines().filter(|line| !line.trim().is_empty());
    let header = lines.next().ok_or_else(|| Error::input(format!("{} is empty", source.name)))?;
    match header.split_whitespace().collect::<Vec<_>>()[..] {
        [regions] | ["0", regions, ..] => Ok((header, count(source, regions)?, lines)),
        _ => Err(source.error(header, "this file must begin with the number of regions, or with `0 NUMBER LAYER KEY`")),
    }
}

fn read_gal(source: &Source, add: AddPart<'_>) -> Result<()> {
    let (header, declared, mut lines) = after_header(source)?;
    let (mut regions, mut names) = (Vec::new(), FxHashSet::default());
    while let Some(line) = lines.next() {
        let [name, degree] = line.split_whitespace().collect::<Vec<_>>()[..] else {
            return Err(source.error(line, "expected a region and the number of its neighbours"));
        };
        if !names.insert(name) {
            return Err(source.error(name, format!("the region {} is listed twice", excerpt(name))));
        }
        let wanted = count(source, degree)?;
        let neighbors: Vec<&str> = lines.by_ref().take(wanted.min(1)).flat_map(str::split_whitespace).collect();
        if neighbors.len() != wanted {
            let cause = format!("the next line should list {wanted} neighbours, and lists {}", neighbors.len());
            return Err(source.error(degree, cause));
        }
        add_at(source, name, GraphPart::Cell(name), add)?;
        regions.push((name, neighbors));
    }
    if regions.len() != declared {
        return Err(
            source.error(header, format!("the file should list {declared} regions, and lists {}", regions.len()))
        );
    }
    for (from, to) in regions.iter().flat_map(|(to, neighbors)| neighbors.iter().map(move |from| (from, to))) {
        if !names.contains(from) {
            return Err(source.error(from, format!("the neighbour {} is not among the regions", excerpt(from))));
        }
        add_at(source, from, GraphPart::edge(from, to, 1.0), add)?;
    }
    Ok(())
}

fn read_gwt(source: &Source, add: AddPart<'_>) -> Result<()> {
    let (header, declared, lines) = after_header(source)?;
    let mut names = FxHashSet::default();
    for line in lines {
        let [to, from, number] = line.split_whitespace().collect::<Vec<_>>()[..] else {
            return Err(source.error(line, "expected a region, its neighbour and a weight"));
        };
        names.extend([to, from]);
        add_at(source, to, GraphPart::Cell(to), add)?;
        add_at(source, from, GraphPart::edge(from, to, weight(source, number)?), add)?;
    }
    let counts = format!("{} declares {declared} regions, and names {}", source.name, names.len());
    match names.len().cmp(&declared) {
        std::cmp::Ordering::Greater => return Err(source.error(header, counts)),
        std::cmp::Ordering::Less => warn(format_args!("{counts}; those without neighbours need a table of `cells`")),
        std::cmp::Ordering::Equal => {}
    }
    Ok(())
}

fn uncommented(text: &str) -> impl Iterator<Item = &str> {
    text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'))
}

/// The names in a line, which NetworkX divides by spaces unless it is given another mark.
fn names_in(line: &str) -> Vec<&str> {
    let mark = ['\t', ';', ','].into_iter().find(|&mark| line.contains(mark)).unwrap_or(' ');
    line.split(mark).map(str::trim).filter(|name| !name.is_empty()).collect()
}

/// Refuses names that were split at the commas of a Python tuple, or that are attributes.
fn check_names(source: &Source, names: &[&str]) -> Result<()> {
    match names.iter().find(|name| name.starts_with(['(', '{'])) {
        Some(name) => Err(source
            .error(name, format!("{} is not a cell's name", excerpt(name)))
            .help("name the nodes with numbers or words, and save them with `write_adjlist` or `write_edgelist`")),
        None => Ok(()),
    }
}

fn read_adjacency_list(source: &Source, add: AddPart<'_>) -> Result<()> {
    for names in uncommented(&source.text).map(names_in) {
        check_names(source, &names)?;
        let Some((from, heads)) = names.split_first() else { continue };
        add_at(source, from, GraphPart::Cell(from), add)?;
        heads.iter().try_for_each(|to| add_at(source, to, GraphPart::edge(from, to, 1.0), add))?;
    }
    Ok(())
}

/// Whether the first line ends in a Python dictionary. Zeros are passed over, in case it is UTF-16.
fn has_attributes(bytes: &[u8]) -> bool {
    let start: String =
        bytes.iter().take(4096).filter(|&&byte| (1..128).contains(&byte)).map(|&byte| byte as char).collect();
    uncommented(&start.replace('\r', "\n"))
        .next()
        .is_some_and(|line| line.ends_with('}') && (line.ends_with("{}") || line.contains("{'")))
}

/// Lines such as `1 2 {'weight': 0.5}`.
fn read_attributed_edges(source: &Source, add: AddPart<'_>) -> Result<()> {
    for line in uncommented(&source.text) {
        let (names, attributes) = line.split_once('{').map_or((Vec::new(), ""), |(ends, rest)| (names_in(ends), rest));
        check_names(source, &names)?;
        let (&[from, to], true) = (&names[..], attributes.ends_with('}')) else {
            return Err(source.error(line, "expected two names and their attributes, as in `1 2 {'weight': 0.5}`"));
        };
        // NumPy's numbers are written as `np.float64(0.5)`.
        let value = attributes
            .split("'weight':")
            .nth(1)
            .and_then(|rest| rest.split([',', '}', ')']).next()?.rsplit('(').next());
        let weight = value.map_or(Ok(1.0), |value| weight(source, value.trim()))?;
        add_at(source, from, GraphPart::edge(from, to, weight), add)?;
    }
    Ok(())
}

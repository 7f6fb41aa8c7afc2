//! What the EPSG registry says of a code: the few facts that tell how long a cell is.

/// The kind of the line that lists `code`, among those whose kind begins with `prefix`, without that prefix.
fn listed(prefix: &str, code: u32) -> Option<&'static str> {
    let covers = |range: &str| {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        first.parse().is_ok_and(|first| code >= first) && last.parse().is_ok_and(|last| code <= last)
    };
    let mut lines = include_str!("epsg.txt").lines().filter_map(|line| line.strip_prefix(prefix)?.split_once(": "));
    lines.find(|(_, codes)| codes.split(' ').any(covers)).map(|(kind, _)| kind)
}

/// The length of a unit in metres.
pub(super) fn length(unit: u32) -> Option<f64> {
    listed("metres ", unit)?.parse().ok()
}

/// The length in metres of the unit of a projected or vertical system.
pub(super) fn unit_of(system: u32) -> f64 {
    listed("unit ", system).and_then(|unit| length(unit.parse().ok()?)).unwrap_or(1.0)
}

pub(super) fn is_geographic(system: u32) -> bool {
    listed("degrees", system).is_some()
}

/// Whether a system is a Mercator projection that is true to scale only at the equator.
pub(super) fn is_mercator(system: u32) -> bool {
    listed("mercator", system).is_some()
}

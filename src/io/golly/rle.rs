//! Run-length encoded patterns.

use std::ops::RangeInclusive;

use glam::IVec2;

use super::{FURTHEST, Heading, Stretch, add_cells, letters, whole};
use crate::base::error::{Error, Result, Source};
use crate::io::{excerpt, warn};

pub(super) fn read(source: &Source, heading: &mut Heading) -> Result<Vec<Stretch>> {
    let mut lines = source.text.lines().map(str::trim).filter(|line| !line.is_empty()).peekable();
    while let Some(line) = lines.next_if(|line| line.starts_with("#CXRLE")) {
        read_extension(source, heading, line)?;
    }
    let is_heading = |line: &&str| line.starts_with('#') || line.split('!').take(1).any(|start| start.contains('='));
    while let Some(line) = lines.next_if(is_heading) {
        if line.starts_with("#CXRLE") && line.contains("Pos") {
            warn(format_args!("{} has `#CXRLE Pos` after a comment, where it is ignored, as in Golly", source.name));
        } else if let Some(rule) = line.strip_prefix("#r ") {
            heading.read_rule(source, rule)?;
        } else if !line.starts_with('#') {
            read_settings(source, heading, line)?;
        }
    }
    if lines.peek().is_none() && heading.size.is_none() {
        return Err(Error::input(format!("{} holds no pattern", source.name)));
    }
    // Alone, the letters for high states are live cells: collections of patterns mark some cells with `x` or `y`.
    let (runs, has_end) = read_runs(source, lines.filter(|line| !line.starts_with('#')), 'p'..='y')?;
    if !has_end {
        warn(format_args!("the pattern in {} does not end with `!`, and may be cut short", source.name));
    }
    Ok(runs)
}

fn read_extension(source: &Source, heading: &mut Heading, line: &str) -> Result<()> {
    if let Some((_, rest)) = line.split_once("Pos") {
        let (x, y) = rest.trim_start_matches([' ', '=']).split_once(',').unwrap_or((rest, &rest[rest.len()..]));
        let y = y.split_whitespace().next().unwrap_or(y);
        heading.position = Some(IVec2::new(whole(source, x, -FURTHEST)?, whole(source, y, -FURTHEST)?));
    }
    if let Some((_, generation)) = line.split_once("Gen=") {
        heading.read_generation(generation);
    }
    Ok(())
}

fn read_settings(source: &Source, heading: &mut Heading, mut rest: &str) -> Result<()> {
    while let Some((key, after)) = rest.split_once('=') {
        let key = key.trim_matches([' ', '\t', ',']);
        let axis = match key.to_lowercase().as_str() {
            "x" => 0,
            "y" => 1,
            "rule" => return heading.read_rule(source, after),
            _ => return Err(source.error(key, format!("expected `x`, `y` or `rule`, not {}", excerpt(key)))),
        };
        let after = after.trim_start();
        let value;
        (value, rest) = after.split_at(after.find([',', ' ', '\t']).unwrap_or(after.len()));
        heading.size.get_or_insert_default()[axis] = whole(source, value, 0)?;
    }
    match rest.trim_matches([' ', '\t', ',']) {
        "" => Ok(()),
        stray => Err(source.error(stray, format!("expected `rule = ...`, not {}", excerpt(stray)))),
    }
}

/// The cells, and whether a `!` ended them. Each letter of `pages` adds another 24 to the capital that follows it.
pub(super) fn read_runs<'a>(
    source: &Source,
    lines: impl Iterator<Item = &'a str>,
    pages: RangeInclusive<char>,
) -> Result<(Vec<Stretch>, bool)> {
    let (mut runs, mut at, mut count) = (Vec::new(), IVec2::ZERO, 0);
    let mut symbols = lines.flat_map(letters).peekable();
    let rank = |letter: char, first: char| letter as u32 - first as u32 + 1;
    while let Some((written, symbol)) = symbols.next() {
        let state = match symbol {
            '0'..='9' => {
                count = (count * 10 + i64::from(symbol as u8 - b'0')).min(i64::from(FURTHEST) + 1);
                continue;
            }
            _ if pages.contains(&symbol) => symbols
                .next_if(|(_, letter)| ('A'..='X').contains(letter))
                .map_or(1, |(_, letter)| 24 * rank(symbol, *pages.start()) + rank(letter, 'A')),
            'A'..='X' => rank(symbol, 'A'),
            '!' => return Ok((runs, true)),
            'b' | '.' | '$' => 0,
            'o' => 1,
            _ => {
                let help = "cells are `b` and `o`, or `.` and `A` to `X`; `$` ends a row and `!` the pattern";
                let cause = format!("{} has no meaning here in a pattern", excerpt(written));
                return Err(source.error(written, cause).help(help));
            }
        };
        let state = u8::try_from(state).map_err(|_| source.error(written, "a state is at most 255"))?;
        let (start, length) = (at, std::mem::take(&mut count).max(1) as i32);
        at = if symbol == '$' { IVec2::new(0, at.y + length) } else { at + IVec2::X * length };
        if at.max_element() > FURTHEST {
            return Err(source.error(written, format!("the pattern is longer than the limit of {FURTHEST} cells")));
        }
        if state != 0 {
            add_cells(&mut runs, start, length, state).map_err(|cause| source.error(written, cause))?;
        }
    }
    Ok((runs, false))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::golly::{BoundedGrid, Pattern, Seam};

    fn parse(text: &str) -> Result<Pattern> {
        Pattern::parse_rle(Source { name: "p.rle".into(), text: text.into() })
    }

    #[test]
    fn header_and_cells_are_read() {
        let Pattern { source, heading, size, runs } =
            parse("#CXRLE Pos=-3,4 Gen=7\n#N two\nx=14,y=4,rule=/2/30:T20,\n1\n2.pA3$\n2o! a = remark").unwrap();
        assert_eq!((size, heading.position, heading.is_odd), (IVec2::new(14, 4), Some(IVec2::new(-3, 4)), true));
        assert_eq!(&source.text[heading.rule.unwrap()], "/2/30");
        assert_eq!(heading.bounds, Some(BoundedGrid { size: IVec2::splat(20), seam: Seam::Torus }));
        let run = |x, y, length, state| Stretch { start: IVec2::new(x, y), length, state };
        assert_eq!(runs, [run(12, 0, 1, 25), run(0, 3, 2, 1)]);
        assert_eq!(parse("2xby!").unwrap().runs, [run(0, 0, 2, 1), run(3, 0, 1, 1)]);
        assert_eq!(parse("bo$2o! so a=b").unwrap().size, IVec2::new(2, 2));
    }

    #[test]
    fn faults_are_refused_at_their_place() {
        for (text, place) in [
            ("x = 1, y = 1, rule = B3/S23:K4*,4*\no!", "1:29"),
            ("x = 1, y = 1, rule = B3/S23:T4+1,4+1\no!", "1:29"),
            ("x = 1, y = 1, rule = B3/S23:C4,0\no!", "1:29"),
            ("x = 1, y = 99999999999\no!", "1:12"),
            ("x = 1, y = 1\n99999999999999999999999o!", "2:24"),
            ("x = 1, y = 1\nbo?!", "2:3"),
        ] {
            let shown = parse(text).unwrap_err().to_string();
            assert!(shown.contains(&format!("p.rle:{place}")), "{shown}");
        }
    }
}

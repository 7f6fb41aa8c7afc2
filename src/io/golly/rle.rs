//! Golly's run-length encoded patterns.

use std::ops::Range;

use glam::IVec2;

use super::text::excerpt;
use crate::base::error::{Error, Result, Source};

/// The furthest that a pattern reaches along an axis, and the furthest that it lies from the origin.
const FURTHEST: i32 = 1 << 28;

/// A row of cells in one state other than 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stretch {
    /// From the top left corner of the pattern's box.
    pub(crate) start: IVec2,
    pub(crate) length: i32,
    pub(crate) state: u8,
}

/// The grid that a rule's suffix asks for. An axis of length 0 has no end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bounds {
    pub(crate) size: IVec2,
    pub(crate) wraps: bool,
}

#[derive(Debug)]
pub(crate) struct Pattern {
    pub(crate) source: Source,
    /// The box that the header declares, or else the one that the cells fill.
    pub(crate) size: IVec2,
    /// Golly's coordinates of the top left corner.
    pub(crate) position: Option<IVec2>,
    /// Where the rule is written, without its suffix.
    pub(crate) rule: Option<Range<usize>>,
    pub(crate) bounds: Option<Bounds>,
    pub(crate) runs: Vec<Stretch>,
}

impl Pattern {
    pub(crate) fn parse(source: Source) -> Result<Self> {
        let mut header = PatternHeader { source: &source, size: None, position: None, rule: None, bounds: None };
        let mut lines = source.text.lines().map(str::trim).filter(|line| !line.is_empty()).peekable();
        let is_header = |line: &&str| line.starts_with('#') || line.split('!').take(1).any(|start| start.contains('='));
        while let Some(line) = lines.next_if(is_header) {
            header.read(line)?;
        }
        let runs = read_cells(&source, lines.filter(|line| !line.starts_with('#')))?;
        let filled = runs.iter().fold(IVec2::ZERO, |size, run| size.max(run.start + IVec2::new(run.length, 1)));
        let PatternHeader { size, position, rule, bounds, .. } = header;
        let size = size.filter(|size| size.min_element() > 0).unwrap_or(filled);
        Ok(Self { source, size, position, rule, bounds, runs })
    }
}

struct PatternHeader<'a> {
    source: &'a Source,
    size: Option<IVec2>,
    position: Option<IVec2>,
    rule: Option<Range<usize>>,
    bounds: Option<Bounds>,
}

impl PatternHeader<'_> {
    fn read(&mut self, line: &str) -> Result<()> {
        if let Some((_, rest)) = line.strip_prefix("#CXRLE").and_then(|rest| rest.split_once("Pos")) {
            let (x, y) = rest.trim_start_matches([' ', '=']).split_once(',').unwrap_or((rest, &rest[rest.len()..]));
            let y = y.split_whitespace().next().unwrap_or(y);
            self.position = Some(IVec2::new(self.whole(x, -FURTHEST)?, self.whole(y, -FURTHEST)?));
        } else if let Some(rule) = line.strip_prefix("#r ") {
            self.read_rule(rule.trim())?;
        } else if !line.starts_with('#') {
            self.read_settings(line)?;
        }
        Ok(())
    }

    fn read_settings(&mut self, mut rest: &str) -> Result<()> {
        while let Some((key, after)) = rest.split_once('=') {
            let key = key.trim_matches([' ', '\t', ',']);
            let axis = match key.to_lowercase().as_str() {
                "x" => 0,
                "y" => 1,
                "rule" => return self.read_rule(after.trim()),
                _ => return Err(self.source.error(key, format!("expected `x`, `y` or `rule`, not {}", excerpt(key)))),
            };
            let after = after.trim_start();
            let value;
            (value, rest) = after.split_at(after.find([',', ' ', '\t']).unwrap_or(after.len()));
            self.size.get_or_insert_default()[axis] = self.whole(value, 0)?;
        }
        match rest.trim_matches([' ', '\t', ',']) {
            "" => Ok(()),
            stray => Err(self.source.error(stray, format!("expected `rule = ...`, not {}", excerpt(stray)))),
        }
    }

    fn read_rule(&mut self, written: &str) -> Result<()> {
        let (rule, suffix) = written.split_once(':').unwrap_or((written, ""));
        self.rule = Some(self.source.span_of(rule.trim())).filter(|span| !span.is_empty());
        let suffix = suffix.trim();
        if suffix.is_empty() {
            return Ok(());
        }
        let Some(size) = suffix.strip_prefix(['T', 't', 'P', 'p']).filter(|size| !size.contains(['+', '-', '*']))
        else {
            let error = self.source.error(suffix, format!("the grid {} is not supported", excerpt(suffix)));
            return Err(error.help("use a plane such as `:P30,20`, or a torus without a shift such as `:T30,20`"));
        };
        let (width, height) = size.split_once(',').unwrap_or((size, size));
        let size = IVec2::new(self.whole(width, 0)?, self.whole(height, 0)?);
        self.bounds = (size != IVec2::ZERO).then_some(Bounds { size, wraps: suffix.starts_with(['T', 't']) });
        Ok(())
    }

    fn whole(&self, text: &str, least: i32) -> Result<i32> {
        text.trim().parse().ok().filter(|number| (least..=FURTHEST).contains(number)).ok_or_else(|| {
            self.source
                .error(text, format!("expected a whole number from {least} to {FURTHEST}, not {}", excerpt(text)))
        })
    }
}

fn read_cells<'a>(source: &Source, lines: impl Iterator<Item = &'a str>) -> Result<Vec<Stretch>> {
    let (mut runs, mut at) = (Vec::new(), IVec2::ZERO);
    let (mut count, mut last) = (None::<i64>, "");
    let letters = lines.flat_map(|line| line.matches(|letter: char| !letter.is_whitespace()));
    let mut symbols = letters.map(|written| (written, written.chars().next().unwrap_or_default())).peekable();
    let rank = |letter: char| letter as u32 - 'A' as u32 + 1;
    while let Some((written, symbol)) = symbols.next() {
        last = written;
        let state = match symbol {
            '0'..='9' => {
                count = Some((count.unwrap_or(0) * 10 + i64::from(symbol as u8 - b'0')).min(i64::from(FURTHEST) + 1));
                continue;
            }
            // Alone, these letters are live cells: collections of patterns mark some cells with `x` or `y`.
            'p'..='y' => symbols
                .next_if(|(_, letter)| ('A'..='X').contains(letter))
                .map_or(1, |(_, letter)| 24 * (symbol as u32 - 'o' as u32) + rank(letter)),
            'A'..='X' => rank(symbol),
            '!' => return Ok(runs),
            'b' | '.' | '$' => 0,
            'o' => 1,
            _ => {
                let error = source.error(last, format!("{} has no meaning here in a pattern", excerpt(last)));
                return Err(
                    error.help("cells are `b` and `o`, or `.` and `A` to `X`; `$` ends a row and `!` the pattern")
                );
            }
        };
        let state = u8::try_from(state).map_err(|_| source.error(last, "a state is at most 255"))?;
        let length = count.take().unwrap_or(1).max(1) as i32;
        if state != 0 {
            runs.push(Stretch { start: at, length, state });
        }
        at = if symbol == '$' { IVec2::new(0, at.y + length) } else { at + IVec2::X * length };
        if at.max_element() > FURTHEST {
            return Err(source.error(last, format!("the pattern is longer than the limit of {FURTHEST} cells")));
        }
    }
    Err(match last {
        "" => Error::input(format!("{} holds no pattern", source.name)),
        _ => source
            .error(last, "the pattern does not end with `!`")
            .help("the file may be cut short; if not, add the `!`"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Pattern> {
        Pattern::parse(Source { name: "p.rle".into(), text: text.into() })
    }

    #[test]
    fn header_and_cells_are_read() {
        let pattern =
            parse("#N two\n#CXRLE Pos=-3,4 Gen=7\nx=14,y=4,rule=/2/30:T20\n1\n2.pA3$\n2o! a = remark").unwrap();
        assert_eq!((pattern.size, pattern.position), (IVec2::new(14, 4), Some(IVec2::new(-3, 4))));
        assert_eq!(&pattern.source.text[pattern.rule.unwrap()], "/2/30");
        assert_eq!(pattern.bounds, Some(Bounds { size: IVec2::splat(20), wraps: true }));
        let run = |x, y, length, state| Stretch { start: IVec2::new(x, y), length, state };
        assert_eq!(pattern.runs, [run(12, 0, 1, 25), run(0, 3, 2, 1)]);
        assert_eq!(parse("2xby!").unwrap().runs, [run(0, 0, 2, 1), run(3, 0, 1, 1)]);
        assert_eq!(parse("bo$2o! so a=b").unwrap().size, IVec2::new(2, 2));
    }

    #[test]
    fn faults_are_refused_at_their_place() {
        for (text, place) in [
            ("x = 1, y = 1, rule = B3/S23:K4,4\no!", "1:29"),
            ("x = 1, y = 1, rule = B3/S23:T4+1,4\no!", "1:29"),
            ("x = 1, y = 99999999999\no!", "1:12"),
            ("x = 1, y = 1\n99999999999999999999999o!", "2:24"),
            ("x = 1, y = 1\nbo?!", "2:3"),
            ("x = 3, y = 3\nbo$2b", "2:5"),
        ] {
            let shown = parse(text).unwrap_err().to_string();
            assert!(shown.contains(&format!("p.rle:{place}")), "{shown}");
        }
    }
}

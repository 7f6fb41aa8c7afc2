//! The values that one key takes: a list, or a range in exact decimal steps.

use rustc_hash::FxHashSet;
use serde_json::{Value as Json, json};

use crate::base::error::{Error, Result};
use crate::scenario::{Item, Node};

#[derive(Clone, Debug)]
pub(crate) struct Axis {
    /// A dotted key of the scenario.
    pub(crate) key: String,
    /// Where the values were written.
    pub(super) place: Node,
    values: AxisValues,
}

#[derive(Clone, Debug)]
enum AxisValues {
    List(Vec<Node>),
    /// Whole multiples of ten to the power `exponent`.
    Range {
        first: i128,
        step: i128,
        count: u64,
        exponent: i32,
        are_whole: bool,
    },
}

impl Axis {
    /// Reads `KEY=A,B,C`, `KEY=FROM:TO` or `KEY=FROM:TO:STEP`.
    pub(crate) fn from_flag(text: &str) -> Result<Self> {
        let flag = format!("--vary {text}");
        let (key, values) = text
            .split_once('=')
            .filter(|(_, values)| !values.trim().is_empty())
            .ok_or_else(|| Error::input("expected KEY=A,B,C or KEY=FROM:TO:STEP").in_place(&flag))?;
        let parts = |separator: char| {
            values.split(separator).map(|part| Node::from_flag(part.trim(), &flag)).collect::<Vec<_>>()
        };
        let (mut place, ends) = (Node::from_flag(&format!("[{values}]"), &flag), parts(':'));
        let values = match (&ends[..], place.list()) {
            ([from, to, step @ ..], _) if step.len() < 2 && ends.iter().all(|end| end.number().is_ok()) => {
                range(from, to, step.first())?
            }
            (_, Ok([Node { item: Item::List(list), .. }])) => AxisValues::List(list.clone()),
            (_, Ok(list)) => AxisValues::List(list.to_vec()),
            _ => AxisValues::List(parts(',')),
        };
        key.trim().clone_into(&mut place.key);
        Self::new(key.trim().to_owned(), place, values)
    }

    /// Reads the entries of `[sweep.vary]`, whose keys may be dotted with or without quotes.
    pub(super) fn read_all(table: &Node, prefix: &str, axes: &mut Vec<Self>) -> Result<()> {
        for entry in table.entries()? {
            let key = format!("{prefix}{}", entry.key);
            let values = match &entry.item {
                Item::List(list) => AxisValues::List(list.clone()),
                Item::Table(_) if entry.get("from").is_some_and(|from| from.number().is_ok()) => {
                    entry.allow(&["from", "to", "step"])?;
                    range(entry.require("from")?, entry.require("to")?, entry.get("step"))?
                }
                Item::Table(_) => {
                    Self::read_all(entry, &format!("{key}."), axes)?;
                    continue;
                }
                _ => return Err(entry.expected("a list of values, or { from = ..., to = ..., step = ... }")),
            };
            axes.push(Self::new(key, entry.clone(), values)?);
        }
        Ok(())
    }

    fn new(key: String, place: Node, values: AxisValues) -> Result<Self> {
        if let AxisValues::List(list) = &values {
            let mut seen = FxHashSet::default();
            // Labels name folders, and some file systems ignore case.
            if let Some(again) = list.iter().find(|value| !seen.insert(label(value).to_lowercase())) {
                return Err(again.error(format!("the value {} is listed twice", label(again))));
            }
            if list.is_empty() || list.iter().any(|value| label(value).is_empty()) {
                return Err(place.error(format!("a value for `{key}` is missing")));
            }
        }
        Ok(Self { key, place, values })
    }

    pub(super) fn len(&self) -> u64 {
        match &self.values {
            AxisValues::List(list) => list.len() as u64,
            AxisValues::Range { count, .. } => *count,
        }
    }

    pub(super) fn value(&self, index: u64) -> Node {
        match self.values {
            AxisValues::List(ref list) => list[index as usize].clone(),
            AxisValues::Range { first, step, exponent, are_whole, .. } => {
                let (digits, mut value) = (first + step * i128::from(index), self.place.clone());
                // Reading the decimal gives the float that a user would get by typing it.
                let float = || format!("{digits}e{exponent}").parse().expect("digits and an exponent are a number");
                value.item = if are_whole { Item::Int(digits) } else { Item::Float(float()) };
                value
            }
        }
    }

    /// Values that between them have every type that any has.
    pub(super) fn samples(&self) -> Vec<Node> {
        if let AxisValues::List(list) = &self.values { list.clone() } else { vec![self.value(0)] }
    }

    /// The key as the name of a column.
    pub(super) fn column(&self) -> String {
        self.key.replace(|letter: char| !letter.is_alphanumeric(), "_").trim_matches('_').to_owned()
    }

    pub(super) fn to_json(&self) -> Json {
        match &self.values {
            AxisValues::List(list) => list.iter().map(Node::to_json).collect(),
            AxisValues::Range { count, .. } => {
                json!({ "from": self.value(0).to_json(), "to": self.value(count - 1).to_json(), "count": count })
            }
        }
    }
}

/// A value as `--set` takes it.
pub(super) fn label(value: &Node) -> String {
    match &value.item {
        Item::Text(text) => text.clone(),
        Item::Int(int) => int.to_string(),
        Item::Float(float) => format!("{float:?}"),
        _ => value.to_toml().to_string(),
    }
}

/// A number as digits and a power of ten.
fn decimal(node: &Node) -> Result<(i128, i32)> {
    if let Item::Int(int) = node.item {
        return Ok((int, 0));
    }
    let shortest = format!("{:e}", node.number()?);
    let parse = || {
        let (digits, exponent) = shortest.split_once('e')?;
        let decimals = digits.split_once('.').map_or(0, |(_, decimals)| decimals.len());
        Some((digits.replace('.', "").parse().ok()?, exponent.parse::<i32>().ok()? - decimals as i32))
    };
    Ok(parse().expect("a finite float is written with digits and an exponent"))
}

fn range(from: &Node, to: &Node, step: Option<&Node>) -> Result<AxisValues> {
    let are_whole = [from, to].into_iter().chain(step).all(|node| matches!(node.item, Item::Int(_)));
    if step.is_none() && !are_whole {
        return Err(to.error("a range of fractions needs a step"));
    }
    let numbers = [decimal(from)?, decimal(to)?, step.map_or(Ok((1, 0)), decimal)?];
    let exponent = numbers.iter().filter(|(digits, _)| *digits != 0).map(|&(_, exponent)| exponent).min().unwrap_or(0);
    let scaled = |(digits, own): (i128, i32)| match digits {
        0 => Some(0),
        _ => digits
            .checked_mul(10_i128.checked_pow(own.abs_diff(exponent))?)
            .filter(|digits| digits.unsigned_abs() < 1 << 120),
    };
    let [Some(first), Some(last), Some(by)] = numbers.map(scaled) else {
        return Err(to.error("this range needs more than 36 digits"));
    };
    if by == 0 || (last - first).signum() * by.signum() < 0 {
        return Err(step.unwrap_or(to).error("the step must lead from the first value towards the last"));
    }
    let count = u64::try_from((last - first) / by + 1).unwrap_or(u64::MAX);
    Ok(AxisValues::Range { first, step: by, count, exponent, are_whole })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(values: &str) -> Vec<String> {
        let axis = Axis::from_flag(&format!("key={values}")).unwrap();
        (0..axis.len()).map(|index| label(&axis.value(index))).collect()
    }

    #[test]
    fn ranges_are_exact_and_include_their_end() {
        assert_eq!(labels("0.2:0.3:0.025"), ["0.2", "0.225", "0.25", "0.275", "0.3"]);
        assert_eq!(labels("0.1:-0.2:-0.1"), ["0.1", "0.0", "-0.1", "-0.2"]);
        assert_eq!(labels("0:2e-7:1e-7"), ["0.0", "1e-7", "2e-7"]);
        assert_eq!(labels("10:35:10"), ["10", "20", "30"]);
        assert_eq!(labels("3:5"), ["3", "4", "5"]);
    }

    #[test]
    fn lists_hold_numbers_text_and_lists() {
        assert_eq!(labels("1, 2.5"), ["1", "2.5"]);
        assert_eq!(labels("[1,2]"), ["1", "2"]);
        assert_eq!(labels("B3/S23,a.csv"), ["B3/S23", "a.csv"]);
        assert_eq!(labels("[4,4],[8,8]"), ["[4, 4]", "[8, 8]"]);
    }

    #[test]
    fn senseless_values_are_refused() {
        for values in ["", "1,1", "a,,b", "1:2:0", "2:1", "0.1:0.5", "1e-300:1e300:1", "[]"] {
            assert!(Axis::from_flag(&format!("key={values}")).is_err(), "{values}");
        }
    }
}

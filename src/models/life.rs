//! Conway's Life and its relatives: the B/S and Generations families of rules.

use crate::{Blueprint, Boundary, Definition, Error, Field, Result, Rule, View};

/// Added to the count of a live cell, so that one number tells birth from survival.
const ALIVE: u8 = 16;
/// The most counts that a rule can list.
const MOST_KEYS: usize = 17;

/// Conway's rule, `B3/S23`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Life {}

impl Rule for Life {
    type State = u8;

    #[inline(always)]
    fn next(&self, cell: &View<'_, u8>) -> u8 {
        // A live cell's own bit turns a count of two into three.
        (cell.neighbors().sum::<u8>() | cell.state() == 3).into()
    }

    fn fields(&self) -> Vec<Field<u8>> {
        state_field(1)
    }
}

/// Any rule. A cell that does not survive ages through the states above 1, and only state 1 counts as a neighbour.
///
/// Comparing with a short list vectorises on every CPU, which a table lookup does not.
struct Generations<const KEYS: usize> {
    keys: [u8; KEYS],
    oldest: u8,
}

impl<const KEYS: usize> Rule for Generations<KEYS> {
    type State = u8;

    #[inline(always)]
    fn next(&self, cell: &View<'_, u8>) -> u8 {
        let state = *cell.state();
        let key = cell.neighbors().fold(state.wrapping_mul(ALIVE), |key, &near| key.wrapping_add((near == 1).into()));
        let aged = if state == 0 || state == self.oldest { 0 } else { state.wrapping_add(1) };
        if (state <= 1) & is_among(key, &self.keys) { 1 } else { aged }
    }

    fn fields(&self) -> Vec<Field<u8>> {
        state_field(self.oldest)
    }
}

#[inline(always)]
fn is_among<const N: usize>(key: u8, keys: &[u8; N]) -> bool {
    keys.iter().fold(false, |found, &listed| found | (listed == key))
}

fn padded<const N: usize>(keys: &[u8]) -> [u8; N] {
    std::array::from_fn(|index| keys.get(index).copied().unwrap_or(u8::MAX))
}

fn state_field(oldest: u8) -> Vec<Field<u8>> {
    let field = Field::int("state", 0..=oldest.into(), |&state: &u8| state.into(), |state, value| *state = value as u8);
    vec![field.about("0 is dead, 1 alive, and higher states are dying")]
}

/// Reads `B3/S23`, `23/3` (survival first), `/2/3` or `B2/S/C3` into keys and the number of states.
fn parse(rule: &str) -> Result<(Vec<u8>, u16), &'static str> {
    const FORMS: &str = "only B/S rules such as B3/S23 and Generations rules such as /2/3 are";
    let text = match rule.trim().to_ascii_lowercase() {
        named if named == "life" => "b3/s23".to_owned(),
        text if text.contains('/') => text,
        text => text.replacen('s', "/s", 1).replacen('b', "/b", 1).trim_start_matches('/').to_owned(),
    };
    let parts: Vec<&str> = text.split('/').collect();
    let (first, second, states) = match parts[..] {
        [first, second] => (first, second, "2"),
        [first, second, states] => (first, second, states.trim_start_matches(['c', 'g'])),
        _ => return Err(FORMS),
    };
    let (survival, birth) =
        if first.starts_with('b') || second.starts_with('s') { (second, first) } else { (first, second) };
    let counts = |list: &str, letter: char, base: u8| -> Option<Vec<u8>> {
        list.strip_prefix(letter).unwrap_or(list).chars().map(|digit| Some(base + digit.to_digit(9)? as u8)).collect()
    };
    let mut keys = [counts(birth, 'b', 0).ok_or(FORMS)?, counts(survival, 's', ALIVE).ok_or(FORMS)?].concat();
    keys.sort_unstable();
    keys.dedup();
    if keys.contains(&0) {
        return Err("no rule with birth on 0 neighbours is");
    }
    Ok((
        keys,
        states.parse().ok().filter(|states| (2..=256).contains(states)).ok_or("only rules with 2 to 256 states are")?,
    ))
}

/// Whether the rule is one of those here. Scenarios compile Golly's other families as scripts.
pub(crate) fn is_life_like(rule: &str) -> bool {
    parse(rule).is_ok()
}

pub(super) fn definition() -> Definition {
    Definition::new("life", "Conway's Life, and the other rules of Golly", |setup| {
        let rule: String = setup.get("rule")?;
        let (keys, states) = parse(&rule)
            .map_err(|why| setup.invalid("rule", &format!("is `{rule}`, which is not supported: {why}")))?;
        if setup.topology().most_influencers() >= ALIVE.into() {
            return Err(Error::input(format!("a cell of Life has at most {} neighbours", ALIVE - 1)));
        }
        let oldest = (states - 1) as u8;
        Ok(match (keys.len(), states) {
            (_, 2) if keys == [3, ALIVE + 2, ALIVE + 3] => Blueprint::rule(Life {}),
            (..=6, _) => Blueprint::rule(Generations::<6> { keys: padded(&keys), oldest }),
            _ => Blueprint::rule(Generations::<MOST_KEYS> { keys: padded(&keys), oldest }),
        })
    })
    .boundary(Boundary::Fixed)
    .parameter("rule", "B3/S23", "birth and survival counts, or any other rule as Golly writes it")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_rule_reads_the_same() {
        for spelling in ["B3/S23", "b3s23", "S23/B3", "s23b3", "23/3", " Life ", "23/3/2"] {
            assert_eq!(parse(spelling), Ok((vec![3, 18, 19], 2)), "{spelling}");
        }
        assert_eq!(parse("/2/3"), parse("B2/S/C3"));
    }

    #[test]
    fn other_families_are_refused() {
        for rule in ["WireWorld", "B2-a/S12", "B2/S34H", "B03/S23", "B9/S", "/2/300", "R5,C0,M1,S34..58,B34..45,NM", ""]
        {
            assert!(parse(rule).is_err(), "{rule}");
        }
    }
}

//! The notations for rules that ask which of a cell's eight neighbours are alive: counts, Hensel's letters, MAP and
//! Wolfram's numbers. Each becomes a table with an entry for every block of 3 by 3 cells.

use glam::IVec2;

use super::{GollyRule, RING, SETTLE};

/// A block has a bit for each cell in reading order, the top left one highest. These are the cells that rules read.
const MOORE: usize = 0b111_111_111;
const HEXAGONAL: usize = 0b110_111_011;
const VON_NEUMANN: usize = 0b010_111_010;
const WOLFRAM: usize = 0b111_010_000;
const CENTER: usize = 0b000_010_000;

/// One arrangement for each of Hensel's letters, with a bit for each place of [`RING`]. The letters of five to seven
/// neighbours are those of the dead ones.
#[rustfmt::skip]
const LETTERS: [(char, u8); 31] = [
    ('c', 0b0000_0010), ('e', 0b0000_0001),
    ('a', 0b0000_0011), ('c', 0b0000_1010), ('e', 0b0000_0101), ('i', 0b0001_0001), ('k', 0b0000_1001),
    ('n', 0b0010_0010),
    ('a', 0b0000_0111), ('c', 0b0010_1010), ('e', 0b0001_0101), ('i', 0b0000_1110), ('j', 0b0000_1101),
    ('k', 0b0010_0101), ('n', 0b0000_1011), ('q', 0b0010_0011), ('r', 0b0001_0011), ('y', 0b0010_1001),
    ('a', 0b0000_1111), ('c', 0b1010_1010), ('e', 0b0101_0101), ('i', 0b0001_1011), ('j', 0b0011_0101),
    ('k', 0b0010_1101), ('n', 0b0010_1110), ('q', 0b0010_0111), ('r', 0b0001_0111), ('t', 0b0011_1001),
    ('w', 0b0011_0110), ('y', 0b0010_1011), ('z', 0b0011_0011),
];

struct BlockRule {
    /// The bits of the cells that it reads.
    reads: usize,
    /// For each block, whether the cell in its middle is born or survives.
    lives: Vec<bool>,
    states: u16,
}

fn bit(offset: IVec2) -> usize {
    CENTER << 4 >> (3 * offset.y + offset.x + 4)
}

pub(super) fn parse(text: &str, is_odd: bool) -> Result<GollyRule, String> {
    let lower = text.to_lowercase().replace(' ', "");
    let rule = match lower.strip_prefix('w') {
        Some(number) => wolfram(number)?,
        None if lower.starts_with("map") => map(text.get(3..).unwrap_or_default())?,
        None => counts(&lower)?,
    };
    rule.into_rule(is_odd)
}

/// Each row stays, and the row below it is its next generation.
fn wolfram(number: &str) -> Result<BlockRule, String> {
    let number = number.parse::<u8>().ok().filter(|number| number % 2 == 0);
    let number = number.ok_or("a Wolfram rule has an even number from 0 to 254")?;
    let lives = (0..=MOORE).map(|block| block & CENTER != 0 || number >> (block >> 6) & 1 == 1).collect();
    Ok(BlockRule { reads: WOLFRAM, lives, states: 2 })
}

/// The table itself in base 64, and perhaps `/` and a number of states.
fn map(text: &str) -> Result<BlockRule, String> {
    const DIGITS: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    let with_length = |(length, reads): (usize, usize)| {
        let (digits, rest) = text.split_at_checked(length)?;
        let digits: Vec<usize> =
            digits.bytes().map(|digit| DIGITS.iter().position(|&known| known == digit)).collect::<Option<_>>()?;
        let states = match rest.trim_start_matches('=') {
            "" => 2,
            rest => states(rest.strip_prefix('/')?).ok()?,
        };
        let lives = |block: usize| {
            let places = (0..9).rev().filter(|place| reads >> place & 1 == 1);
            let index = places.fold(0, |index, place| 2 * index + (block >> place & 1));
            digits[index / 6] >> (5 - index % 6) & 1 == 1
        };
        Some(BlockRule { reads, lives: (0..=MOORE).map(lives).collect(), states })
    };
    let rule = [(86, MOORE), (22, HEXAGONAL), (6, VON_NEUMANN)].into_iter().find_map(with_length);
    rule.ok_or_else(|| "a MAP rule has 86, 22 or 6 digits in base 64".to_owned())
}

fn states(text: &str) -> Result<u16, String> {
    let states = text.trim_start_matches(['c', 'g']).parse().ok().filter(|states| (2..=256).contains(states));
    states.ok_or_else(|| "a rule has 2 to 256 states".to_owned())
}

/// Birth and survival, as in `b3/s23`, `b3s23` and `23/3`, and then perhaps a number of states and `h` or `v`.
fn counts(text: &str) -> Result<BlockRule, String> {
    let (text, reads) = match (text.strip_suffix('h'), text.strip_suffix('v')) {
        (Some(text), _) => (text, HEXAGONAL),
        (_, Some(text)) => (text, VON_NEUMANN),
        _ => (text, MOORE),
    };
    let (first, second, states) = match text.split(['/', '_']).collect::<Vec<_>>()[..] {
        [first, second] => (first, second, 2),
        [first, second, number] => (first, second, states(number)?),
        [both] if both.starts_with(['b', 's']) => {
            let (first, second) = both.split_at(both[1..].find(['b', 's']).map_or(both.len(), |at| at + 1));
            (first, second, 2)
        }
        _ => return Err("a rule lists birth and survival, as in B3/S23".to_owned()),
    };
    let (survival, birth) =
        if first.starts_with('b') || second.starts_with('s') { (second, first) } else { (first, second) };
    let birth = arrangements(birth.strip_prefix('b').unwrap_or(birth), reads)?;
    let survival = arrangements(survival.strip_prefix('s').unwrap_or(survival), reads)?;
    let lives = |block: usize| {
        let ring = RING.iter().rev().fold(0, |ring, &offset| 2 * ring + usize::from(block & reads & bit(offset) != 0));
        if block & CENTER == 0 { birth[ring] } else { survival[ring] }
    };
    Ok(BlockRule { reads, lives: (0..=MOORE).map(lives).collect(), states })
}

/// For each arrangement of live neighbours, whether a list such as `2-a34q` has it.
fn arrangements(mut list: &str, reads: usize) -> Result<[bool; 256], String> {
    let (mut listed, most) = ([false; 256], reads.count_ones() - 1);
    while let Some(digit) = list.chars().next() {
        let count = digit.to_digit(most + 1);
        let count = count.ok_or_else(|| format!("`{digit}` is not a count of neighbours from 0 to {most}"))?;
        let end = list[1..].find(|letter: char| letter.is_ascii_digit()).map_or(list.len(), |at| at + 1);
        let (written, letters) = (&list[1..end], list[1..end].trim_start_matches('-'));
        let is_known = |letter: char| {
            reads == MOORE
                && LETTERS.iter().any(|known| (known.0, known.1.count_ones()) == (letter, count.min(8 - count)))
        };
        if let Some(unknown) = letters.chars().find(|&letter| !is_known(letter)) {
            return Err(format!("`{unknown}` is not one of Hensel's letters for {count} of {most} neighbours"));
        }
        for ring in (0..=u8::MAX).filter(|ring| ring.count_ones() == count) {
            let is_named = letter_of(ring).is_some_and(|letter| letters.contains(letter));
            listed[usize::from(ring)] |= written.is_empty() || is_named != written.starts_with('-');
        }
        list = &list[end..];
    }
    Ok(listed)
}

fn letter_of(ring: u8) -> Option<char> {
    let ring = if ring.count_ones() > 4 { !ring } else { ring };
    let mirrored = ring.reverse_bits().rotate_left(1);
    let images = [0, 2, 4, 6].map(|turn| [ring.rotate_left(turn), mirrored.rotate_left(turn)]);
    LETTERS.iter().find(|(_, example)| images.as_flattened().contains(example)).map(|&(letter, _)| letter)
}

impl BlockRule {
    /// Where empty space comes to life, the cells show how they differ from it, as they do in Golly. If it then dies
    /// again, odd generations have a second half of the table.
    fn into_rule(self, is_odd: bool) -> Result<GollyRule, String> {
        let Self { reads, lives, states } = self;
        let inverted = || (0..=MOORE).map(|block| lives[block ^ reads]);
        let table: Vec<bool> = match (lives[0], lives[reads]) {
            (false, _) => lives.clone(),
            _ if states > 2 => return Err("only a rule with two states can have birth on 0 neighbours".to_owned()),
            (true, true) => inverted().map(|lives| !lives).collect(),
            (true, false) => lives.iter().map(|lives| !lives).chain(inverted()).collect(),
        };
        let offsets: Vec<IVec2> = RING.into_iter().filter(|&offset| reads & bit(offset) != 0).collect();
        let mut functions =
            format!("fn next(cell) {{\n    let block = if cell.state == 1 {{ {CENTER} }} else {{ 0 }};\n");
        for (index, &offset) in offsets.iter().enumerate() {
            functions += &format!("    block += if near_{index}(cell) == 1 {{ {} }} else {{ 0 }};\n", bit(offset));
        }
        if table.len() > lives.len() {
            // Empty space must not ask for the time, or it would never be taken to rest.
            let before = u8::from(!is_odd);
            functions +=
                &format!("    if block != 0 && (cell.time.to_int() + {before}) % 2 == 1 {{ block += 512; }}\n");
        }
        functions += &format!("    settle(cell, LIVES[block]);\n}}{SETTLE}");
        let constants = toml::Table::from_iter([("LIVES".to_owned(), table.into())]);
        Ok(GollyRule { states, offsets, is_directed: true, functions, constants })
    }
}

//! The sections and keys of a model. It is a stream of words, in which lines mean nothing.

use rustc_hash::FxHashMap;

/// All that the sections of one name hold.
#[derive(Default)]
pub(crate) struct Section<'a> {
    pub(crate) name: &'a str,
    /// Each key with the text up to the next, in their order.
    pub(crate) entries: Vec<(&'a str, &'a str)>,
}

impl<'a> Section<'a> {
    /// The text after each use of a key.
    pub(crate) fn all(&self, key: &str) -> impl Iterator<Item = &'a str> {
        self.entries.iter().filter(move |entry| entry.0 == key).map(|entry| entry.1)
    }

    pub(crate) fn words(&self, key: &str) -> impl Iterator<Item = &'a str> {
        self.all(key).flat_map(words)
    }

    /// A key for one value takes the first that it is given.
    pub(crate) fn word(&self, key: &str) -> Option<&'a str> {
        self.words(key).next()
    }
}

pub(crate) fn sections(text: &str) -> FxHashMap<&str, Section<'_>> {
    let (mut sections, mut section, mut open) = (FxHashMap::<&str, Section<'_>>::default(), "", None);
    let (mut marks, mut done) = (text.match_indices([':', '[']).chain([(text.len(), "")]), 0);
    while let Some((at, mark)) = marks.find(|&(at, _)| at >= done) {
        let (before, after) = (text[done..at].trim_end(), &text[at + mark.len()..]);
        let word = &before[before.trim_end_matches(|letter: char| !letter.is_whitespace() && letter != '}').len()..];
        let name = after.split(['\n', '[']).next().and_then(|line| line.split_once(']')).map(|(name, _)| name);
        let start = match (mark, name) {
            // Neither `:=` nor a time has a key.
            (":", _) if after.starts_with('=') || word.bytes().all(|byte| byte.is_ascii_digit()) => {
                done = at + 1;
                continue;
            }
            (":", _) => done + before.len() - word.len(),
            ("[", None) => continue,
            _ => at,
        };
        if let Some((key, from)) = open.take() {
            sections.entry(section).or_default().entries.push((key, &text[from..start]));
        }
        done = at + 1;
        match (mark, name) {
            (":", _) => open = Some((word, done)),
            (_, Some(name)) => {
                (section, done) = (name.trim(), done + name.len());
                sections.entry(section).or_insert(Section { name: section, entries: Vec::new() });
            }
            _ => {}
        }
    }
    sections
}

/// The parts that spaces divide, except between brackets.
pub(crate) fn words(text: &str) -> impl Iterator<Item = &str> {
    let mut is_inside = false;
    let ends_word = move |letter: char| {
        is_inside = letter == '(' || (is_inside && letter != ')');
        letter.is_whitespace() && !is_inside
    };
    text.split(ends_word).filter(|word| !word.is_empty())
}

/// The whole numbers of `(1, -2)`.
pub(crate) fn tuple(text: &str) -> Option<Vec<i32>> {
    text.strip_prefix('(')?.strip_suffix(')')?.split(',').map(|number| number.trim().parse().ok()).collect()
}

/// Each part in brackets, with the text that leads up to it.
pub(crate) fn tuples(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split_inclusive(')').filter_map(|part| Some(part.split_at(part.find('(')?)))
}

//! The crate's one error type: what went wrong, where, and what to do about it.

use std::cell::Cell;
use std::fmt;
use std::ops::Range;
use std::path::Path;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Lines longer than this are named in a message but not quoted.
const LONGEST_QUOTED_LINE: usize = 2000;

/// Whose fault an [`Error`] is, which decides the command's exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input or the call is wrong (exit status 2).
    Input,
    /// The run failed (exit status 1).
    Run,
}

/// A failure, with its place and a remedy where they are known.
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    message: String,
    place: Option<Whereabouts>,
    key: Option<String>,
    help: Option<String>,
}

#[derive(Clone)]
enum Whereabouts {
    Named(String),
    Quoted { file: String, line_number: usize, line: String, span: Range<usize> },
}

/// The decoded text of a user's file, kept so that errors can quote it.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub(crate) name: String,
    pub(crate) text: String,
}

impl Error {
    /// The input or the call is wrong.
    pub fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message.into())
    }

    /// The run cannot go on.
    pub fn run(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Run, message.into())
    }

    fn new(kind: ErrorKind, message: String) -> Self {
        Self(Box::new(Details { kind, message, place: None, key: None, help: None }))
    }

    /// Adds what the user can do about it.
    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Whether the input was wrong or the run failed.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause alone, without place or remedy.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    pub(crate) fn remedy(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    pub(crate) fn cannot_read(path: &Path, cause: impl fmt::Display) -> Self {
        Self::input(format!("cannot read {}: {cause}", path.display()))
    }

    pub(crate) fn cannot_write(path: &Path, cause: impl fmt::Display) -> Self {
        Self::run(format!("cannot write {}: {cause}", path.display()))
    }

    pub(crate) fn of_kind(mut self, kind: ErrorKind) -> Self {
        self.0.kind = kind;
        self
    }

    /// Puts `context` in front of the cause.
    pub(crate) fn context(mut self, context: impl fmt::Display) -> Self {
        self.0.message = format!("{context}: {}", self.0.message);
        self
    }

    /// Offers the known name closest to a misspelt one, or else lists the known names.
    pub(crate) fn suggest<S: AsRef<str>>(self, word: &str, known: impl IntoIterator<Item = S>) -> Self {
        let mut names = Vec::new();
        for name in known {
            names.push(name.as_ref().to_owned());
        }
        self.suggest_among(word, &names)
    }

    /// Not generic, so that it is compiled once.
    fn suggest_among(self, word: &str, known: &[String]) -> Self {
        const MOST_LISTED: usize = 24;
        let (word, letters) = (word.to_lowercase(), word.chars().count());
        let closest = known
            .iter()
            .map(|name| (strsim::damerau_levenshtein(&word, &name.to_lowercase()), name))
            .min_by_key(|&(distance, _)| distance)
            .filter(|&(distance, _)| distance <= letters.div_ceil(3) && distance < letters);
        match closest {
            Some((_, name)) => self.help(format!("did you mean `{name}`?")),
            None if known.is_empty() || known.len() > MOST_LISTED => self,
            None => {
                let names: Vec<String> = known.iter().map(|name| format!("`{name}`")).collect();
                self.help(format!("the choices are {}", names.join(", ")))
            }
        }
    }

    /// Names the setting at fault, so that a reader that knows where it was written can point at it.
    pub(crate) fn about_key(mut self, key: impl Into<String>) -> Self {
        self.0.key = Some(key.into());
        self
    }

    pub(crate) fn key(&self) -> Option<&str> {
        self.0.key.as_deref()
    }

    /// The file, the line from 1 and the byte in that line at which it points.
    pub(crate) fn spot(&self) -> Option<(&str, usize, usize)> {
        match &self.0.place {
            Some(Whereabouts::Quoted { file, line_number, span, .. }) => Some((file, *line_number, span.start)),
            _ => None,
        }
    }

    /// Names a place that cannot be quoted, such as a binary file or a flag. The first place given stays.
    pub(crate) fn in_place(mut self, place: impl fmt::Display) -> Self {
        self.0.place.get_or_insert_with(|| Whereabouts::Named(place.to_string()));
        self
    }

    /// Drops the place, for a caller that knows a better one.
    pub(crate) fn unplaced(mut self) -> Self {
        self.0.place = None;
        self
    }

    /// Points at a range of bytes in `source`. The first place given stays.
    pub(crate) fn at(mut self, source: &Source, span: Range<usize>) -> Self {
        let text = &source.text;
        let start = text.floor_char_boundary(span.start);
        let line_start = text[..start].rfind('\n').map_or(0, |newline| newline + 1);
        let line_end = text[start..].find(['\r', '\n']).map_or(text.len(), |length| start + length);
        let line_number = text[..line_start].matches('\n').count() + 1;
        if let Some(original) = original_place(&text[..line_end]) {
            self.0.place.get_or_insert(original);
            return self;
        }
        if line_end - line_start > LONGEST_QUOTED_LINE {
            let column = text[line_start..start].chars().count() + 1;
            return self.in_place(format_args!("{}:{line_number}:{column}", source.name));
        }
        let end = text.floor_char_boundary(span.end.clamp(start, line_end));
        self.0.place.get_or_insert_with(|| Whereabouts::Quoted {
            file: source.name.clone(),
            line_number,
            line: text[line_start..line_end].to_owned(),
            span: start - line_start..end - line_start,
        });
        self
    }
}

/// Where the last line of `text` comes from, if that is a script which a program has translated.
///
/// Such a script has `//>FILE<tab>NUMBER<tab>TEXT` above what it made of each line, and `//^START END` after a
/// statement for the bytes of that text.
fn original_place(text: &str) -> Option<Whereabouts> {
    let (_, note) = text.strip_prefix("// Translated from ")?.rsplit_once("\n//>")?;
    let mut parts = note.lines().next()?.splitn(3, '\t');
    let (file, line_number, line) = (parts.next()?.to_owned(), parts.next()?.parse().ok()?, parts.next()?.to_owned());
    let (start, end) = note.lines().last()?.rsplit_once("//^")?.1.split_once(' ')?;
    let (start, end) = (line.floor_char_boundary(start.parse().ok()?), line.floor_char_boundary(end.parse().ok()?));
    Some(Whereabouts::Quoted { file, line_number, line, span: start..end.max(start) })
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { message, place, help, .. } = &*self.0;
        if let Some(Whereabouts::Quoted { file, line_number, line, span }) = place {
            let mark = AnnotationKind::Primary.span(span.clone()).label(help.as_deref());
            let snippet = Snippet::source(line).path(file).line_start(*line_number).annotation(mark);
            let report = [Level::ERROR.no_name().primary_title(message).element(snippet)];
            return f.write_str(&Renderer::plain().render(&report));
        }
        f.write_str(message)?;
        if let Some(Whereabouts::Named(name)) = place {
            write!(f, "\n --> {name}")?;
        }
        match help {
            Some(help) => write!(f, "\n  = help: {help}"),
            None => Ok(()),
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

thread_local!(static EXPECTS_PANIC: Cell<bool> = const { Cell::new(false) });

/// Runs `work`, which catches the panics that bad input causes in a library.
pub(crate) fn expecting_panic<T>(work: impl FnOnce() -> T) -> T {
    let earlier = EXPECTS_PANIC.replace(true);
    let result = work();
    EXPECTS_PANIC.set(earlier);
    result
}

/// Whether a panic on this thread will become an error, so that a hook need not report it as a crash.
pub(crate) fn is_panic_expected() -> bool {
    EXPECTS_PANIC.get()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_located_error_quotes_its_line_and_offers_the_closest_name() {
        let source = Source { name: "hill.toml".into(), text: "[initial]\r\ntemprature = 1\r\n".into() };
        let error = Error::input("no such field").suggest("temprature", ["phase", "temperature"]).at(&source, 11..21);
        let shown = error.to_string();
        assert!(shown.starts_with("no such field\n --> hill.toml:2:1"), "{shown}");
        assert!(shown.contains("^^^^^^^^^^ did you mean `temperature`?"), "{shown}");
    }

    #[test]
    fn a_span_outside_the_text_still_names_the_file() {
        let source = Source { name: "a.csv".into(), text: "é".into() };
        for span in [1..1, 1..9, 7..9] {
            assert!(Error::input("bad").at(&source, span).to_string().contains("a.csv:1"));
        }
    }
}

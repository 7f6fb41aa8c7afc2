//! A model's text in lower case, without comments and with its macros pasted in.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::base::error::{Error, Result, Source};
use crate::io::{read_text, warn};

/// The most bytes in a model, a library of macros, and the model once those are pasted in.
const MOST_BYTES: usize = 4 << 20;
/// How many folders above the model's are searched for a file that is not where the model says.
const MOST_FOLDERS_UP: usize = 2;

/// A stretch of one file.
#[derive(Clone)]
struct Passage {
    source: Arc<Source>,
    bytes: Range<usize>,
}

struct Pasted {
    /// Where it starts in the text.
    start: usize,
    passage: Passage,
    /// The `#macro(...)` in the main file that it stands for.
    call: Option<Range<usize>>,
}

pub(crate) struct ModelText {
    pub(crate) text: String,
    pub(crate) main: Arc<Source>,
    /// The libraries that were read.
    pub(crate) libraries: Vec<PathBuf>,
    pasted: Vec<Pasted>,
}

/// Text in lower case, with spaces in place of comments, so that every byte keeps its place.
pub(super) fn plain(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    for line in text.split_inclusive('\n') {
        let (code, comment) = line.split_at(line.find('%').unwrap_or(line.len()));
        plain += &code.to_ascii_lowercase();
        plain.extend(comment.bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }));
    }
    plain
}

/// Each `#word(argument)`, with the bytes that it takes.
fn directives<'a>(text: &'a str, word: &'a str) -> impl Iterator<Item = (&'a str, Range<usize>)> {
    text.match_indices(word).filter_map(move |(start, _)| {
        let inside = text[start + word.len()..].trim_start().strip_prefix('(')?;
        let length = inside.find([')', '(', '\n']).filter(|&length| inside[length..].starts_with(')'))?;
        Some((inside[..length].trim(), start..text.len() - inside.len() + length + 1))
    })
}

fn read_limited(path: &Path) -> Result<Arc<Source>> {
    let source = read_text(path)?;
    if source.text.len() > MOST_BYTES {
        return Err(Error::cannot_read(path, format_args!("it is longer than the limit of {MOST_BYTES} bytes")));
    }
    Ok(Arc::new(source))
}

/// The file that a model in `folder` names. CD++ grew up on Windows, so case is ignored.
pub(crate) fn find_file(folder: &Path, name: &str) -> Result<PathBuf> {
    let within = |folder: PathBuf, part: &str| {
        let entries = Path::new(".").join(&folder).read_dir().ok()?.filter_map(|entry| Some(entry.ok()?.file_name()));
        let alike = entries.filter(|entry| entry.to_string_lossy().eq_ignore_ascii_case(part)).min();
        Some(folder.join(part)).filter(|exact| exact.exists()).or(alike.map(|entry| folder.join(entry)))
    };
    for up in 0..=MOST_FOLDERS_UP {
        let found = name.split(['/', '\\']).try_fold(folder.join("../".repeat(up)), within);
        if let Some(path) = found.filter(|path| path.is_file()) {
            if up > 0 {
                warn(format_args!("{name} is not beside the model, so {} is taken", path.display()));
            }
            return Ok(path);
        }
    }
    Err(Error::input(format!("there is no file {name}")).help("a model's files are looked for from its own folder"))
}

impl ModelText {
    /// `given` are macros, as names and bodies, that take the place of the libraries' own.
    pub(crate) fn read(path: &Path, given: Vec<(String, Source)>) -> Result<Self> {
        let main = read_limited(path)?;
        let (code, mut macros) = (plain(&main.text), FxHashMap::default());
        let mut model = Self { text: String::new(), main: main.clone(), libraries: Vec::new(), pasted: Vec::new() };
        for (name, bytes) in directives(&code, "#include") {
            let found =
                find_file(path.parent().unwrap_or(Path::new("")), name).map_err(|error| error.at(&main, bytes))?;
            if !model.libraries.contains(&found) {
                add_macros(&read_limited(&found)?, &mut macros)?;
                model.libraries.push(found);
            }
        }
        for (name, body) in given {
            let unknown = Error::input(format!("the model has no macro `{name}`")).suggest(&name, macros.keys());
            let known = macros.get_mut(&name.to_ascii_lowercase()).ok_or_else(|| unknown.in_place(&body.name))?;
            *known = Passage { bytes: 0..body.text.len(), source: Arc::new(body) };
        }
        let mut calls: Vec<_> = directives(&code, "#macro").map(|(name, bytes)| (Some(name), bytes)).collect();
        calls.extend(directives(&code, "#include").map(|(_, bytes)| (None, bytes)));
        calls.sort_by_key(|(_, bytes)| bytes.start);
        let mut done = 0;
        for (name, call) in calls {
            model.paste(Passage { source: main.clone(), bytes: done..call.start }, &code[done..call.start], None)?;
            done = call.end;
            let Some(name) = name else { continue };
            let unknown = || Error::input(format!("there is no macro `{name}`")).suggest(name, macros.keys());
            let body = macros.get(name).ok_or_else(|| unknown().at(&main, call.clone()))?;
            model.paste(body.clone(), &plain(&body.source.text[body.bytes.clone()]), Some(call))?;
        }
        model.paste(Passage { source: main.clone(), bytes: done..code.len() }, &code[done..], None)?;
        Ok(model)
    }

    fn paste(&mut self, passage: Passage, code: &str, call: Option<Range<usize>>) -> Result<()> {
        if self.text.len() + code.len() > MOST_BYTES {
            let cause = format!("with its macros pasted in, the model passes the limit of {MOST_BYTES} bytes");
            return Err(Error::input(cause).at(&self.main, call.unwrap_or(passage.bytes)));
        }
        self.pasted.push(Pasted { start: self.text.len(), passage, call });
        self.text += code;
        Ok(())
    }

    fn origin(&self, part: &str) -> (&Pasted, Range<usize>) {
        let at = part.as_ptr().addr() - self.text.as_ptr().addr();
        let pasted = &self.pasted[self.pasted.partition_point(|pasted| pasted.start <= at) - 1];
        let start = pasted.passage.bytes.start + at - pasted.start;
        (pasted, start..(start + part.len()).min(pasted.passage.bytes.end))
    }

    /// Points an error at a part of [`Self::text`], in the file that it came from.
    pub(crate) fn locate(&self, part: &str, error: Error) -> Error {
        let (pasted, bytes) = self.origin(part);
        error.at(&pasted.passage.source, bytes)
    }

    pub(crate) fn error(&self, part: &str, cause: impl Into<String>) -> Error {
        self.locate(part, Error::input(cause))
    }

    pub(crate) fn warn(&self, part: &str, remark: impl std::fmt::Display) {
        let (Pasted { passage: Passage { source, .. }, .. }, bytes) = self.origin(part);
        warn(format_args!("{}:{}: {remark}", source.name, source.text[..bytes.start].matches('\n').count() + 1));
    }

    /// Where a part stands in the main file, or else the macro that brought it.
    pub(crate) fn in_main(&self, part: &str) -> Range<usize> {
        let (pasted, bytes) = self.origin(part);
        pasted.call.clone().unwrap_or(bytes)
    }
}

/// The first definition of a name stands. A body starts on the line after its name.
fn add_macros(library: &Arc<Source>, macros: &mut FxHashMap<String, Passage>) -> Result<()> {
    let (code, mut end) = (plain(&library.text), 0);
    for (name, head) in directives(&code, "#beginmacro") {
        if head.start >= end {
            let start = code[head.end..].find('\n').map_or(code.len(), |length| head.end + length + 1);
            let unclosed = || Error::input("this macro has no `#EndMacro` on a later line").at(library, head.clone());
            end = start + code[start..].find("#endmacro").ok_or_else(unclosed)?;
            macros.entry(name.to_owned()).or_insert(Passage { source: library.clone(), bytes: start..end });
        }
    }
    Ok(())
}

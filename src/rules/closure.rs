//! A scenario script's function of one cell, compiled so that it can give many cells their values.

use rhai::FnPtr;

use super::check::{Findings, Role, Setting, check};
use super::data::to_toml;
use super::formula::FieldResult;
use super::interpreter::with_deep_stack;
use super::native::{Routine, Vicinity};
use super::record::{MOST_WORDS, Member, Record, Sort};
use super::syntax::{Phrase, Procedure, Syntax, procedures_of};
use super::text::Script;
use crate::base::field::{FieldInfo, Kind, Value};
use crate::base::monitor::Monitor;

/// It gives nothing wherever it is not sure to do what the interpreter does, which then has the last word.
pub(crate) struct CellFunction {
    /// Which of the cell's parts it takes, by their indices.
    pub(crate) parts: Vec<usize>,
    value: Routine,
    /// Whether a cell is given a value, if some are not.
    is_given: Option<Routine>,
    result: FieldResult,
}

impl CellFunction {
    /// `parts` are the entries of the map that `function` takes, and it gives values to the one at `target`.
    pub(crate) fn compile(script: &Script, function: &FnPtr, parts: &[FieldInfo], target: usize) -> Option<Self> {
        // What the interpreter runs without a word gets no warning here either.
        let compile = || with_deep_stack(|| Ok(Self::try_compile(script, function, parts, target)));
        Monitor::default().lend(compile).ok()?
    }

    fn try_compile(script: &Script, function: &FnPtr, all_parts: &[FieldInfo], target: usize) -> Option<Self> {
        let helpers = procedures_of(script);
        let is_meant = |known: &&Procedure| {
            known.name == function.fn_name() && known.parameters.len() == function.curry().len() + 1
        };
        let main = helpers.iter().filter(|known| known.owner.is_none()).find(is_meant)?;
        let (cell, captured) = main.parameters.split_last()?;
        let is_mentioned = |&part: &usize| part == target || script.source.text.contains(&all_parts[part].name);
        let parts = Vec::from_iter((0..all_parts.len()).filter(is_mentioned));
        if parts.len() > MOST_WORDS || captured.iter().any(|name| main.assigned.contains(name)) {
            return None;
        }

        let phrase = |form| Phrase { form, span: main.span };
        let (mut constants, mut prelude) = (toml::Table::new(), Vec::new());
        for (name, value) in captured.iter().zip(function.curry()) {
            constants.insert(hidden("captured", name), to_toml(&value.flatten_clone()).ok()?);
            prelude.push(phrase(Syntax::Let(name.clone(), phrase(Syntax::Name(hidden("captured", name))).into())));
        }
        let entries = parts.iter().map(|&part| (all_parts[part].name.clone(), entry(&all_parts[part], phrase)));
        prelude.push(phrase(Syntax::Let(cell.clone(), phrase(Syntax::Map(entries.collect())).into())));
        let setting = Setting {
            source: &script.source,
            procedures: &Vec::from_iter(helpers.iter().filter(|known| known.owner.is_none())),
            constants: &constants,
            dials: &Default::default(),
            measured: &[],
            state: &Record::packed(parts.iter().map(|&part| variable(&all_parts[part])).collect()),
            input: &Record::default(),
            output: &Record::packed(vec![Member::new("result", Sort::Int, None)]),
            grid: None,
            vicinities: &[],
            agent: None,
        };
        let compile = |change: &mut dyn FnMut(&mut Phrase)| {
            let (mut body, mut findings) = (main.body.clone(), Findings::default());
            change_results(&mut body, change);
            let body = phrase(Syntax::Block([&prelude[..], &[body]].concat()));
            let whole = Procedure { parameters: Vec::new(), body, ..main.clone() };
            let checked = check(&setting, &mut findings, Role::InitialValue, &whole).ok();
            // The script's own draws come from one stream, which only the interpreter has.
            let checked = checked.filter(|checked| !checked.needs.requests)?;
            Some((Routine::compile(&checked, &script.source, Vicinity::Lists).ok()?, findings))
        };

        let (target, mut has_gaps) = (&all_parts[target], false);
        let (value, findings) = compile(&mut |result| {
            if matches!(result.form, Syntax::Unit) {
                (*result, has_gaps) = (entry(target, phrase), true);
            }
        })?;
        let mut tell_if_given = |result: &mut Phrase| result.form = Syntax::Bool(!matches!(result.form, Syntax::Unit));
        let is_given = match has_gaps {
            // An early `return false` would pass for a cell that is left alone.
            true if target.kind == Kind::Bool && script.source.text.contains("return") => return None,
            true => Some(compile(&mut tell_if_given).filter(|(_, found)| found.result == Some(Sort::Bool))?.0),
            false => None,
        };
        match findings.result.as_ref()? {
            Sort::Bool if target.kind != Kind::Bool => None,
            Sort::Mixed if target.kind != Kind::Float => None,
            _ => Some(Self { parts, value, is_given, result: FieldResult::new(target, &findings).ok()? }),
        }
    }

    /// Takes a word for each of [`Self::parts`]: a whole number, or a float's bits. The inner none leaves the cell alone.
    #[inline]
    pub(crate) fn of(&self, words: &[u64]) -> Option<Option<Value>> {
        assert_eq!(words.len(), self.parts.len(), "a function of a cell needs one word for each part");
        // SAFETY: the state is those words, and the function stores one value.
        let evaluate = |routine: &Routine| unsafe { routine.evaluate(words, |_, _| 0) }.ok();
        let bits = evaluate(&self.value)?;
        if self.is_given.as_ref().map_or(Some(1), evaluate)? == 0 {
            return Some(None);
        }
        self.result.value(bits).ok().map(Some)
    }
}

/// A name that no script can write.
fn hidden(kind: &str, name: &str) -> String {
    format!("{kind} {name}")
}

fn variable(part: &FieldInfo) -> Member {
    Member::new(&hidden("part", &part.name), if part.kind == Kind::Float { Sort::Float } else { Sort::Int }, None)
}

/// What a cell's map holds for a part, from the variable that has its number.
fn entry(part: &FieldInfo, phrase: impl Fn(Syntax) -> Phrase) -> Phrase {
    let number = phrase(Syntax::Name(hidden("part", &part.name)));
    match &part.kind {
        Kind::Bool => phrase(Syntax::Call("!=".to_owned(), vec![number, phrase(Syntax::Int(0))])),
        Kind::Category(names) => {
            let names = names.iter().map(|name| phrase(Syntax::Text(name.clone())));
            phrase(Syntax::Index(phrase(Syntax::Array(names.collect())).into(), number.into()))
        }
        _ => number,
    }
}

/// Calls `change` for each phrase that can be the last word of a body, with `()` where there is none.
fn change_results(body: &mut Phrase, change: &mut dyn FnMut(&mut Phrase)) {
    match &mut body.form {
        Syntax::Block(statements) => {
            if statements.is_empty() {
                statements.push(Phrase { form: Syntax::Unit, span: body.span });
            }
            statements.last_mut().into_iter().for_each(|last| change_results(last, change));
        }
        Syntax::If(parts) => parts[1..].iter_mut().for_each(|branch| change_results(branch, change)),
        _ => change(body),
    }
}

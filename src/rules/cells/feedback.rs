//! A script's `after_step`.

use std::sync::Arc;

use super::words::columns_of;
use super::{Compiler, Layouts};
use crate::base::error::{Error, Result};
use crate::base::field::{Value, infos};
use crate::models::catalog::Setup;
use crate::rules::check::{Role, Setting, check};
use crate::rules::form::{Question, Request};
use crate::rules::native::{NO_LISTS, Routine, Vicinity};
use crate::rules::record::{Member, Record, Sort};
use crate::space::{Feedback, FieldColumn, Overview, Statistic};

struct ScriptedFeedback {
    routine: Routine,
    questions: Vec<Question>,
    /// Each global's dial, and its place in a record of `words` words.
    globals: Vec<(usize, FieldColumn)>,
    words: usize,
}

impl Compiler<'_> {
    pub(super) fn feedback(&mut self, layouts: &Layouts, setup: &Setup<'_>) -> Result<Option<Feedback>> {
        let Some(main) = self.model.playing(Role::AfterStep) else { return Ok(None) };
        let members = setup.dials.globals().map(|(_, info)| Member::new(&info.name, Sort::of_number(&info.kind), None));
        let (state, measured) = (Record::packed(members.collect()), infos(&layouts.state.fields::<Vec<u64>>()));
        let setting = Setting { state: &state, measured: &measured, ..self.setting };
        // Names that only this function uses must not change the numbers of those that cells hold.
        let function = check(&setting, &mut self.findings.clone(), Role::AfterStep, main)?;
        let feedback = ScriptedFeedback {
            routine: self.native(&function, Vicinity::Lists)?,
            questions: function.questions,
            globals: setup
                .dials
                .globals()
                .map(|(dial, _)| dial)
                .zip(state.members.iter().flat_map(columns_of))
                .collect(),
            words: state.words,
        };
        Ok(Some(Feedback { step: self.step(setup)?, after_step: Arc::new(move |space| feedback.run(space)) }))
    }
}

impl ScriptedFeedback {
    fn answer(&self, space: &mut Overview<'_>, [question, counted]: [u64; 2]) -> Result<Value> {
        match self.questions[question as usize] {
            None => Ok(Value::Int(space.cell_count as i64)),
            Some((field, Statistic::Count(_))) => {
                (space.measure)(field, Statistic::Count(Value::of_bits(&space.fields[field].kind, counted)))
            }
            Some((field, statistic)) => (space.measure)(field, statistic),
        }
    }

    fn run(&self, space: &mut Overview<'_>) -> Result<()> {
        let (mut record, mut failure) = (vec![0; self.words], None);
        for (dial, column) in &self.globals {
            column.put_in_record(&mut record, column.held(space.dials.get(*dial)));
        }
        let host = |request, arguments| {
            let answer = match request {
                Request::Time => Ok(Value::Float(space.time)),
                Request::Stop => {
                    space.stop();
                    return 0;
                }
                _ => self.answer(space, arguments).and_then(|value| match (request, value) {
                    (Request::MeasureInt, Value::Float(sum)) => {
                        Err(Error::run(format!("the sum {sum:e} is too large")))
                    }
                    _ => Ok(value),
                }),
            };
            answer.map_err(|error| _ = failure.get_or_insert(error)).map_or(0, Value::bits)
        };
        // SAFETY: the function changes the record of globals in its target, and has no lists.
        let outcome =
            unsafe { self.routine.call(std::ptr::null(), record.as_mut_ptr().cast(), host, &NO_LISTS, (0, 0.0)) };
        failure.map_or(outcome.map_err(|raised| self.routine.explain(raised)), Err)?;
        self.globals.iter().for_each(|(dial, column)| space.dials.set(*dial, column.value(column.of_record(&record))));
        Ok(())
    }
}

//! Cell-DEVS models whose states are too long to be held in place. One type serves all their lengths.

use std::sync::{Arc, LazyLock};

use serde::{Deserialize, Serialize};

use super::calls::{Room, answer_for_cell, run};
use super::publication::Publication;
use super::{Compiler, Layouts};
use crate::base::error::Result;
use crate::base::field::Field;
use crate::rules::check::Role;
use crate::rules::form::Function;
use crate::rules::native::{Entries, Routine, Vicinity};
use crate::rules::record::{MOST_LONG_WORDS, MOST_WORDS};
use crate::space::{Blueprint, Cell, CellDevs, InLanes, Site};

/// A record that is shared, so that publishing it copies nothing.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct LongWords(Arc<[u64]>);

/// Long enough for any model. Setting a field cuts it to that model's length.
impl Default for LongWords {
    fn default() -> Self {
        static ZEROS: LazyLock<LongWords> = LazyLock::new(|| LongWords::zeros(MOST_LONG_WORDS));
        ZEROS.clone()
    }
}

impl LongWords {
    fn zeros(words: usize) -> Self {
        Self(std::iter::repeat_n(0, words).collect())
    }
}

impl AsRef<[u64]> for LongWords {
    fn as_ref(&self) -> &[u64] {
        &self.0
    }
}

impl AsMut<[u64]> for LongWords {
    fn as_mut(&mut self) -> &mut [u64] {
        Arc::make_mut(&mut self.0)
    }
}

struct LongCellDevs {
    layouts: Arc<Layouts>,
    compute: Routine,
    init: Option<Routine>,
    publication: Publication,
    in_lanes: InLanes<LongWords>,
}

pub(super) fn make(
    compiler: &mut Compiler<'_>,
    layouts: Arc<Layouts>,
    [compute, delay]: [&Function; 2],
) -> Result<Blueprint> {
    let (compute, init) = (compiler.native(compute, Vicinity::Lists)?, compiler.compile(Role::Prepare)?);
    let publication = Publication::new(compiler, delay)?;
    let remark = format!("`compute` runs one cell at a time, because the fields take over {} bytes", 8 * MOST_WORDS);
    let in_lanes = InLanes::without_programs(vec![remark]);
    Ok(Blueprint::cell_devs(LongCellDevs { layouts, compute, init, publication, in_lanes }, compiler.model.spec.delay))
}

impl LongCellDevs {
    /// Runs a function that copies its cell.
    fn apply(&self, routine: &Routine, cell: &Cell<'_, LongWords>) -> LongWords {
        let (words, mut room) = (self.layouts.state.record.words, Room::new());
        let mut next = LongWords::zeros(words);
        let lists = [room.neighbors(routine, cell, words), Entries::NONE, Entries::NONE];
        let records = (cell.state().0[..words].as_ptr().cast(), next.as_mut().as_mut_ptr().cast());
        // SAFETY: the state, the target and the neighbours are whole states, as their slices have just shown.
        unsafe { run(routine, cell, records, &lists, |request, arguments| answer_for_cell(cell, request, arguments)) };
        next
    }
}

impl CellDevs for LongCellDevs {
    type State = LongWords;

    fn compute(&self, cell: &Cell<'_, LongWords>) -> LongWords {
        self.apply(&self.compute, cell)
    }

    fn delay(&self, state: &LongWords, site: &Site<'_>) -> f64 {
        self.publication.delay(&state.0, site)
    }

    fn publishes_at(&self, old: &LongWords, now: &LongWords, site: &Site<'_>) -> bool {
        self.publication.verdict(&old.0, &now.0, site).unwrap_or_else(|| now != old)
    }

    fn is_same(&self, one: &LongWords, other: &LongWords) -> bool {
        one == other
    }

    fn lookahead(&self) -> f64 {
        self.publication.lookahead
    }

    fn in_lanes(&self) -> Option<&InLanes<LongWords>> {
        Some(&self.in_lanes)
    }

    fn init(&self, state: &mut LongWords, cell: &Cell<'_, LongWords>) {
        self.init.iter().for_each(|init| *state = self.apply(init, cell));
    }

    fn background(&self) -> LongWords {
        LongWords(self.layouts.background[..].into())
    }

    fn fields(&self) -> Vec<Field<LongWords>> {
        let words = self.layouts.state.record.words;
        let cutting = |Field { info, get, read, set, is_scripted }: Field<LongWords>| {
            let set = Box::new(move |state: &mut LongWords, value| {
                if state.0.len() > words {
                    state.0 = state.0[..words].into();
                }
                set(state, value);
            });
            Field { info, get, read, set, is_scripted }
        };
        self.layouts.state.fields().into_iter().map(cutting).collect()
    }
}

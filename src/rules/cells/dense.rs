//! Compiles the functions of the event styles for dense rounds, and says why where that cannot be done.

use bytemuck::TransparentWrapper;
use rustc_hash::FxHashSet;

use super::words::{Words, columns_of};
use super::{Compiler, Layouts};
use crate::rules::check::Role;
use crate::rules::form::{Function, List};
use crate::rules::lanes::{self, Duty, Obstacle, Surroundings};
use crate::space::{BagShape, FieldColumn, InLanes, LocalProgram, MOST_SLOTS, Plane, Program, RoundPrograms};
use crate::topology::Grid;

const ON_A_GRAPH: Obstacle =
    Obstacle { cause: "only a synchronous rule takes many cells of a graph at once", span: None };
const TOO_WIDE: Obstacle = Obstacle { cause: "a cell has too many influencees", span: None };
const NOT_LOCAL: Obstacle = Obstacle { cause: "it reads neighbours, or the model wakes on change", span: None };
const TOO_LIGHT: Obstacle = Obstacle { cause: "it does too little with its many fields to gain", span: None };

/// Whether programs do enough to make up for taking fields out of records and putting them back. A cell that is run
/// on its own pays most for requests and for gathering `lists`.
fn is_worth_lanes(programs: &[&Program], functions: &[&Function], lists: &[List]) -> bool {
    const FEW_FIELDS: usize = 10;
    const STEPS_FOR_A_FIELD: usize = 8;
    let feeds = programs.iter().flat_map(|program| &program.feeds).map(|(feed, _)| feed.plane);
    let read: FxHashSet<Plane> =
        feeds.filter(|plane| matches!(plane, Plane::Column(_) | Plane::Published(_))).collect();
    let written = programs.iter().flat_map(|program| &program.results).filter(|result| result.0.column().is_some());
    let (moved, steps) = (read.len() + written.count(), programs.iter().map(|program| program.steps.len()));
    let is_slow =
        |function: &&Function| function.needs.requests || lists.iter().any(|&list| function.needs.lists[list as usize]);
    moved <= FEW_FIELDS || steps.sum::<usize>() > STEPS_FOR_A_FIELD * moved || functions.iter().any(is_slow)
}

impl Compiler<'_> {
    /// Says that a function runs `cells` at a time.
    pub(super) fn remark(&self, name: &str, cells: &str, obstacle: Obstacle) -> String {
        let source = self.setting.source;
        let line = obstacle.span.map(|span| source.text[..span.range().start].matches('\n').count() + 1);
        let place = line.map(|line| format!(" ({}:{line})", source.name)).unwrap_or_default();
        format!("`{name}` runs {cells} at a time, because {}{place}", obstacle.cause)
    }

    /// `compile` is given the interior of a grid, and may note obstacles that leave its programs usable.
    fn in_lanes<const N: usize, P>(
        &self,
        layouts: &Layouts,
        main: Role,
        compile: impl FnOnce(&Grid, Surroundings<'_>, &mut Vec<(Role, Obstacle)>) -> Result<P, (Role, Obstacle)>,
    ) -> InLanes<Words<N>, P> {
        let (columns, mut obstacles): (Vec<FieldColumn>, _) = (layouts.state.columns(), Vec::new());
        let compiled = self.setting.grid.ok_or((main, ON_A_GRAPH)).and_then(|grid| {
            let (weights, bounds) = (&grid.influencers().weights[..], grid.bounds());
            let (duty, links, weights) = (Duty::Compute, weights.len(), Some(weights));
            compile(
                grid,
                Surroundings { duty, columns: &columns, bounds, links, weights, has_gaps: false, is_short: false },
                &mut obstacles,
            )
        });
        let programs = compiled.map_err(|obstacle| obstacles.push(obstacle)).ok();
        // The functions of a multiPDEVS round share their planes, so one that is stopped holds back the others.
        let cells = if programs.is_none() && main == Role::Internal {
            "with the rest of the round one cell"
        } else {
            "one cell"
        };
        let remarks = obstacles.into_iter().map(|(role, obstacle)| self.remark(role.name(), cells, obstacle)).collect();
        InLanes {
            programs,
            remarks,
            columns,
            words: |states| Words::peel_slice(states).as_flattened(),
            words_mut: |states| Words::peel_slice_mut(states).as_flattened_mut(),
        }
    }

    pub(super) fn compute_in_lanes<const N: usize>(
        &self,
        layouts: &Layouts,
        compute: &Function,
    ) -> InLanes<Words<N>, LocalProgram> {
        self.in_lanes(layouts, Role::Compute, |_, interior, _| {
            let program = lanes::compile(compute, &interior).map_err(|obstacle| (Role::Compute, obstacle))?;
            is_worth_lanes(&[&program], &[compute], &[])
                .then_some(LocalProgram(program))
                .ok_or((Role::Compute, TOO_LIGHT))
        })
    }

    /// `is_local` says that the model does not wake on change.
    pub(super) fn round_in_lanes<const N: usize, const M: usize>(
        &self,
        layouts: &Layouts,
        functions: [&Function; 2],
        (time_advance, is_local): (Option<&Function>, bool),
    ) -> InLanes<Words<N>, RoundPrograms<Words<M>>> {
        self.in_lanes(layouts, Role::Internal, |grid, interior, obstacles| {
            let (weights, record) = ([&[1.0], &grid.influencees().weights[..]].concat(), &self.findings.suggestion);
            if weights.len() > 1 + MOST_SLOTS {
                return Err((Role::Internal, TOO_WIDE));
            }
            let stored: Vec<_> = record.members.iter().flat_map(columns_of).collect();
            let mut bag = BagShape { weights, is_used: Vec::new(), parts: stored.clone(), words: record.words };
            let [internal, react] = lanes::compile_round(functions, interior, &mut bag)?;
            if !is_worth_lanes(&[&internal, &react], &functions, &[List::Neighbors, List::Influencees]) {
                return Err((Role::Internal, TOO_LIGHT));
            }
            let time_advance =
                time_advance.map(|function| match is_local && !function.needs.lists[List::Neighbors as usize] {
                    true => lanes::compile(function, &Surroundings { duty: Duty::TimeAdvance, ..interior }),
                    false => Err(NOT_LOCAL),
                });
            let time_advance = time_advance
                .and_then(|program| program.map_err(|obstacle| obstacles.push((Role::TimeAdvance, obstacle))).ok());
            Ok(RoundPrograms { internal, react, time_advance, bag, stored, record: |words: &Words<M>| &words.0[..] })
        })
    }
}

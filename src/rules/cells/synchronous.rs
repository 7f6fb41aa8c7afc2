//! Synchronous models, whose fields are columns. Each phase is compiled for many cells at once, and for one.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::calls::{Room, answer_for_site, run};
use super::words::RecordLayout;
use super::{Compiler, Layouts};
use crate::base::error::{Result, Source};
use crate::base::field::{Field, FieldInfo};
use crate::models::catalog::Setup;
use crate::rules::check::{Role, check};
use crate::rules::form::{Address, Area, Function, List, Operand, Operation, Request, Statement, walk};
use crate::rules::lanes::{self, Duty, Obstacle, Surroundings};
use crate::rules::native::{Entries, Entry, Routine, Vicinity};
use crate::space::{
    Blueprint, ColumnPass, ColumnRule, FieldColumn, Near, Packed, Plane, Program, Recipe, Site, Variant,
};
use crate::topology::{Boundary, Region, Topology};

/// Each number of edges needs a program of its own, and few cells of a graph have many.
const MOST_EDGES_IN_LANES: usize = 48;

struct ScriptedRule {
    layouts: Arc<Layouts>,
    columns: Vec<FieldColumn>,
    step: f64,
    bounds: Region,
    passes: Vec<ScriptedPass>,
    init: Option<ScriptedPass>,
    remarks: Vec<String>,
}

struct ScriptedPass {
    /// The length of a record.
    words: usize,
    most_links: usize,
    one_cell: Routine,
    programs: BTreeMap<Variant, Program>,
}

pub(super) fn make(mut compiler: Compiler<'_>, layouts: Arc<Layouts>, setup: &Setup<'_>) -> Result<Blueprint> {
    let (step, phases, topology) = (compiler.step(setup)?, compiler.model.phases(), setup.topology);
    let functions = phases.iter().map(|phase| check(&compiler.setting, &mut compiler.findings, Role::Next, phase));
    let (functions, init) = (functions.collect::<Result<Vec<_>>>()?, compiler.check(Role::Prepare)?);
    let (columns, mut passes, mut remarks) = (columns(&layouts, &functions), Vec::new(), Vec::new());
    let (words, most_links) = (layouts.state.record.words, topology.most_influencers());
    let for_one_cell = |function: &Function| {
        let one_cell = compiler.native(function, Vicinity::Lists);
        one_cell.map(|one_cell| ScriptedPass { words, most_links, one_cell, programs: BTreeMap::new() })
    };
    for (phase, function) in phases.iter().zip(&functions) {
        let mut pass = for_one_cell(function)?;
        let obstacle = pass.compile_for_lanes(function, &columns, topology).err();
        remarks.extend(obstacle.map(|(cells, obstacle)| compiler.remark(&phase.name, &cells, obstacle)));
        passes.push(pass);
    }
    let (init, bounds) = (init.as_ref().map(for_one_cell).transpose()?, topology.bounds());
    Ok(Blueprint::of(Recipe::columns(ScriptedRule { layouts, columns, step, bounds, passes, init, remarks })))
}

/// The rule that a function of the typed form is, for a state of floats that start as zero.
pub(super) fn of_floats(
    fields: Vec<FieldInfo>,
    function: &Function,
    source: &Arc<Source>,
    topology: &Topology,
    step: f64,
) -> Result<Blueprint> {
    let [state, input, output] = [fields, Vec::new(), Vec::new()].map(RecordLayout::of_floats);
    let layouts = Arc::new(Layouts { background: state.defaults.clone(), state, input, output });
    let (columns, bounds) = (columns(&layouts, std::slice::from_ref(function)), topology.bounds());
    let (words, most_links) = (layouts.state.record.words, topology.most_influencers());
    let one_cell = Routine::compile(function, source, Vicinity::Lists)?;
    let mut pass = ScriptedPass { words, most_links, one_cell, programs: BTreeMap::new() };
    let obstacle = pass.compile_for_lanes(function, &columns, topology).err();
    let remarks = obstacle.map(|(_, obstacle)| format!("the rules run one cell at a time, because {}", obstacle.cause));
    let (passes, remarks) = (vec![pass], Vec::from_iter(remarks));
    Ok(Blueprint::of(Recipe::columns(ScriptedRule { layouts, columns, step, bounds, passes, init: None, remarks })))
}

/// The state's columns, with those marked that `functions` may read of neighbours.
fn columns(layouts: &Layouts, functions: &[Function]) -> Vec<FieldColumn> {
    let mut columns = layouts.state.columns();
    let mut visit = |statement: &Statement| {
        if let Statement::Let(_, Operation::Load(Address { area: Area::Entry(..), offset, index, .. }), _) = *statement
        {
            let ends = layouts.state.record.members.iter().map(|member| member.end());
            let end =
                if index == Operand::Int(0) { offset + 1 } else { ends.filter(|&end| end > offset).min().unwrap_or(0) };
            columns.iter_mut().for_each(|column| column.is_shared |= (offset..end).contains(&column.offset));
        }
    };
    functions.iter().for_each(|function| walk(&function.body, &mut visit));
    columns
}

impl ScriptedPass {
    /// Stops at the first kind of cell that cannot be run in lanes, and tells which and why.
    fn compile_for_lanes(
        &mut self,
        function: &Function,
        columns: &[FieldColumn],
        topology: &Topology,
    ) -> Result<(), (String, Obstacle)> {
        let kinds: BTreeSet<(usize, bool)> = match topology {
            Topology::Grid(grid) => {
                let has_gaps = grid.is_masked() || grid.boundaries()[..grid.dimensions()].contains(&Boundary::Open);
                [(self.most_links, false), (self.most_links, has_gaps)].into()
            }
            Topology::Graph(graph) => {
                topology.cells().map(|cell| (graph.reads().incoming.of(cell).len(), false)).collect()
            }
        };
        let weights = topology.grid().map(|grid| &grid.influencers().weights[..]);
        for (links, has_gaps) in kinds {
            let surroundings = Surroundings {
                duty: Duty::Next,
                columns,
                bounds: topology.bounds(),
                links,
                weights,
                has_gaps,
                is_short: false,
            };
            let program = match (weights, links) {
                (Some(_), _) | (_, ..=MOST_EDGES_IN_LANES) => lanes::compile(function, &surroundings),
                _ => Err(Obstacle { cause: "few cells have the same number", span: None }),
            };
            let cells = match (self.programs.is_empty(), has_gaps) {
                (true, _) => "one cell".to_owned(),
                (_, true) => "the tiles at open edges and holes one cell".to_owned(),
                (_, false) => format!("the cells with {links} neighbours or more one"),
            };
            let (program, variant) =
                (program.map_err(|obstacle| (cells, obstacle))?, Variant { links, has_gaps, is_short: false });
            let is_long = |(index, column): (usize, &FieldColumn)| {
                column.short_range().is_some() && program.reads(Plane::Column(index))
            };
            if weights.is_some() && columns.iter().enumerate().any(is_long) {
                let short = lanes::compile(function, &Surroundings { is_short: true, ..surroundings }).ok();
                self.programs.extend(short.map(|short| (Variant { is_short: true, ..variant }, short)));
            }
            self.programs.insert(variant, program);
        }
        Ok(())
    }
}

impl ColumnRule for ScriptedRule {
    type Pass = ScriptedPass;

    fn columns(&self) -> &[FieldColumn] {
        &self.columns
    }

    fn fields(&self) -> Vec<Field<Packed>> {
        self.layouts.state.fields()
    }

    fn background(&self) -> Packed {
        self.layouts.background[..].into()
    }

    #[inline(always)]
    fn words(&self) -> usize {
        self.layouts.state.record.words
    }

    fn step(&self) -> f64 {
        self.step
    }

    fn passes(&self) -> &[ScriptedPass] {
        &self.passes
    }

    fn init(&self) -> Option<&ScriptedPass> {
        self.init.as_ref()
    }

    fn fits(&self, topology: &Topology) -> bool {
        (self.bounds, self.passes[0].most_links) == (topology.bounds(), topology.most_influencers())
    }

    fn remarks(&self) -> Vec<String> {
        self.remarks.clone()
    }
}

impl ColumnPass for ScriptedPass {
    fn program(&self, variant: Variant) -> Option<&Program> {
        self.programs.get(&variant)
    }

    fn reads_neighbors(&self) -> bool {
        self.one_cell.needs.lists[List::Neighbors as usize]
    }

    #[inline(always)]
    fn next<'a>(&self, site: &Site<'_>, state: &[u64], neighbors: impl Iterator<Item = Near<'a>>, target: &mut [u64]) {
        let (words, mut room) = (self.words, Room::new());
        let entry = |Near { record, index, weight }: Near<'_>| Entry {
            record: record[..words].as_ptr().cast(),
            weight,
            index: index as i64,
        };
        let most = neighbors.size_hint().1.unwrap_or(self.most_links).min(self.most_links);
        let neighbors = if self.reads_neighbors() { room.gather(most, neighbors, entry) } else { Entries::NONE };
        let host = |request, arguments: [u64; 2]| {
            let id = || site.stage.layout.influencer_id(site.tile, site.local, arguments[0] as usize);
            match request {
                Request::NeighborElapsed => if id().is_some() { site.elapsed() } else { site.time() }.to_bits(),
                Request::NeighborIsBoundary => id().is_none().into(),
                Request::NeighborId => {
                    site.is_particular.set(true);
                    id().map_or(u64::MAX, |id| id.index())
                }
                _ => answer_for_site(site, request, arguments),
            }
        };
        let records = (state[..words].as_ptr().cast(), target[..words].as_mut_ptr().cast());
        // SAFETY: the state, the target and the neighbours are whole records, as their slices have just shown.
        unsafe { run(&self.one_cell, site, records, &[neighbors, Entries::NONE, Entries::NONE], host) };
    }
}

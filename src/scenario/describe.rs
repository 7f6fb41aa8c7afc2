//! A scenario of any kind that has been read and checked, ready to be run, resumed or described.

use crate::base::error::Result;
use crate::base::field::FieldInfo;
use crate::io::warn;
use crate::run::record::Subject;
use crate::run::{LoneSpace, Run, RunOptions, Simulation};
use crate::scenario::{Context, RUN_KEYS, SPACE_KEYS, SpaceSetup};
use crate::space::Estimate;
use crate::topology::{Boundary, Topology};

/// A simulation, and how each of its spaces is recorded.
pub(crate) type Built = (Box<dyn Simulation>, Vec<Subject>);

pub(crate) struct Job {
    /// With all that the scenario decides; the rest is for the caller to fill in.
    pub(crate) options: RunOptions,
    pub(crate) memory: Estimate,
    /// Lines for `check`.
    pub(crate) description: Vec<String>,
    pub(crate) warnings: Vec<String>,
    /// Warnings that only `check` prints.
    pub(crate) advice: Vec<String>,
    /// Each space's name and fields, in the order of the subjects.
    pub(crate) fields: Vec<(String, Vec<FieldInfo>)>,
    /// Takes the memory, so it is not called for `check`.
    pub(crate) build: Box<dyn FnOnce() -> Result<Built>>,
}

impl Job {
    /// A job with no memory estimate or description yet, for when the whole scenario has been read.
    pub(crate) fn new(context: Context<'_>, build: impl FnOnce() -> Result<Built> + 'static) -> Self {
        let options = RunOptions {
            until: context.until,
            resolution: context.settings.resolution,
            seed: context.settings.seed,
            scenario: context.resolved(),
            inputs: context.inputs,
            ranks: context.settings.ranks,
            ..RunOptions::default()
        };
        let memory = Estimate { at_start: 0, at_most: 0 };
        Self {
            options,
            memory,
            description: Vec::new(),
            warnings: context.warnings,
            advice: Vec::new(),
            fields: context.fields,
            build: Box::new(build),
        }
    }

    pub(crate) fn of_space(context: Context<'_>, setup: SpaceSetup) -> Self {
        let (memory, description) = (memory(&setup), describe(&setup));
        let SpaceSetup { blueprint, plan, subject } = setup;
        let fields = vec![(subject.name.clone(), blueprint.0.schema().fields.clone())];
        let build = || -> Result<Built> { Ok((Box::new(LoneSpace(blueprint.0.build(plan)?)), vec![subject])) };
        Self { memory, description, fields, ..Self::new(context, build) }
    }

    pub(crate) fn warn_before_running(&self) {
        self.warnings.iter().for_each(warn);
        if self.options.until.is_none() && !self.fields.is_empty() {
            warn("with no `until`, a run goes on until nothing more is due, which may be never; Ctrl-C stops it");
        }
    }

    pub(crate) fn start(self) -> Result<Run<dyn Simulation>> {
        Run::start(self.options, self.build)
    }
}

/// What a space's cells and their recording take.
pub(crate) fn memory(setup: &SpaceSetup) -> Estimate {
    let Estimate { at_start, at_most } = setup.blueprint.0.estimate(&setup.plan);
    let for_each_cell = setup.subject.recording.bytes_per_cell(&setup.blueprint.0.schema().fields);
    let recording = for_each_cell.saturating_mul(setup.plan.topology.cell_count());
    let share = at_start as f64 / at_most.max(1) as f64;
    Estimate {
        at_start: at_start.saturating_add((recording as f64 * share) as u64),
        at_most: at_most.saturating_add(recording),
    }
}

pub(crate) fn describe(setup: &SpaceSetup) -> Vec<String> {
    let SpaceSetup { blueprint, plan, subject } = setup;
    let fields = &blueprint.0.schema().fields;
    let recorded = subject.recording.chosen_fields(fields).unwrap_or_default();
    let names: Vec<&str> = recorded.into_iter().map(|field| fields[field].name.as_str()).collect();
    vec![
        format!("model: {}", subject.model),
        format!("space: {}", describe_topology(&plan.topology)),
        format!("record: {} of {}", subject.recording.mode, names.join(", ")),
    ]
}

fn describe_topology(topology: &Topology) -> String {
    let (cells, neighbors) = (topology.cell_count(), topology.most_influencers());
    let grid = match topology {
        Topology::Grid(grid) if grid.is_endless() => return format!("an endless plane, {neighbors} neighbours"),
        Topology::Grid(grid) => grid,
        Topology::Graph(graph) => {
            let edges = graph.edge_count();
            return format!("a graph of {cells} cells and {edges} directed edges, up to {neighbors} neighbours");
        }
    };
    let axes = ..grid.dimensions();
    let size = grid.bounds().size.to_array().map(|length| length.to_string())[axes].join(" x ");
    let name = |boundary: Boundary| format!("{boundary:?}").to_lowercase();
    let mut boundaries = grid.boundaries().map(name)[axes].to_vec();
    if boundaries.iter().all(|boundary| *boundary == boundaries[0]) {
        boundaries.truncate(1);
    }
    let lattice = if grid.is_hexagonal() { "hexagonal grid" } else { "grid" };
    format!("a {lattice} of {size}, {cells} cells, {neighbors} neighbours, {} boundary", boundaries.join("/"))
}

/// The space of a scenario that has just one.
pub(crate) fn lone_space(context: &mut Context<'_>) -> Result<SpaceSetup> {
    let root = context.scenario.root.allow(&[&RUN_KEYS[..], &SPACE_KEYS[..4]].concat())?;
    context.space("", root)
}

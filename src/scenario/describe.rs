//! What `check` says of a scenario and its spaces before they are built.

use super::grid::{boundary_name, lengths};
use super::{Node, Scenario, SpaceSetup};
use crate::base::error::{Error, Result};
use crate::base::memory::{available, show_bytes};
use crate::io::{check_fits, warn};
use crate::space::Estimate;
use crate::topology::Topology;

impl Scenario {
    /// Finds all that is wrong without taking memory for cells, and gives lines that say what a run would be.
    pub(crate) fn check(&self) -> Result<Vec<String>> {
        let job = self.job()?;
        job.advice.iter().for_each(warn);
        check_fits("the scenario", job.memory.at_start).map_err(|error| error.in_place(self.file.display()))?;
        let limit = self.root.read("memory_limit", Node::bytes)?.filter(|&limit| limit < job.memory.at_start);
        if let Some([needed, limit]) = limit.map(|limit| [job.memory.at_start, limit].map(show_bytes)) {
            return Err(Error::input(format!("the scenario needs {needed} of memory, and `memory_limit` is {limit}")));
        }
        let end = job.until.map(|until| job.resolution.units(until).to_string());
        let mut lines = job.description;
        lines.push(format!("until: {}", end.as_deref().unwrap_or("nothing more is due")));
        lines.extend((!job.fields.is_empty()).then(|| format!("memory: {}", describe_memory(job.memory))));
        Ok(lines)
    }
}

fn describe_memory(Estimate { at_start, at_most }: Estimate) -> String {
    let growth = match at_most {
        _ if at_most <= at_start => String::new(),
        _ if at_most > available() => ", growing with the area that is reached".to_owned(),
        _ => format!(", up to {} if every cell is reached", show_bytes(at_most)),
    };
    format!("about {} for cells at the start{growth} ({} is free)", show_bytes(at_start), show_bytes(available()))
}

/// What a space's cells and their recording take.
pub(super) fn memory(setup: &SpaceSetup) -> Estimate {
    let Estimate { at_start, at_most } = setup.blueprint.0.estimate(&setup.plan);
    let for_each_cell = setup.subject.recording.bytes_per_cell(&setup.blueprint.0.schema().fields);
    let recording = for_each_cell.saturating_mul(setup.plan.topology.cell_count());
    let share = at_start as f64 / at_most.max(1) as f64;
    Estimate {
        at_start: at_start.saturating_add((recording as f64 * share) as u64),
        at_most: at_most.saturating_add(recording),
    }
}

pub(super) fn describe(setup: &SpaceSetup) -> Vec<String> {
    let SpaceSetup { blueprint, plan, subject, .. } = setup;
    let fields = &blueprint.0.schema().fields;
    let recorded = subject.recording.chosen_fields(fields).unwrap_or_default();
    let names: Vec<&str> = recorded.into_iter().map(|field| fields[field].name.as_str()).collect();
    let lines = [
        format!("model: {}", subject.model),
        format!("space: {}", describe_topology(&plan.topology)),
        format!("record: {} of {}", subject.recording.mode, names.join(", ")),
    ];
    lines.into_iter().chain(blueprint.0.schema().remarks.iter().map(|remark| format!("speed: {remark}"))).collect()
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
    let mut boundaries = grid.boundaries().map(boundary_name)[..grid.dimensions()].to_vec();
    if boundaries.iter().all(|boundary| *boundary == boundaries[0]) {
        boundaries.truncate(1);
    }
    let lattice = if grid.is_hexagonal() { "hexagonal grid" } else { "grid" };
    let size = if grid.dimensions() == 1 { "one dimension".to_owned() } else { lengths(grid, " x ") };
    format!("a {lattice} of {size}, {cells} cells, {neighbors} neighbours, {} boundary", boundaries.join("/"))
}

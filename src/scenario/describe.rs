//! What `check` says of a space before it is built.

use super::space::SpaceSetup;
use crate::space::Estimate;
use crate::topology::{Boundary, Topology};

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

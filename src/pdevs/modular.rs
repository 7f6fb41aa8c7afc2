//! Cell-DEVS the classical way: each cell an atomic on the PDEVS kernel, exchanging messages.
//!
//! It is the baseline that the ECS engine is measured against, so it gets every saving that such a design allows: one
//! flat coupled model, messages stored once however many listen, a port for each neighbour, and parallel rounds.

mod cell;
mod space;

use std::sync::Arc;

use cell::{CellAtomic, Commons};
use space::ModularSpace;

use crate::base::error::{Error, Result};
use crate::base::memory::{available, show_bytes};
use crate::pdevs::{CoupledModel, Handle, Simulator};
use crate::space::{AnySpace, Buildable, CellDevs, Configurations, Detached, Estimate, Plan, Recipe};
use crate::topology::{CellId, Topology};

/// What the kernel keeps for an atomic and for a coupling, in a round in which all are active.
const ATOMIC_BYTES: u64 = 420;
const COUPLING_BYTES: u64 = 64;

pub(crate) fn estimate<C: CellDevs>(topology: &Topology) -> Estimate {
    let (cells, state) = (topology.bounds().volume(), size_of::<C::State>() as u64);
    let links = match topology {
        Topology::Graph(graph) => graph.edge_count() as u64,
        Topology::Grid(_) => cells.saturating_mul(topology.most_influencers() as u64),
    };
    let of_cells = cells.saturating_mul(ATOMIC_BYTES + size_of::<CellAtomic<C>>() as u64 + state);
    let bytes = of_cells.saturating_add(links.saturating_mul(COUPLING_BYTES + state));
    Estimate { at_start: bytes, at_most: bytes }
}

pub(crate) fn build<C: CellDevs>(
    configurations: Arc<Configurations<C>>,
    recipe: &Recipe<C::State, (), C::State>,
    plan: Plan,
) -> Result<Box<dyn AnySpace>> {
    check::<C>(&plan)?;
    let mut model = CoupledModel::new();
    model.set_resolution(plan.settings.resolution);
    model.set_max_rounds(plan.settings.max_rounds);
    let (detached, states) = Detached::new(&recipe.builder(plan))?;
    let port_names = (0..detached.topology().most_influencers()).map(|place| place.to_string()).collect();
    let commons = Arc::new(Commons { configurations, detached, port_names });
    let cells = populate(&mut model, &commons, states)?;
    Ok(Box::new(ModularSpace::new(Simulator::new(model)?, commons, cells, recipe.schema().clone())))
}

fn check<C: CellDevs>(plan: &Plan) -> Result<()> {
    if plan.settings.ranks.count() > 1 {
        return Err(Error::input("the modular engine cannot be split over ranks"));
    }
    let (needed, free) = (estimate::<C>(&plan.topology).at_start, plan.settings.memory_limit.unwrap_or_else(available));
    if needed > free {
        let cause =
            format!("the space does not fit: it needs {}, and {} are free", show_bytes(needed), show_bytes(free));
        return Err(Error::input(cause).help("the modular engine holds every cell; the default one needs far less"));
    }
    Ok(())
}

/// Adds and couples the cells, and returns them by id. A position without a cell has none.
fn populate<C: CellDevs>(
    model: &mut CoupledModel,
    commons: &Arc<Commons<C>>,
    states: Vec<C::State>,
) -> Result<Vec<Option<Handle<CellAtomic<C>>>>> {
    let (topology, mut wanted) = (commons.detached.topology(), Vec::new());
    let add = |(cell, state): (CellId, C::State)| {
        let add = || {
            model.add(CoupledModel::ROOT, &topology.label(cell), |ports| {
                CellAtomic::new(ports, commons, (cell, state), &mut wanted)
            })
        };
        topology.contains(cell).then(add).transpose()
    };
    let cells = (0..).map(CellId).zip(states).map(add).collect::<Result<Vec<_>>>()?;
    for (neighbor, port) in wanted {
        cells[neighbor.0 as usize].map_or(Ok(()), |neighbor| model.couple(model[neighbor].output, port))?;
    }
    Ok(cells)
}

//! The programs of a dense multiPDEVS round. What the transition suggests decides what the reaction must expect.

use rustc_hash::FxHashMap;

use super::emit::emit;
use super::flatten::{Flattened, flatten};
use super::flow::{FALSE, FLAG, Flow, Id, Op, Possible};
use super::world::{Duty, Surroundings};
use super::{Obstacle, compile};
use crate::rules::check::Role;
use crate::rules::form::Function;
use crate::space::{Feed, FieldColumn, Lane, Plane, Program};

/// What the functions of a multiPDEVS model have in common.
pub(in crate::rules) struct RoundShape {
    /// A bag has the cell's own slot, and then one for each offset or edge.
    pub(in crate::rules) slots: usize,
    /// On a grid, the weight of each.
    pub(in crate::rules) weights: Option<Vec<f64>>,
    /// The parts of a suggestion, and the length of its record.
    pub(in crate::rules) parts: Vec<FieldColumn>,
    pub(in crate::rules) words: usize,
    pub(in crate::rules) wakes_on_change: bool,
}

/// Where a reaction finds a slot's flag, or a part of the suggestion in it.
#[derive(Clone, Copy)]
enum Arrival {
    Float(f64),
    /// Slots that get the same values share a plane.
    Plane(Plane, Possible),
}

/// For each [`Plane::Suggested`] that the transition fills.
pub(in crate::rules) struct Arrivals(FxHashMap<Plane, Arrival>);

impl Arrivals {
    /// What is in a slot, whose producer lies along the relation `producer`. None if it is never filled.
    pub(super) fn get(&self, flow: &mut Flow, wanted: Plane, producer: Option<usize>) -> Option<Id> {
        Some(match *self.0.get(&wanted)? {
            Arrival::Float(constant) => flow.float(constant),
            Arrival::Plane(plane, extent) => {
                flow.pure(Op::Feed(Feed { plane, neighbor: producer }, extent.lane()), &[], extent)
            }
        })
    }
}

/// On a graph, suggestions also come from cells that run on their own. So the transition fills every slot in full, and
/// the reaction expects anything.
fn for_any_producer(flow: &mut Flow, outcome: &mut Flattened, shape: &RoundShape) -> Arrivals {
    let made: FxHashMap<Plane, Id> = outcome.results.drain(..).map(|(plane, _, value)| (plane, value)).collect();
    let mut arrivals = FxHashMap::default();
    outcome.floats.clear();
    for slot in 0..shape.slots {
        let flag = made.get(&Plane::Suggested(slot, None)).copied().unwrap_or(FALSE);
        outcome.results.push((Plane::Suggested(slot, None), Lane::U8, flag));
        arrivals.insert(Plane::Suggested(slot, None), Arrival::Plane(Plane::Suggested(0, None), FLAG));
        for (index, &FieldColumn { lane, range: (low, high), .. }) in shape.parts.iter().enumerate() {
            let (zero, extent) =
                if lane == Lane::F64 { (flow.float(0.0), Possible::Float) } else { (FALSE, Possible::Int(low, high)) };
            let plane = Plane::Suggested(slot, Some(index));
            let value = made.get(&plane).copied().unwrap_or(zero);
            outcome.results.push((plane, lane, value));
            outcome.floats.extend((lane == Lane::F64).then_some([flag, value]));
            arrivals.insert(plane, Arrival::Plane(Plane::Suggested(0, Some(index)), extent));
        }
    }
    Arrivals(arrivals)
}

/// Compiles `internal` and `react`.
pub(in crate::rules) fn compile_round(
    [internal, react]: [&Function; 2],
    surroundings: Surroundings<'_>,
    shape: &RoundShape,
) -> Result<[Program; 2], (Role, Obstacle)> {
    let flattened = flatten(internal, &Surroundings { duty: Duty::Internal(shape), ..surroundings });
    let (mut flow, mut outcome) = flattened.map_err(|obstacle| (Role::Internal, obstacle))?;
    let reaction_to = |arrivals: Arrivals| {
        let reaction = compile(react, &Surroundings { duty: Duty::React(shape, &arrivals), ..surroundings });
        reaction.map_err(|obstacle| (Role::React, obstacle))
    };
    if shape.weights.is_none() {
        let reaction = reaction_to(for_any_producer(&mut flow, &mut outcome, shape))?;
        return Ok([emit(flow, &outcome), reaction]);
    }
    let (mut arrivals, mut planes, mut flag) = (FxHashMap::default(), FxHashMap::default(), FALSE);
    let (mut results, mut floats) = (Vec::new(), Vec::new());
    // A slot's flag comes before its parts.
    for (wanted, _, mut value) in std::mem::take(&mut outcome.results) {
        match (wanted, flow.range(value)) {
            (Plane::Suggested(_, None), _) => flag = value,
            // The reaction takes what can only be 0 or 1 to be so even where nothing is suggested.
            (_, (0, 1)) => value = flow.select(flag, value, FALSE),
            _ => {}
        }
        let (plane, extent) = (*planes.entry(value).or_insert(wanted), flow[value].extent);
        arrivals.insert(wanted, flow.known_float(value).map_or(Arrival::Plane(plane, extent), Arrival::Float));
        results.extend((plane == wanted).then_some((plane, extent.lane(), value)));
        floats.extend(flow.is_float(value).then_some((plane, [flag, value])));
    }
    let reaction = reaction_to(Arrivals(arrivals))?;
    outcome.results = results.into_iter().filter(|&(plane, ..)| reaction.reads(plane)).collect();
    outcome.floats = floats.into_iter().filter(|&(plane, _)| reaction.reads(plane)).map(|(_, float)| float).collect();
    Ok([emit(flow, &outcome), reaction])
}

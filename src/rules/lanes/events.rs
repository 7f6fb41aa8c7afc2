//! The programs of a dense multiPDEVS round. What the transition suggests decides what the reaction must expect.

use super::emit::emit;
use super::flatten::flatten;
use super::flow::{FALSE, Possible};
use super::world::{Duty, Surroundings};
use super::{Obstacle, compile};
use crate::rules::check::Role;
use crate::rules::form::Function;
use crate::space::{BagShape, Lane, Plane, Program};

/// Compiles `internal` and `react`, and narrows `bag` to the slots that the first fills and the ranges of its parts.
pub(in crate::rules) fn compile_round(
    [internal, react]: [&Function; 2],
    surroundings: Surroundings<'_>,
    bag: &mut BagShape,
) -> Result<[Program; 2], (Role, Obstacle)> {
    let flattened = flatten(internal, &Surroundings { duty: Duty::Internal(bag), ..surroundings });
    let (mut flow, mut outcome) = flattened.map_err(|obstacle| (Role::Internal, obstacle))?;
    let value_of = |plane: Plane| outcome.results.iter().find(|result| result.0 == plane).map(|&(.., id)| id);
    let slots = 0..bag.weights.len();
    bag.is_used = slots.clone().map(|slot| value_of(Plane::Suggested(slot, None)).is_some()).collect();
    for index in 0..bag.parts.len() {
        let extents =
            slots.clone().filter_map(|slot| value_of(Plane::Suggested(slot, Some(index)))).map(|id| flow[id].extent);
        if let Some(Possible::Int(low, high)) = extents.reduce(Possible::join) {
            (bag.parts[index].range, bag.parts[index].lane) = ((low, high), Lane::holding(low, high));
        }
    }
    let reaction = compile(react, &Surroundings { duty: Duty::React(bag), ..surroundings });
    let reaction = reaction.map_err(|obstacle| (Role::React, obstacle))?;
    let mut results = Vec::new();
    for (slot, flag) in slots.filter_map(|slot| Some((slot, value_of(Plane::Suggested(slot, None))?))) {
        results.push((Plane::Suggested(slot, None), Lane::U8, flag));
        for (plane, part) in
            bag.parts.iter().enumerate().map(|(index, part)| (Plane::Suggested(slot, Some(index)), part))
        {
            let Some(value) = value_of(plane).filter(|_| reaction.reads(plane)) else { continue };
            // The reaction takes what can only be 0 or 1 to be so even where nothing is suggested.
            let is_flag = part.lane == Lane::U8 && part.range.1 <= 1;
            results.push((plane, part.lane, if is_flag { flow.select(flag, value, FALSE) } else { value }));
        }
    }
    outcome.results = results;
    Ok([emit(flow, &outcome), reaction])
}

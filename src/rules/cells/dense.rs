//! Compiles the functions of the event styles for dense rounds, and says why where that cannot be done.

use bytemuck::TransparentWrapper;

use super::words::{Words, columns_of};
use super::{Compiler, Layouts};
use crate::rules::check::Role;
use crate::rules::form::{Function, List};
use crate::rules::lanes::{self, Duty, Obstacle, RoundShape, Surroundings};
use crate::space::{FieldColumn, InLanes, Plane, Program, Variants};
use crate::topology::Boundary;

const ON_A_GRAPH: Obstacle =
    Obstacle { cause: "only a synchronous rule takes many cells of a graph at once", span: None };

impl Compiler<'_> {
    /// Says that a function runs `cells` at a time.
    pub(super) fn remark(&self, name: &str, cells: &str, obstacle: Obstacle) -> String {
        let source = self.setting.source;
        let line = obstacle.span.map(|span| source.text[..span.range().start].matches('\n').count() + 1);
        let place = line.map(|line| format!(" ({}:{line})", source.name)).unwrap_or_default();
        format!("`{name}` runs {cells} at a time, because {}{place}", obstacle.cause)
    }

    /// Compiles `COUNT` functions that go together, for each kind of tile. What stops that is added to `remarks`.
    fn variants<const COUNT: usize>(
        &self,
        (columns, remarks): (&[FieldColumn], &mut Vec<String>),
        compile: impl Fn(Surroundings<'_>) -> Result<[Program; COUNT], (Role, Obstacle)>,
    ) -> [Variants; COUNT] {
        let mut variants: [Variants; COUNT] = std::array::from_fn(|_| Variants::default());
        let Some(grid) = self.setting.grid else { return variants };
        let has_ends = grid.boundaries()[..grid.dimensions()].iter().any(|&boundary| boundary != Boundary::Wrapped);
        let (weights, bounds) = (&grid.influencers().weights[..], grid.bounds());
        for has_gaps in [false, true].into_iter().filter(|&has_gaps| !has_gaps || has_ends || grid.is_masked()) {
            let (duty, links, weights) = (Duty::Compute, weights.len(), Some(weights));
            let surroundings = Surroundings { duty, columns, bounds, links, weights, has_gaps, is_short: false };
            let long = match compile(surroundings) {
                Ok(programs) => programs,
                Err((role, obstacle)) => {
                    // A transition and a reaction share their planes, so one that is stopped holds back the other.
                    let cells = match (has_gaps, COUNT) {
                        (true, _) => "the tiles at edges and holes one cell",
                        (_, 1) => "one cell",
                        _ => "with the rest of the round one cell",
                    };
                    remarks.push(self.remark(role.name(), cells, obstacle));
                    break;
                }
            };
            let is_long = |plane| match plane {
                Plane::Column(column) | Plane::Published(column) => columns[column].short_range().is_some(),
                _ => false,
            };
            let reads_long = long.iter().flat_map(|program| &program.feeds).any(|(feed, _)| is_long(feed.plane));
            let short = reads_long.then(|| compile(Surroundings { is_short: true, ..surroundings }).ok()).flatten();
            let mut short = short.into_iter().flatten();
            for (variants, long) in variants.iter_mut().zip(long) {
                variants[usize::from(has_gaps)] = [Some(long), short.next()];
            }
        }
        variants
    }

    /// The same for one function.
    fn variants_of(
        &self,
        to: (&[FieldColumn], &mut Vec<String>),
        role: Role,
        function: &Function,
        duty: Duty<'_>,
    ) -> Variants {
        let [variants] = self.variants(to, |surroundings| {
            let program = lanes::compile(function, &Surroundings { duty, ..surroundings });
            program.map(|program| [program]).map_err(|obstacle| (role, obstacle))
        });
        variants
    }

    fn without_programs<const N: usize>(&self, layouts: &Layouts, main: Role) -> InLanes<Words<N>> {
        let (transition, reaction, delay) = Default::default();
        let remark = self.setting.grid.is_none().then(|| self.remark(main.name(), "one cell", ON_A_GRAPH));
        InLanes {
            transition,
            reaction,
            delay,
            looks_around: false,
            remarks: remark.into_iter().collect(),
            columns: layouts.state.columns(),
            words: |states| Words::peel_slice(states).as_flattened(),
            words_mut: |states| Words::peel_slice_mut(states).as_flattened_mut(),
        }
    }

    pub(super) fn compute_in_lanes<const N: usize>(
        &self,
        layouts: &Layouts,
        [compute, delay]: [&Function; 2],
    ) -> InLanes<Words<N>> {
        let mut lanes = self.without_programs(layouts, Role::Compute);
        if self.model.playing(Role::Publishes).is_some() {
            lanes.remarks.push("`compute` runs one cell at a time, since the model has `publishes`".to_owned());
            return lanes;
        }
        lanes.transition =
            self.variants_of((&lanes.columns, &mut lanes.remarks), Role::Compute, compute, Duty::Compute);
        lanes.delay = self.variants_of((&lanes.columns, &mut lanes.remarks), Role::Delay, delay, Duty::Delay);
        lanes
    }

    pub(super) fn round_in_lanes<const N: usize>(
        &self,
        layouts: &Layouts,
        [internal, react, time_advance]: [&Function; 3],
        wakes_on_change: bool,
    ) -> InLanes<Words<N>> {
        let (mut lanes, record) = (self.without_programs(layouts, Role::Internal), &self.findings.suggestion);
        let weights = self.setting.grid.iter().flat_map(|grid| &grid.influencees().weights);
        let shape = RoundShape {
            weights: [1.0].into_iter().chain(weights.copied()).collect(),
            parts: record.members.iter().flat_map(columns_of).collect(),
            words: record.words,
            wakes_on_change,
        };
        let round = |surroundings: Surroundings<'_>| lanes::compile_round([internal, react], surroundings, &shape);
        [lanes.transition, lanes.reaction] = self.variants((&lanes.columns, &mut lanes.remarks), round);
        let to = (&lanes.columns[..], &mut lanes.remarks);
        lanes.delay = self.variants_of(to, Role::TimeAdvance, time_advance, Duty::TimeAdvance(&shape));
        InLanes { looks_around: internal.needs.lists[List::Neighbors as usize], ..lanes }
    }
}

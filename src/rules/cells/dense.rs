//! Compiles the functions of the event styles for dense rounds, and says why where that cannot be done.

use bytemuck::TransparentWrapper;

use super::words::{Words, columns_of};
use super::{Compiler, Layouts};
use crate::rules::check::Role;
use crate::rules::form::{Function, List};
use crate::rules::lanes::{self, Duty, Obstacle, RoundShape, Surroundings};
use crate::space::{FieldColumn, InLanes, Plane, Program, Variants, edges_in_lanes};
use crate::topology::{Boundary, Grid, Topology};

const MANY_EDGES: Obstacle = Obstacle { cause: "most cells have very many edges", span: None };

impl Compiler<'_> {
    /// Says that a function runs `cells` at a time.
    pub(super) fn remark(&self, name: &str, cells: &str, obstacle: Obstacle) -> String {
        let source = self.setting.source;
        let line = obstacle.span.map(|span| source.text[..span.range().start].matches('\n').count() + 1);
        let place = line.map(|line| format!(" ({}:{line})", source.name)).unwrap_or_default();
        format!("`{name}` runs {cells} at a time, because {}{place}", obstacle.cause)
    }

    /// How many offsets or edges lead from a cell in lanes to its influencers; none if no cell can run so.
    fn links(&self) -> Option<usize> {
        match self.topology {
            Topology::Grid(grid) => Some(grid.influencers().offsets.len()),
            Topology::Graph(graph) => edges_in_lanes(graph),
        }
    }

    /// Compiles `COUNT` functions that go together, for each kind of tile. What stops that is added to `remarks`.
    fn variants<const COUNT: usize>(
        &self,
        (links, columns, remarks): (usize, &[FieldColumn], &mut Vec<String>),
        compile: impl Fn(Surroundings<'_>) -> Result<[Program; COUNT], (Role, Obstacle)>,
    ) -> [Variants; COUNT] {
        let mut variants: [Variants; COUNT] = std::array::from_fn(|_| Variants::default());
        let is_a_torus =
            |grid: &Grid| grid.boundaries()[..grid.dimensions()].iter().all(|&end| end == Boundary::Wrapped);
        let kinds: &[bool] = match self.setting.grid {
            Some(grid) if is_a_torus(grid) && !grid.is_masked() => &[false],
            Some(_) => &[false, true],
            None => &[true],
        };
        let (weights, bounds) = (self.setting.grid.map(|grid| &grid.influencers().weights[..]), self.topology.bounds());
        for &has_gaps in kinds {
            let duty = Duty::Compute;
            let surroundings = Surroundings { duty, columns, bounds, links, weights, has_gaps, is_short: false };
            let long = match compile(surroundings) {
                Ok(programs) => programs,
                Err((role, obstacle)) => {
                    // A transition and a reaction share their planes, so one that is stopped holds back the other.
                    let cells = match (has_gaps != kinds[0], COUNT) {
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
        to: (usize, &[FieldColumn], &mut Vec<String>),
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

    fn without_programs<const N: usize, const M: usize>(&self, layouts: &Layouts) -> InLanes<Words<N>, Words<M>> {
        InLanes {
            reads_elapsed: self.reads_elapsed,
            has_publishes: self.model.playing(Role::Publishes).is_some(),
            columns: layouts.state.columns(),
            words: |states| Words::peel_slice(states).as_flattened(),
            words_mut: |states| Words::peel_slice_mut(states).as_flattened_mut(),
            parts: self.findings.suggestion.members.iter().flat_map(columns_of).collect(),
            suggestion: |suggestion| &mut suggestion.0,
            ..InLanes::without_programs(Vec::new())
        }
    }

    pub(super) fn compute_in_lanes<const N: usize>(
        &self,
        layouts: &Layouts,
        [compute, delay]: [&Function; 2],
    ) -> InLanes<Words<N>> {
        let mut lanes = self.without_programs(layouts);
        let Some(links) = self.links() else {
            return InLanes { remarks: vec![self.remark(Role::Compute.name(), "one cell", MANY_EDGES)], ..lanes };
        };
        lanes.transition =
            self.variants_of((links, &lanes.columns, &mut lanes.remarks), Role::Compute, compute, Duty::Compute);
        if lanes.has_publishes {
            lanes.remarks.push("`publishes`, and with it `delay`, runs one cell at a time".to_owned());
        } else {
            lanes.delay =
                self.variants_of((links, &lanes.columns, &mut lanes.remarks), Role::Delay, delay, Duty::Delay);
        }
        lanes
    }

    pub(super) fn round_in_lanes<const N: usize, const M: usize>(
        &self,
        layouts: &Layouts,
        [internal, react, time_advance]: [&Function; 3],
        wakes_on_change: bool,
    ) -> InLanes<Words<N>, Words<M>> {
        let mut lanes = self.without_programs(layouts);
        let Some(links) = self.links() else {
            return InLanes { remarks: vec![self.remark(Role::Internal.name(), "one cell", MANY_EDGES)], ..lanes };
        };
        let weights = self.setting.grid.map(|grid| [&[1.0], &grid.influencees().weights[..]].concat());
        let shape = RoundShape {
            slots: weights.as_ref().map_or(1 + links, Vec::len),
            weights,
            parts: lanes.parts.clone(),
            words: self.findings.suggestion.words,
            wakes_on_change,
        };
        let round = |surroundings: Surroundings<'_>| lanes::compile_round([internal, react], surroundings, &shape);
        [lanes.transition, lanes.reaction] = self.variants((links, &lanes.columns, &mut lanes.remarks), round);
        let to = (links, &lanes.columns[..], &mut lanes.remarks);
        lanes.delay = self.variants_of(to, Role::TimeAdvance, time_advance, Duty::TimeAdvance(&shape));
        InLanes { looks_around: internal.needs.lists[List::Neighbors as usize], ..lanes }
    }
}

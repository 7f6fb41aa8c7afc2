//! What a space has seen that suggests a mistake in its model.

use serde::{Deserialize, Serialize};

use super::core::Core;
use super::rounding::{ChanceTies, Moved};
use super::settings::Transitions;

/// One rank's part of it, which a checkpoint carries.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Evidence {
    moved: Moved,
    ties: ChanceTies,
    has_had_input: bool,
}

impl Core {
    pub(super) fn evidence(&self) -> Evidence {
        Evidence { moved: self.stage.frame.rounding.moved(), ties: self.ties, has_had_input: self.has_had_input }
    }

    /// Goes on from where `evidence` was taken, with nothing counted.
    pub(super) fn restart_evidence(&mut self, evidence: Evidence) {
        (self.ties, self.has_had_input) = (evidence.ties.uncounted(), evidence.has_had_input);
        *self.stage.frame.rounding = Default::default();
        self.stage.frame.watch_delays(self.ties.is_crowded());
    }

    pub(super) fn count_evidence(&mut self, evidence: Evidence) {
        self.stage.frame.rounding.add(evidence.moved);
        self.ties = self.ties.merged(evidence.ties);
    }

    /// `takes_input` tells whether any of this rank's cells does. All ranks must call it, and get the same answer.
    pub(super) fn warnings(&self, takes_input: &dyn Fn() -> bool) -> Vec<String> {
        let has_taken = self.transitions.external + self.transitions.confluent > 0;
        let own = (self.evidence(), self.transitions, self.has_had_input && !has_taken && !takes_input());
        let ranks = self.bands.as_ref().and_then(|bands| bands.gather(own).ok()).unwrap_or_else(|| vec![own]);
        let (mut moved, mut ties, mut counts) = (Moved::default(), ChanceTies::default(), Transitions::default());
        for &(evidence, transitions, _) in &ranks {
            (moved, ties) = (moved.merged(evidence.moved), ties.merged(evidence.ties));
            counts += transitions;
        }
        let (resolution, now, events) = (self.stage.frame.resolution, self.stage.frame.now, counts.of_imminent_cells());
        let lost_input = ranks.iter().all(|&(.., is_lost)| is_lost).then(|| {
            "input reached the space, but no cell takes input, so it was dropped; a cell gets its `external` transition \
             only if `takes_input` is true for its state"
                .to_owned()
        });
        let delays = events.max(counts.reaction);
        // Cells that all step once a tick, for want of a finer one, may well be meant to step together.
        let tied = ties.warning(events, resolution, now).filter(|_| !moved.are_most_of(delays));
        [moved.warning(delays, resolution, now), tied, lost_input].into_iter().flatten().collect()
    }
}

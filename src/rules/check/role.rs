//! The functions that the engine calls, and what each may do.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Next,
    Step,
    Compute,
    Delay,
    TimeAdvance,
    Internal,
    External,
    Confluent,
    React,
    Output,
    Init,
    TakesInput,
    WakesOnChange,
    Lookahead,
    /// Its cell is the state `now`, and its one message the `old` one.
    Publishes,
    Background,
    /// The `init` of a style whose functions copy their cell.
    Prepare,
    /// Its state is the globals, and its cell the whole space.
    AfterStep,
    /// Only a model with agent fields has it, so other scripts may use the name as they like.
    Act,
    /// An expression of named numbers, and of nothing else.
    Formula,
    /// A formula that may also draw.
    InitialValue,
}

use Role::*;

/// How a function changes its cell.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Writing {
    Not,
    /// It fills the target from the state.
    Copy,
    /// The target is the cell.
    InPlace,
}

impl Role {
    /// Those that a rules file can define.
    pub(crate) const OF_CELLS: [Self; 14] = [
        Next,
        Step,
        Compute,
        Delay,
        TimeAdvance,
        Internal,
        External,
        Confluent,
        React,
        Output,
        Init,
        TakesInput,
        WakesOnChange,
        Background,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Next => "next",
            Step => "step",
            Compute => "compute",
            Delay => "delay",
            TimeAdvance => "time_advance",
            Internal => "internal",
            External => "external",
            Confluent => "confluent",
            React => "react",
            Output => "output",
            Init | Prepare => "init",
            AfterStep => "after_step",
            TakesInput => "takes_input",
            WakesOnChange => "wakes_on_change",
            Lookahead => "lookahead",
            Publishes => "publishes",
            Background => "background",
            Act => "act",
            Formula | InitialValue => "expression",
        }
    }

    pub(crate) fn parameters(self) -> &'static [&'static str] {
        match self {
            Step | WakesOnChange | Lookahead | Formula | InitialValue => &[],
            External | Confluent => &["cell", "inputs"],
            React => &["cell", "bag"],
            AfterStep => &["space"],
            Publishes => &["old", "now"],
            _ => &["cell"],
        }
    }

    pub(crate) fn suggests(self) -> bool {
        matches!(self, Internal | External | Confluent)
    }

    pub(crate) fn writing(self) -> Writing {
        match self {
            Next | Compute | Prepare => Writing::Copy,
            React | Init | Background | AfterStep | Act => Writing::InPlace,
            _ => Writing::Not,
        }
    }

    /// Whether it runs for a certain cell at a certain time.
    pub(super) fn has_site(self) -> bool {
        !matches!(self, Step | TakesInput | WakesOnChange | Lookahead | Publishes | Background | AfterStep | Formula)
    }

    pub(super) fn reads_neighbors(self) -> bool {
        matches!(self, Next | Compute | Prepare | Act | TimeAdvance | Output | Init) || self.suggests()
    }

    /// Whether it is of a multiPDEVS cell, which has influencees and an event of its own.
    pub(super) fn is_scheduled(self) -> bool {
        matches!(self, TimeAdvance | React | Output | Init) || self.suggests()
    }
}

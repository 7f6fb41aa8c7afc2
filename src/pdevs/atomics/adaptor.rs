//! Any space as one atomic: a multiPDEVS model is a PDEVS model whose transitions are its rounds.

use std::io::{Read, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};
use crate::base::field::Data;
use crate::base::time::{Resolution, Time};
use crate::pdevs::{Atomic, Event, In, Message, Out, Outbox, Ports, Saved};
use crate::space::{Share, Space};
use crate::topology::CellId;

/// What an adaptor needs of a space. Other crates cannot name it, so it is free to change.
pub trait Wrapped: Send + Sync + 'static {
    /// What its input port carries.
    type Input: Message;
    /// What its output port carries.
    type Output: Message;

    fn resolution(&self) -> Resolution;

    fn next_time(&self) -> Option<Time>;

    fn inject(&mut self, at: Time, message: &Self::Input) -> Result<()>;

    fn next_output(&mut self) -> Result<Vec<Self::Output>>;

    /// Runs the next round without evaluating output.
    fn step(&mut self) -> Result<()>;

    fn save(&self, to: &mut dyn Write) -> Result<()>;

    fn restore(&mut self, from: &mut dyn Read) -> Result<()>;
}

/// A message from or to a cell of a space.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CellMessage<T> {
    /// The cell. Input without one goes to every cell that takes input.
    pub cell: Option<CellId>,
    /// What the model takes in or puts out.
    pub value: T,
}

impl<T> CellMessage<T> {
    /// A message from or to one cell, or with `None` to all.
    pub fn new(cell: impl Into<Option<CellId>>, value: T) -> Self {
        Self { cell: cell.into(), value }
    }
}

/// A [`Space`] as an atomic, whose ports carry [`CellMessage`]s.
///
/// The space behaves as a bare one that is injected the same input. Input for a given cell costs the same however
/// large the space is.
pub struct Adaptor<S: Wrapped> {
    /// `in`: input for cells.
    pub input: In<S::Input>,
    /// `out`: the cells' output, in the order of their ids.
    pub output: Out<S::Output>,
    space: Held<S>,
}

/// Evaluating output changes no cell, but it does use the space's working memory.
struct Held<S>(Mutex<S>);

impl<S> Held<S> {
    fn get(&mut self) -> &mut S {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<S: Wrapped> Adaptor<S> {
    /// Wraps a space, which must have the resolution of the model that it joins.
    pub fn new(ports: &mut Ports, space: S) -> Self {
        Self { input: ports.input("in"), output: ports.output("out"), space: Held(Mutex::new(space)) }
    }

    /// The space, for reading its cells. Its own clock stands at its last round.
    pub fn space(&self) -> impl std::ops::Deref<Target = S> {
        self.lock()
    }

    pub(crate) fn space_mut(&mut self) -> &mut S {
        self.space.get()
    }

    fn lock(&self) -> MutexGuard<'_, S> {
        self.space.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn transit(&mut self, event: &mut Event, runs_round: bool) -> Result<()> {
        let space = self.space.get();
        event.bag(self.input).try_for_each(|message| space.inject(event.now(), message))?;
        if runs_round && space.next_time() == Some(event.now()) {
            space.step()?;
        }
        event.schedule(space.next_time());
        Ok(())
    }
}

impl<S: Wrapped> Atomic for Adaptor<S> {
    fn start(&mut self, event: &mut Event) -> Result<()> {
        let (own, models) = (self.space.get().resolution(), event.resolution());
        if own != models {
            return Err(Error::input(format!("its tick is {}, but the model's is {}", own.tick(), models.tick())));
        }
        self.transit(event, false)
    }

    fn output(&self, outbox: &mut Outbox) -> Result<()> {
        outbox.send_all(self.output, self.lock().next_output()?);
        Ok(())
    }

    fn internal(&mut self, event: &mut Event) -> Result<()> {
        self.transit(event, true)
    }

    fn external(&mut self, event: &mut Event) -> Result<()> {
        // A space that is due but was passed over by a `select` keeps the input for its own turn, or its output would
        // be lost.
        let is_due = self.space.get().next_time() == Some(event.now());
        self.transit(event, !is_due)
    }

    fn confluent(&mut self, event: &mut Event) -> Result<()> {
        self.transit(event, true)
    }

    fn state(&mut self) -> Option<&mut dyn Saved> {
        Some(&mut self.space)
    }
}

impl<S: Wrapped> Saved for Held<S> {
    fn save(&mut self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.get().save(&mut bytes).map(|()| bytes)
    }

    fn restore(&mut self, mut bytes: &[u8]) -> Result<()> {
        self.get().restore(&mut bytes)
    }
}

impl<S: Data, I: Data, O: Data> Wrapped for Space<S, I, O> {
    type Input = CellMessage<I>;
    type Output = CellMessage<O>;

    fn resolution(&self) -> Resolution {
        self.resolution()
    }

    fn next_time(&self) -> Option<Time> {
        self.next_time()
    }

    fn inject(&mut self, at: Time, message: &CellMessage<I>) -> Result<()> {
        self.queue_input(at, message.cell, message.value.clone())
    }

    fn next_output(&mut self) -> Result<Vec<CellMessage<O>>> {
        Ok(self.next_output()?.into_iter().map(|(cell, value)| CellMessage::new(cell, value)).collect())
    }

    fn step(&mut self) -> Result<()> {
        self.step_unheard().map(drop)
    }

    fn save(&self, to: &mut dyn Write) -> Result<()> {
        self.save(to)
    }

    fn restore(&mut self, from: &mut dyn Read) -> Result<()> {
        self.restore(from, Share::WHOLE)
    }
}

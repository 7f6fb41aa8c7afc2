//! Changes to the model of a running space, and the waking of cells that were at rest under the old one.

use std::sync::Arc;

use super::Space;
use super::components::Outside;
use super::engine::Engine;
use super::model::{CellDevs, Model, Rule};
use super::settings::Style;
use super::styles::cell_devs::{Configurations, Publishing};
use super::styles::multi::Multi;
use super::styles::synchronous::Synchronous;
use super::survey::{Background, try_background};
use crate::base::error::{Error, Result};
use crate::base::field::Data;
use crate::base::time::Time;

/// When cells at rest are woken.
#[derive(Clone, Copy)]
pub(crate) struct Alarm {
    /// Not before the present, and not after the next round.
    pub(crate) at: Time,
    /// That instant has ended, so that not even a delay of zero leads to another round in it.
    pub(crate) is_over: bool,
}

impl<S: Data> Space<S> {
    /// Goes on with another rule of the same type, step and phases. All cells take the next step.
    pub fn set_rule(&mut self, rule: impl Rule<State = S>) -> Result<()> {
        self.set_engine(Arc::new(Synchronous(Arc::new(rule))))
    }
}

impl<S: Data> Space<S, (), S> {
    /// Goes on with other Cell-DEVS models of the same type, for the same cells and with the same kinds of delay.
    /// All cells compute in the next round, which is at the present time.
    pub fn set_cell_devs<C: CellDevs<State = S>>(&mut self, configurations: Configurations<C>) -> Result<()> {
        self.set_engine(Arc::new(Publishing(Arc::new(configurations))))
    }
}

impl<S: Data, I: Data, O: Data> Space<S, I, O> {
    /// Goes on with another model of the same type. Passive cells are asked for their time advance again, and pending
    /// events keep their times.
    pub fn set_model(&mut self, model: impl Model<State = S, Input = I, Output = O>) -> Result<()> {
        self.set_engine(Arc::new(Multi(Arc::new(model))))
    }

    fn set_engine(&mut self, engine: Arc<dyn Engine<S, I, O>>) -> Result<()> {
        self.retune(Some(engine))?;
        self.wake(Alarm { at: self.now(), is_over: false })
    }

    /// Takes up new parameters, with the model that has them unless the present one reads them itself.
    pub(crate) fn retune(&mut self, engine: Option<Arc<dyn Engine<S, I, O>>>) -> Result<()> {
        let store = &mut self.store;
        store.core().stage.frame.check()?;
        if let Some(engine) = engine {
            if engine.steps() != store.engine.steps() || !engine.succeed(&mut store.world) {
                return Err(Error::input("a model can give way only to one of its type, with its steps and delays"));
            }
            store.successor = Some(engine);
        }
        let layout = &store.core().stage.layout;
        if layout.row_count() as u64 >= layout.topology.bounds().volume() {
            // Otherwise the background would have to be tried at every change.
            store.may_release = false;
            return Ok(());
        }
        let outside: Outside<S> = store.outside().clone();
        let engine = store.successor.as_ref().unwrap_or(&store.engine).clone();
        match try_background(&*engine, &mut store.core_mut().stage, &outside) {
            Background::Resting { takes_input } => store.background_takes_input |= takes_input,
            Background::Restless => self.hold_every_cell(),
        }
        self.core().stage.frame.check()
    }

    fn hold_every_cell(&mut self) {
        self.store.may_release = false;
        if self.core().stage.layout.row_count() as u64 != self.topology().bounds().volume() {
            self.store.grow_everywhere();
        }
    }

    pub(crate) fn wake(&mut self, alarm: Alarm) -> Result<()> {
        self.store.core_mut().stage.frame.move_to(alarm.at);
        // Each of these cells computes, and its clock shows that afterwards.
        if self.core().stage.style == Style::CellDevs {
            self.hold_every_cell();
        }
        self.core().stage.frame.check()?;
        self.store.running.wake(&mut self.store.world, alarm);
        self.settle()
    }
}

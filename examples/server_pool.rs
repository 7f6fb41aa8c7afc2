//! Dynamic structure: a pool that gains servers while its queue is long, and drops the idle ones.
//!
//! ```text
//! generator --> pool --> server 0 --+
//!                ^  +--> server 1 --+     cargo run --example server_pool
//!                +------------------+
//! ```

use std::collections::VecDeque;

use cellspace::atomics::{Generator, Processor, Transducer};
use cellspace::pdevs::{Atomic, CoupledModel, Event, Handle, In, Out, Outbox, Saved, Simulator, Structure, Template};
use cellspace::{NEVER, Result};
use serde::{Deserialize, Serialize};

/// A server is added when more jobs than this are waiting.
const LONGEST_QUEUE: usize = 3;
const MOST_SERVERS: usize = 8;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct PoolState {
    pub(crate) queue: VecDeque<u64>,
    /// The server at each of the pool's outputs, and the job that it has.
    servers: [Option<(Handle<Processor>, Option<u64>)>; MOST_SERVERS],
    pub(crate) finished: u64,
}

pub(crate) struct Pool {
    arrivals: In<u64>,
    done: In<u64>,
    outputs: [Out<u64>; MOST_SERVERS],
    server: Template<Processor>,
    pub(crate) state: PoolState,
}

impl PoolState {
    pub(crate) fn size(&self) -> usize {
        self.servers.iter().flatten().count()
    }

    fn idle_place(&self) -> Option<usize> {
        self.servers.iter().position(|server| matches!(server, Some((_, None))))
    }

    /// The place of the server that gets a job next, and that job.
    fn next_dispatch(&self) -> Option<(usize, u64)> {
        self.idle_place().zip(self.queue.front().copied())
    }
}

impl Atomic for Pool {
    fn time_advance(&self) -> f64 {
        if self.state.next_dispatch().is_some() { 0.0 } else { NEVER }
    }

    fn output(&self, outbox: &mut Outbox) -> Result<()> {
        if let Some((place, job)) = self.state.next_dispatch() {
            outbox.send(self.outputs[place], job);
        }
        Ok(())
    }

    fn internal(&mut self, event: &mut Event) -> Result<()> {
        if let Some((_, job)) = self.state.idle_place().and_then(|place| self.state.servers[place].as_mut()) {
            *job = self.state.queue.pop_front();
        }
        event.restructure();
        Ok(())
    }

    fn external(&mut self, event: &mut Event) -> Result<()> {
        self.state.queue.extend(event.bag(self.arrivals));
        for &done in event.bag(self.done) {
            self.state.finished += 1;
            self.state.servers.iter_mut().flatten().for_each(|(_, job)| _ = job.take_if(|job| *job == done));
        }
        event.restructure();
        Ok(())
    }

    fn restructure(&mut self, structure: &mut Structure) -> Result<()> {
        let state = &mut self.state;
        while state.queue.is_empty()
            && let Some((server, _)) = state.idle_place().and_then(|place| state.servers[place].take())
        {
            structure.remove(server)?;
        }
        let is_short_handed = state.queue.len() > if state.size() == 0 { 0 } else { LONGEST_QUEUE };
        if is_short_handed
            && state.idle_place().is_none()
            && let Some(place) = state.servers.iter().position(Option::is_none)
        {
            let server = structure.add(structure.parent(), &format!("server {place}"), self.server)?;
            structure.couple(self.outputs[place], structure[server].input)?;
            structure.couple(structure[server].output, self.done)?;
            state.servers[place] = Some((server, None));
            structure.reschedule();
        }
        Ok(())
    }

    fn state(&mut self) -> Option<&mut dyn Saved> {
        Some(&mut self.state)
    }
}

/// A job arrives every time unit until 40, and takes 4.5 to serve.
pub(crate) fn build() -> Result<(Simulator, Handle<Pool>)> {
    let mut model = CoupledModel::new();
    let server = model.template(|ports| Processor::new(ports, 4.5));
    let generator = model.add(CoupledModel::ROOT, "generator", |ports| Generator::new(ports, 1.0))?;
    let timer = model.add(CoupledModel::ROOT, "timer", |ports| Transducer::<u64>::new(ports, 40.0))?;
    let pool = model.add(CoupledModel::ROOT, "pool", |ports| Pool {
        arrivals: ports.input("arrivals"),
        done: ports.input("done"),
        outputs: std::array::from_fn(|place| ports.output(&format!("out {place}"))),
        server,
        state: PoolState::default(),
    })?;
    model.couple(model[generator].output, model[pool].arrivals)?;
    model.couple(model[timer].stop, model[generator].stop)?;
    Ok((Simulator::new(model)?, pool))
}

pub(crate) fn main() -> Result<()> {
    let (mut simulator, pool) = build()?;
    println!("time  waiting  servers  finished");
    for time in (0..=50).step_by(5) {
        simulator.run_until(simulator.resolution().time(time.into())?)?;
        let state = &simulator[pool].state;
        println!("{time:4}  {:7}  {:7}  {:8}", state.queue.len(), state.size(), state.finished);
    }
    Ok(())
}

//! Exchanges over MPI.

use std::sync::{Mutex, PoisonError};

use mpi::Threading;
use mpi::environment::Universe;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

use super::{Ranks, Transport};
use crate::base::error::{Error, Result};

/// Every pair of ranks swaps an envelope: a message's length, and the message too if it fits.
/// Agreeing on a time thus takes one step, and only neighbours send each other more.
const ENVELOPE: usize = 64;
const LENGTH: usize = size_of::<u64>();
/// MPI counts in 32 bits.
const LONGEST_PIECE: usize = 1 << 30;

/// MPI ends when this is dropped, which waits for the other ranks. The lock keeps to one call at a time.
struct Mpi(Mutex<Option<Universe>>);

pub(super) fn join() -> Result<Ranks> {
    let (universe, threading) = mpi::initialize_with_threading(Threading::Serialized)
        .ok_or_else(|| Error::run("MPI has already been started in this process"))?;
    if threading < Threading::Serialized {
        return Err(Error::run("this MPI library cannot be called from a thread pool")
            .help("use one that supports MPI_THREAD_SERIALIZED"));
    }
    let world = universe.world();
    let (rank, count) = (world.rank() as usize, world.size() as usize);
    Ok(Ranks::new(rank, count, Box::new(Mpi(Mutex::new(Some(universe))))))
}

fn fits(length: usize) -> bool {
    length <= ENVELOPE - LENGTH
}

impl Transport for Mpi {
    fn all_to_all(&self, messages: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
        let universe = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let world = universe.as_ref().expect("MPI runs until it is dropped").world();
        let mut sent = vec![0_u8; ENVELOPE * messages.len()];
        for (envelope, message) in sent.chunks_mut(ENVELOPE).zip(&messages) {
            envelope[..LENGTH].copy_from_slice(&(message.len() as u64).to_le_bytes());
            if fits(message.len()) {
                envelope[LENGTH..][..message.len()].copy_from_slice(message);
            }
        }
        let mut envelopes = vec![0_u8; sent.len()];
        world.all_to_all_into(&sent[..], &mut envelopes[..]);

        mpi::request::scope(|scope| {
            let long = (0..).zip(&messages).filter(|(_, message)| !fits(message.len()));
            let pieces = long.flat_map(|(rank, message)| message.chunks(LONGEST_PIECE).map(move |piece| (rank, piece)));
            let sends: Vec<_> =
                pieces.map(|(rank, piece)| world.process_at_rank(rank).immediate_send(scope, piece)).collect();
            let receive = |(rank, envelope): (i32, &[u8])| {
                let length = u64::from_le_bytes(std::array::from_fn(|byte| envelope[byte])) as usize;
                if fits(length) {
                    return envelope[LENGTH..][..length].to_vec();
                }
                let mut message = vec![0; length];
                message.chunks_mut(LONGEST_PIECE).for_each(|piece| _ = world.process_at_rank(rank).receive_into(piece));
                message
            };
            let received = (0..).zip(envelopes.chunks(ENVELOPE)).map(receive).collect();
            sends.into_iter().for_each(|send| send.wait_without_status());
            received
        })
    }
}

impl Drop for Mpi {
    /// After a panic the others may never come. Leaving without a goodbye makes the launcher end them.
    fn drop(&mut self) {
        if std::thread::panicking() {
            std::mem::forget(self.0.get_mut().unwrap_or_else(PoisonError::into_inner).take());
        }
    }
}

//! The processes that share a run, and the one way in which they talk: an exchange in which all take part.
//!
//! A rank that fails takes part in one more exchange, with its error in place of its messages. Whichever exchange the
//! others have come to then returns that error, so no rank is left waiting and no step needs a check of its own.

#[cfg(feature = "mpi")]
mod mpi;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::base::error::{Error, ErrorKind, Result};

/// The variables in which Open MPI, MPICH and Slurm tell a process how many were started with it.
const SIZE_VARIABLES: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"];

/// Those in which Slurm and PBS tell a job how many tasks it has.
const JOB_VARIABLES: [&str; 2] = ["SLURM_NTASKS", "PBS_NP"];

/// Carries one message from every rank to every rank.
pub(crate) trait Transport: Send + Sync {
    /// Sends `messages[r]` to rank `r`, and returns what each rank sent here.
    fn all_to_all(&self, messages: Vec<Vec<u8>>) -> Vec<Vec<u8>>;
}

/// This process's place among those that share a run. By default it is alone.
#[derive(Clone, Default)]
pub(crate) struct Ranks(Option<Arc<Membership>>);

struct Membership {
    rank: usize,
    count: usize,
    transport: Box<dyn Transport>,
    /// Whether an exchange has carried an error, which all ranks then know.
    has_failed: AtomicBool,
    traffic: Mutex<Traffic>,
}

/// What a rank's exchanges have cost.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Traffic {
    exchanges: u64,
    /// Sent to other ranks.
    bytes: u64,
    /// Waiting for slower ranks is included.
    seconds: f64,
}

impl Ranks {
    #[cfg(any(test, feature = "mpi"))]
    pub(crate) fn new(rank: usize, count: usize, transport: Box<dyn Transport>) -> Self {
        let (has_failed, traffic) = Default::default();
        Self(Some(Arc::new(Membership { rank, count, transport, has_failed, traffic })))
    }

    /// Joins the processes that `mpirun` or `srun` started along with this one, if it started any. Call it once.
    pub(crate) fn join() -> Result<Self> {
        let launched = |variable: &&str| std::env::var(variable).ok()?.parse::<usize>().ok().filter(|&count| count > 1);
        #[cfg(feature = "mpi")]
        return SIZE_VARIABLES.iter().find_map(launched).map_or(Ok(Self::default()), |_| mpi::join());
        // The tasks of a Slurm step may well be meant as separate runs.
        #[cfg(not(feature = "mpi"))]
        match SIZE_VARIABLES[..2].iter().find_map(launched) {
            Some(count) => Err(Error::input(format!("{count} ranks were started, but this build has no MPI"))
                .help("install it with `--features mpi`")),
            None => Ok(Self::default()),
        }
    }

    pub(crate) fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |group| group.rank)
    }

    pub(crate) fn count(&self) -> usize {
        self.0.as_ref().map_or(1, |group| group.count)
    }

    /// Whether this is the rank that prints, and writes what there is only one of.
    pub(crate) fn is_first(&self) -> bool {
        self.rank() == 0
    }

    /// The threads to use when the user does not say. Ranks are usually started one for each core.
    pub(crate) fn usual_threads(&self) -> Option<usize> {
        self.0.as_ref().map(|_| 1)
    }

    /// What is amiss with the way in which a run on so many threads was started. All ranks must call it.
    pub(crate) fn launch_warning(&self, threads: Option<usize>) -> Result<Option<String>> {
        let number = |variable: &str| std::env::var(variable).ok()?.parse().ok();
        let processors = std::thread::available_parallelism().map_or(usize::MAX, usize::from);
        let own = match self.count() {
            1 => unused_tasks(number).filter(|_| cfg!(feature = "mpi")),
            _ => bound_threads(threads.unwrap_or(1), processors),
        };
        Ok(self.gather(own)?.into_iter().flatten().next().filter(|_| self.is_first()))
    }

    /// The cost of this rank's exchanges so far; none if it is alone.
    pub(crate) fn traffic(&self) -> Option<Traffic> {
        self.0.as_ref()?.traffic.lock().ok().map(|traffic| *traffic)
    }

    /// Sends `messages[r]` to rank `r`, and returns what each rank sent here. Every rank must call it.
    pub(crate) fn exchange(&self, mut messages: Vec<Vec<u8>>) -> Result<Vec<Vec<u8>>> {
        let Some(group) = &self.0 else { return Ok(messages) };
        messages.iter_mut().for_each(|message| message.push(SOUND));
        group.exchange(messages)
    }

    /// Every rank's value, in the order of the ranks.
    pub(crate) fn gather<T: Serialize + DeserializeOwned>(&self, value: T) -> Result<Vec<T>> {
        if self.0.is_none() {
            return Ok(vec![value]);
        }
        let garbled = |cause| Error::run(format!("the ranks do not understand each other: {cause}"));
        let received = self.exchange(vec![postcard::to_stdvec(&value).map_err(garbled)?; self.count()])?;
        received.iter().map(|bytes| postcard::from_bytes(bytes).map_err(garbled)).collect()
    }

    /// Whether `flag` is set on any rank.
    #[inline]
    pub(crate) fn any(&self, flag: bool) -> Result<bool> {
        if self.0.is_none() { Ok(flag) } else { Ok(self.gather(flag)?.contains(&true)) }
    }

    /// Waits until every rank has come this far.
    pub(crate) fn meet(&self) -> Result<()> {
        self.any(false).map(drop)
    }

    /// Tells the other ranks of a failure, unless they know of one. Returns the error that all ranks then have.
    pub(crate) fn share(&self, error: Error) -> Error {
        let Some(group) = self.0.as_ref().filter(|group| !group.has_failed.load(Ordering::Relaxed)) else {
            return error;
        };
        let mut message = error.to_string().into_bytes();
        message.push(if error.kind() == ErrorKind::Input { BAD_INPUT } else { FAILED });
        let shared = group.exchange(vec![message; group.count]).err();
        shared.filter(|shared| shared.message() != error.to_string()).unwrap_or(error)
    }

    /// Makes an outcome a failure on all ranks if it is one on any.
    pub(crate) fn agree<T>(&self, outcome: Result<T>) -> Result<T> {
        outcome.and_then(|value| self.meet().map(|()| value)).map_err(|error| self.share(error))
    }
}

/// For a process by itself, in a job that was given several tasks.
fn unused_tasks(number: impl Fn(&str) -> Option<usize>) -> Option<String> {
    let is_launched = SIZE_VARIABLES.iter().any(|variable| number(variable).is_some());
    let tasks =
        JOB_VARIABLES.iter().find_map(|variable| number(variable)).filter(|&tasks| tasks > 1 && !is_launched)?;
    Some(format!(
        "the job has {tasks} tasks, but this is a single process; start it with `mpirun -n {tasks}` or `srun`"
    ))
}

/// One core shows as one processor, or two with simultaneous multithreading.
fn bound_threads(threads: usize, processors: usize) -> Option<String> {
    (threads > processors && processors <= 2).then(|| {
        format!(
            "a rank's {threads} threads are bound to {processors} processor(s); give `mpirun` the flag `--bind-to none`, \
             or `srun` the flag `--cpus-per-task={threads}`"
        )
    })
}

impl std::fmt::Debug for Ranks {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "rank {} of {}", self.rank(), self.count())
    }
}

/// The last byte of every message says what it is.
const SOUND: u8 = 0;
const FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;

impl Membership {
    fn exchange(&self, messages: Vec<Vec<u8>>) -> Result<Vec<Vec<u8>>> {
        let (start, bytes) = (Instant::now(), messages.iter().map(Vec::len).sum::<usize>() - messages[self.rank].len());
        let mut received = self.transport.all_to_all(messages);
        if let Ok(mut traffic) = self.traffic.lock() {
            traffic.exchanges += 1;
            traffic.bytes += bytes as u64;
            traffic.seconds += start.elapsed().as_secs_f64();
        }
        let Some(rank) = received.iter().position(|message| message.last() != Some(&SOUND)) else {
            received.iter_mut().for_each(|message| _ = message.pop());
            return Ok(received);
        };
        self.has_failed.store(true, Ordering::Relaxed);
        let is_general = received.iter().all(|message| *message == received[rank]);
        let (kind, text) = (received[rank].pop(), String::from_utf8_lossy(&received[rank]).into_owned());
        let error = if kind == Some(BAD_INPUT) { Error::input(text) } else { Error::run(text) };
        Err(if is_general { error } else { error.context(format_args!("on rank {rank}")) })
    }
}

#[test]
fn a_launch_that_wastes_its_job_is_told_what_mends_it() {
    let job = |set: &[(&str, usize)]| unused_tasks(|name| set.iter().find(|pair| pair.0 == name).map(|pair| pair.1));
    assert!(job(&[("SLURM_NTASKS", 8)]).unwrap().contains("mpirun -n 8"));
    assert_eq!([job(&[]), job(&[("SLURM_NTASKS", 1)]), job(&[("PBS_NP", 8), ("PMI_SIZE", 1)])], [None, None, None]);
    assert!(bound_threads(8, 1).unwrap().contains("--bind-to none"));
    assert_eq!([bound_threads(1, 1), bound_threads(2, 2), bound_threads(16, 8)], [None, None, None]);
}

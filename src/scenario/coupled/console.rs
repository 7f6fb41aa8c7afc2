//! The outermost model's ports on stdin and stdout, so that another program can drive it.

use std::collections::VecDeque;
use std::io::{BufRead, BufWriter, Read, Stdout, Write};
use std::sync::mpsc::{Receiver, RecvTimeoutError, TryRecvError, sync_channel};
use std::time::Duration;

use super::lines::{self, JsonLine, OuterPort};
use super::packet::Packet;
use crate::base::error::{Error, Result};
use crate::base::monitor::Monitor;
use crate::base::time::{Resolution, Time};
use crate::pdevs::{In, Out, Simulator};

const LONGEST_LINE: u64 = 1 << 20;
/// How many lines may be read ahead of the run.
const MOST_WAITING: usize = 4096;
/// How often a wait for input looks for a signal.
const NAP: Duration = Duration::from_millis(20);

type DueLine = (Time, Option<(In<Packet>, Packet)>);

/// In real time, input is taken as it comes. Otherwise the run is in lock-step with it: an instant is over only when a
/// later line has come, or the input has ended.
pub(super) struct Console {
    inputs: Vec<OuterPort<In<Packet>>>,
    outputs: Vec<OuterPort<Out<Packet>>>,
    resolution: Resolution,
    is_live: bool,
    until: Time,
    /// None once the input has ended.
    stdin: Option<Receiver<std::io::Result<Vec<u8>>>>,
    stdout: BufWriter<Stdout>,
    monitor: Monitor,
    lines_read: u64,
    /// The time of the last line that was read in lock-step.
    latest: Time,
    /// In time order.
    waiting: VecDeque<DueLine>,
}

impl Console {
    pub(super) fn new(
        inputs: Vec<OuterPort<In<Packet>>>,
        outputs: Vec<OuterPort<Out<Packet>>>,
        resolution: Resolution,
        until: Option<Time>,
    ) -> Result<Self> {
        inputs.iter().try_for_each(OuterPort::check_keys)?;
        outputs.iter().try_for_each(OuterPort::check_keys)?;
        let (stdin, stdout) = ((!inputs.is_empty()).then(read_stdin), BufWriter::new(std::io::stdout()));
        let (until, waiting) = (until.unwrap_or(Time::NEVER), VecDeque::new());
        Ok(Self {
            inputs,
            outputs,
            resolution,
            is_live: false,
            until,
            stdin,
            stdout,
            monitor: Monitor::current(),
            lines_read: 0,
            latest: Time::ZERO,
            waiting,
        })
    }

    pub(super) fn takes_input(&self) -> bool {
        !self.inputs.is_empty()
    }

    /// When the next line is due, or may be.
    pub(super) fn next_time(&self) -> Option<Time> {
        let unread = (self.stdin.is_some() && !self.is_live).then_some(self.latest);
        self.waiting.front().map(|&(time, _)| time).or(unread)
    }

    /// Injects the messages for `now`. Says whether a line without one follows them, which wants an answer.
    pub(super) fn feed(&mut self, simulator: &mut Simulator, now: Time) -> Result<bool> {
        loop {
            if self.waiting.is_empty() && !self.is_live {
                self.await_line()?;
            }
            match self.waiting.pop_front_if(|&mut (time, _)| time == now) {
                Some((_, Some((port, packet)))) => simulator.inject(now, port, packet)?,
                Some((_, None)) => return Ok(true),
                None => return Ok(false),
            }
        }
    }

    /// Tells the other program that all output up to `now` has been printed.
    pub(super) fn acknowledge(&mut self, now: Time) -> Result<()> {
        if now >= self.until {
            self.stdin = None;
        }
        writeln!(self.stdout, "{}", serde_json::json!({ "time": self.resolution.units(now) })).map_err(cannot_print)
    }

    /// Prints the output of the last round.
    pub(super) fn print(&mut self, simulator: &Simulator) -> Result<()> {
        let time = self.resolution.units(simulator.now());
        for output in &self.outputs {
            for packet in simulator.outputs(output.port) {
                writeln!(self.stdout, "{}", output.print(time, packet)).map_err(cannot_print)?;
            }
        }
        Ok(())
    }

    pub(super) fn flush(&mut self) -> Result<()> {
        self.stdout.flush().map_err(cannot_print)
    }

    /// Queues the lines that have come, none before `earliest`, and says whether more may. It ends lock-step.
    pub(super) fn take_live_input(&mut self, earliest: Time, clock: Time) -> Result<bool> {
        self.is_live = true;
        while self.waiting.len() < MOST_WAITING
            && let Some(stdin) = &self.stdin
        {
            match stdin.try_recv() {
                Ok(bytes) => {
                    let Some(JsonLine { time, message }) = self.parse(bytes)? else { continue };
                    let time = time.unwrap_or(clock).max(earliest);
                    self.waiting.insert(self.waiting.partition_point(|&(other, _)| other <= time), (time, message));
                }
                Err(TryRecvError::Empty) => break,
                Err(TryRecvError::Disconnected) => self.stdin = None,
            }
        }
        Ok(self.stdin.is_some())
    }

    fn await_line(&mut self) -> Result<()> {
        while let Some(stdin) = &self.stdin {
            let received = match stdin.try_recv() {
                Ok(bytes) => Ok(bytes),
                Err(_) => {
                    self.stdout.flush().map_err(cannot_print)?;
                    stdin.recv_timeout(NAP)
                }
            };
            match received {
                Ok(bytes) => {
                    let Some(JsonLine { time, message }) = self.parse(bytes)? else { continue };
                    return self.queue_in_step(time.unwrap_or(self.latest), message);
                }
                Err(RecvTimeoutError::Timeout) if !self.monitor.is_stopped() => {}
                // The run must come back to see the signal, so it is given one more instant.
                Err(RecvTimeoutError::Timeout) => {
                    self.latest = Time(self.latest.0 + 1);
                    break;
                }
                Err(RecvTimeoutError::Disconnected) => self.stdin = None,
            }
        }
        Ok(())
    }

    fn queue_in_step(&mut self, time: Time, message: Option<(In<Packet>, Packet)>) -> Result<()> {
        if time < self.latest {
            let [time, latest] = [time, self.latest].map(|time| self.resolution.units(time));
            return Err(self.locate(Error::input(format!("the time {time} comes after a line for {latest}"))));
        }
        self.latest = time;
        self.waiting.push_back((time, message));
        Ok(())
    }

    /// None for a blank line.
    fn parse(&mut self, bytes: std::io::Result<Vec<u8>>) -> Result<Option<JsonLine<In<Packet>>>> {
        self.lines_read += 1;
        let parse = || {
            let bytes = bytes.map_err(|cause| Error::run(format!("cannot read the input: {cause}")))?;
            if bytes.len() as u64 > LONGEST_LINE {
                return Err(Error::input(format!("a line may have at most {LONGEST_LINE} bytes")));
            }
            let text = str::from_utf8(&bytes).map_err(|_| Error::input("JSON Lines must be UTF-8"))?;
            let text = text.trim_start_matches('\u{feff}').trim();
            (!text.is_empty()).then(|| lines::parse(text, &self.inputs, self.resolution)).transpose()
        };
        parse().map_err(|error| self.locate(error))
    }

    fn locate(&self, error: Error) -> Error {
        error.in_place(format_args!("stdin:{}", self.lines_read))
    }
}

fn cannot_print(cause: std::io::Error) -> Error {
    Error::run(format!("cannot write to stdout: {cause}"))
}

/// Reading has a thread of its own, so that the run can go on, or stop on a signal, while no line comes.
fn read_stdin() -> Receiver<std::io::Result<Vec<u8>>> {
    let (sender, receiver) = sync_channel(64);
    std::thread::spawn(move || {
        let mut stdin = std::io::stdin().lock();
        loop {
            let mut line = Vec::new();
            let read = (&mut stdin).take(LONGEST_LINE + 1).read_until(b'\n', &mut line);
            if matches!(read, Ok(0)) || sender.send(read.map(|_| line)).is_err() {
                break;
            }
        }
    });
    receiver
}

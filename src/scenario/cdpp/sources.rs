//! Where input comes from: generators, and a file of events.

use std::sync::Arc;

use super::links::{TOP, Wiring};
use super::{CdppFile, beside};
use crate::base::error::Result;
use crate::base::field::Value;
use crate::base::random::{Draw, Seed, name_key};
use crate::io::cdpp::{Section, events};
use crate::io::{read_text, warn};
use crate::pdevs::atomics::Replay;
use crate::pdevs::{Atomic, Event, Out, Outbox, Ports, Saved};
use crate::scenario::Context;
use crate::scenario::coupled::{Packet, PacketType, Part, PortSpec, Typing};

/// An atomic with one port, `out`.
pub(super) struct NamedSource<'a> {
    pub(super) name: &'a str,
    pub(super) caption: &'static str,
    pub(super) part: Box<dyn Part>,
}

/// Gives a number of seconds.
type Interval = Arc<dyn Fn(Draw) -> f64 + Send + Sync>;

/// What a generator's section says.
#[derive(Clone)]
struct GeneratorKeys {
    signal: usize,
    initial: f64,
    increment: f64,
    interval: Interval,
    seed: Seed,
    stream: u64,
}

/// Sends its first value at time 0.
struct CdppGenerator {
    keys: GeneratorKeys,
    output: Out<Packet>,
    sent: u64,
}

/// Packets with their times.
struct EventFile(Vec<(f64, Packet)>);

impl Part for GeneratorKeys {
    fn ports(&self) -> Vec<PortSpec> {
        vec![PortSpec::output("out", Typing::Inferred)]
    }

    fn build(&self, ports: &mut Ports, _: &[PacketType]) -> Result<Box<dyn Atomic>> {
        Ok(Box::new(CdppGenerator { keys: self.clone(), output: ports.output("out"), sent: 0 }))
    }
}

impl Part for EventFile {
    fn ports(&self) -> Vec<PortSpec> {
        vec![PortSpec::output("out", Typing::Inferred)]
    }

    fn build(&self, ports: &mut Ports, _: &[PacketType]) -> Result<Box<dyn Atomic>> {
        Ok(Box::new(Replay::new(ports, self.0.clone())))
    }
}

/// With the fields of a space's input.
fn packet(signal: usize, value: f64) -> Packet {
    let number = if value.is_nan() { 0.0 } else { value };
    Packet::of([Value::Int(signal as i64), Value::Float(number), Value::Int(value.is_nan().into())])
}

impl Atomic for CdppGenerator {
    fn time_advance(&self) -> f64 {
        let GeneratorKeys { interval, seed, stream, .. } = &self.keys;
        let seconds = if self.sent == 0 { 0.0 } else { interval(seed.draw(*stream, self.sent, 0)) };
        (1000.0 * seconds.abs()).round()
    }

    fn output(&self, outbox: &mut Outbox) -> Result<()> {
        let GeneratorKeys { signal, initial, increment, .. } = self.keys;
        outbox.send(self.output, packet(signal, initial + increment * self.sent as f64));
        Ok(())
    }

    fn internal(&mut self, _: &mut Event) -> Result<()> {
        self.sent += 1;
        Ok(())
    }

    fn state(&mut self) -> Option<&mut dyn Saved> {
        Some(&mut self.sent)
    }
}

fn generator<'a>(file: &CdppFile<'a>, section: &Section<'a>, signal: usize, seed: u64) -> Result<NamedSource<'a>> {
    let needed = |key: &str| {
        section.word(key).ok_or_else(|| file.text.error(section.name, format!("this generator needs `{key}`")))
    };
    let number = |word: &str| {
        word.parse()
            .ok()
            .filter(|number: &f64| number.abs() < 1e12)
            .ok_or_else(|| file.text.error(word, "a number below 10^12 is needed here"))
    };
    let [value, mean, deviation] = ["value", "mean", "deviation"].map(|key| needed(key).and_then(number));
    let interval: Interval = match needed("distribution")? {
        "constant" => value.map(|value| Arc::new(move |_| value))?,
        "exponential" => mean.map(|mean| Arc::new(move |draw: Draw| mean * draw.exponential()))?,
        "poisson" => mean.map(|mean| Arc::new(move |draw: Draw| draw.poisson(mean.abs()).unwrap_or(0) as f64))?,
        "normal" => {
            let (mean, deviation) = (mean?, deviation?);
            Arc::new(move |draw| mean + deviation * draw.normal())
        }
        other => return Err(file.text.error(other, "a distribution is constant, exponential, normal or poisson")),
    };
    let (initial, increment) =
        (section.word("initial").map_or(Ok(0.0), number)?, section.word("increment").map_or(Ok(1.0), number)?);
    let (seed, stream) = (Seed::new(seed), name_key(section.name));
    let part = Box::new(GeneratorKeys { signal, initial, increment, interval, seed, stream });
    Ok(NamedSource { name: section.name, caption: "generator", part })
}

pub(super) fn read<'a>(
    context: &mut Context<'_>,
    file: &CdppFile<'a>,
    links: &Wiring<'a>,
) -> Result<Vec<NamedSource<'a>>> {
    let (scenario, mut sources) = (context.scenario, Vec::new());
    let of = |component: &'a str| {
        links.signals.iter().enumerate().filter(move |(_, signal)| signal.from.component == component)
    };
    for section in &links.generators {
        for (number, _) in of(section.name).filter(|(_, signal)| !signal.to.is_empty()) {
            sources.push(generator(file, section, number, context.settings.seed)?);
        }
    }
    if let Some(node) = scenario.root.get("events") {
        let (numbers, ports): (Vec<_>, Vec<_>) = of(TOP).map(|(number, signal)| (number, signal.from.port)).unzip();
        let events = events(&read_text(&context.path(node)?)?, &ports)?;
        let events = events.into_iter().map(|(time, port, value)| (time, packet(numbers[port], value))).collect();
        sources.push(NamedSource { name: TOP, caption: "events", part: Box::new(EventFile(events)) });
    } else if let Some((_, path)) =
        beside(&scenario.file, "ev").first().filter(|_| of(TOP).any(|(_, signal)| !signal.to.is_empty()))
    {
        let name = path.file_name().unwrap_or_default().display();
        warn(format_args!("the model's inputs get no events; `--set events={name}` does what CD++'s `-e` does"));
    }
    Ok(sources)
}

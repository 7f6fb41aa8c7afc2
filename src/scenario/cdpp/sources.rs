//! Where input comes from: generators, and a file of events.

use super::links::{Links, TOP};
use super::{CdppFile, beside};
use crate::base::error::Result;
use crate::base::field::Value;
use crate::base::random::{Draw, Seed, name_key};
use crate::io::cdpp::{Section, events};
use crate::io::{read_text, warn};
use crate::pdevs::atomics::Replay;
use crate::pdevs::{Atomic, Event, Out, Outbox, Ports, Saved};
use crate::scenario::Context;
use crate::scenario::coupled::{NamedSource, Packet};

/// Gives a number of seconds.
type Interval = Box<dyn Fn(Draw) -> f64 + Send + Sync>;

/// Sends its first value at time 0.
struct CdppGenerator {
    output: Out<Packet>,
    signal: usize,
    initial: f64,
    increment: f64,
    interval: Interval,
    seed: Seed,
    stream: u64,
    sent: u64,
}

/// With the fields of a space's input.
fn packet(signal: usize, value: f64) -> Packet {
    let number = if value.is_nan() { 0.0 } else { value };
    Packet::of([Value::Int(signal as i64), Value::Float(number), Value::Int(value.is_nan().into())])
}

impl Atomic for CdppGenerator {
    fn time_advance(&self) -> f64 {
        let seconds = if self.sent == 0 { 0.0 } else { (self.interval)(self.seed.draw(self.stream, self.sent, 0)) };
        (1000.0 * seconds.abs()).round()
    }

    fn output(&self, outbox: &mut Outbox) -> Result<()> {
        outbox.send(self.output, packet(self.signal, self.initial + self.increment * self.sent as f64));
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

fn generator<'a>(file: &CdppFile<'a>, section: &Section<'a>, signal: usize, seed: u64) -> Result<NamedSource> {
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
        "constant" => value.map(|value| Box::new(move |_| value))?,
        "exponential" => mean.map(|mean| Box::new(move |draw: Draw| mean * draw.exponential()))?,
        "poisson" => mean.map(|mean| Box::new(move |draw: Draw| draw.poisson(mean.abs()).unwrap_or(0) as f64))?,
        "normal" => {
            let (mean, deviation) = (mean?, deviation?);
            Box::new(move |draw| mean + deviation * draw.normal())
        }
        other => return Err(file.text.error(other, "a distribution is constant, exponential, normal or poisson")),
    };
    let (initial, increment) =
        (section.word("initial").map_or(Ok(0.0), number)?, section.word("increment").map_or(Ok(1.0), number)?);
    let (seed, stream) = (Seed::new(seed), name_key(section.name));
    let make = move |ports: &mut Ports| -> Box<dyn Atomic> {
        Box::new(CdppGenerator {
            output: ports.output("out"),
            signal,
            initial,
            increment,
            interval,
            seed,
            stream,
            sent: 0,
        })
    };
    Ok((section.name.to_owned(), Box::new(make)))
}

pub(super) fn read<'a>(context: &mut Context<'_>, file: &CdppFile<'a>, links: &Links<'a>) -> Result<Vec<NamedSource>> {
    let (scenario, mut sources) = (context.scenario, Vec::new());
    let of = |component: &'a str| {
        links.origins.iter().enumerate().filter(move |(_, origin)| origin.from.component == component)
    };
    for section in &links.generators {
        for (signal, _) in of(section.name).filter(|(_, origin)| !origin.to.is_empty()) {
            sources.push(generator(file, section, signal, context.settings.seed)?);
        }
    }
    if let Some(node) = scenario.root.get("events") {
        let (signals, ports): (Vec<_>, Vec<_>) = of(TOP).map(|(signal, origin)| (signal, origin.from.port)).unzip();
        let events = events(&read_text(&context.path(node)?)?, &ports)?;
        let events = events.into_iter().map(|(time, port, value)| (time, packet(signals[port], value))).collect();
        sources.push((TOP.to_owned(), Box::new(move |ports| Box::new(Replay::new(ports, events)))));
    } else if let Some((_, path)) =
        beside(&scenario.file, "ev").first().filter(|_| of(TOP).any(|(_, origin)| !origin.to.is_empty()))
    {
        let name = path.file_name().unwrap_or_default().display();
        warn(format_args!("the model's inputs get no events; `--set events={name}` does what CD++'s `-e` does"));
    }
    Ok(sources)
}

//! The DEVStone models, shared with the benchmark.

use cellspace::pdevs::{Atomic, Component, CoupledModel, Event, Handle, In, Out, Outbox, Simulator};
use cellspace::{NEVER, Result, Time};

/// Passes on every bag at once, and counts.
pub struct Stone {
    input: In<u64>,
    output: Out<u64>,
    is_due: bool,
    /// Internal transitions, external transitions and messages.
    pub counts: [u64; 3],
}

impl Atomic for Stone {
    fn time_advance(&self) -> f64 {
        if self.is_due { 0.0 } else { NEVER }
    }

    fn output(&self, outbox: &mut Outbox) -> Result<()> {
        outbox.send(self.output, self.counts[2]);
        Ok(())
    }

    fn internal(&mut self, _: &mut Event) -> Result<()> {
        self.counts[0] += 1;
        self.is_due = false;
        Ok(())
    }

    fn external(&mut self, event: &mut Event) -> Result<()> {
        self.counts[1] += 1;
        self.counts[2] += event.bag(self.input).count() as u64;
        self.is_due = true;
        Ok(())
    }
}

#[derive(Clone, Copy)]
struct Level {
    component: Component,
    input: In<u64>,
    input2: In<u64>,
    output: Out<u64>,
    output2: Out<u64>,
}

struct Builder {
    model: CoupledModel,
    stones: Vec<Handle<Stone>>,
}

/// A DEVStone model of type `LI`, `HI`, `HO` or `HOmod`, with a message waiting at each input, and its atomics.
pub fn devstone(kind: &str, width: usize, depth: usize) -> Result<(Simulator, Vec<Handle<Stone>>)> {
    let mut builder = Builder { model: CoupledModel::new(), stones: Vec::new() };
    let outermost = builder.level(CoupledModel::ROOT)?;
    let mut level = outermost;
    for _ in 1..depth {
        let component = builder.model.add_coupled(level.component, "child")?;
        let child = builder.level(component)?;
        builder.model.couple(level.input, child.input)?;
        builder.model.couple(child.output, level.output)?;
        match kind {
            "HOmod" => builder.triangle(level, child, width)?,
            _ => builder.chain(kind, level, child, width)?,
        }
        level = child;
    }
    let (input, output) = builder.stones(level, 1)?[0];
    builder.model.couple(level.input, input)?;
    builder.model.couple(output, level.output)?;

    let mut simulator = Simulator::new(builder.model)?;
    simulator.inject(Time::ZERO, outermost.input, 0)?;
    simulator.inject(Time::ZERO, outermost.input2, 0)?;
    Ok((simulator, builder.stones))
}

impl Builder {
    fn level(&mut self, component: Component) -> Result<Level> {
        let model = &mut self.model;
        let (input, input2) = (model.input(component, "in")?, model.input(component, "in2")?);
        let (output, output2) = (model.output(component, "out")?, model.output(component, "out2")?);
        Ok(Level { component, input, input2, output, output2 })
    }

    fn stones(&mut self, level: Level, count: usize) -> Result<Vec<(In<u64>, Out<u64>)>> {
        let add =
            |_| {
                let stone = self.model.add(level.component, &format!("atomic_{}", self.stones.len()), |ports| {
                    Stone { input: ports.input("in"), output: ports.output("out"), is_due: false, counts: [0; 3] }
                })?;
                self.stones.push(stone);
                Ok((self.model[stone].input, self.model[stone].output))
            };
        (0..count).map(add).collect()
    }

    fn chain(&mut self, kind: &str, level: Level, child: Level, width: usize) -> Result<()> {
        let row = self.stones(level, width - 1)?;
        if kind == "HO" {
            self.model.couple(level.input2, child.input2)?;
            row.iter().try_for_each(|&(_, output)| self.model.couple(output, level.output2))?;
        }
        let source = if kind == "HO" { level.input2 } else { level.input };
        row.iter().try_for_each(|&(input, _)| self.model.couple(source, input))?;
        row.windows(2).filter(|_| kind != "LI").try_for_each(|pair| self.model.couple(pair[0].1, pair[1].0))
    }

    fn triangle(&mut self, level: Level, child: Level, width: usize) -> Result<()> {
        let first = self.stones(level, width - 1)?;
        for &(input, output) in &first {
            self.model.couple(level.input2, input)?;
            self.model.couple(output, child.input2)?;
        }
        let mut above = first;
        for number in 2..=width {
            let row = self.stones(level, width - number + 1)?;
            self.model.couple(level.input2, row[0].0)?;
            for (place, &(_, output)) in row.iter().enumerate() {
                let targets = if number == 2 { &above[..] } else { &above[place + 1..place + 2] };
                targets.iter().try_for_each(|&(input, _)| self.model.couple(output, input))?;
            }
            above = row;
        }
        Ok(())
    }
}

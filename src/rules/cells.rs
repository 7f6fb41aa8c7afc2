//! Compiles a script's model for one topology and one set of parameters, and hands it to the engine.

mod agents;
mod calls;
mod cdpp;
mod cell_devs;
mod dense;
mod feedback;
mod long;
mod multi;
mod publication;
mod synchronous;
mod words;

use std::sync::Arc;

use super::check::{AXES, Findings, Role, Setting, check};
use super::form::{Function, Operand, Operation, Request, Statement, walk};
use super::native::{NO_LISTS, Routine, Vicinity};
use super::record::{MESSAGE_WORDS, MOST_LONG_WORDS, MOST_WORDS};
use super::scripted::ScriptedModel;
use crate::base::error::{Error, Result};
use crate::models::catalog::{NEEDS_NAMED_CELLS, Setup};
use crate::space::Blueprint;
use crate::space::Style;
use crate::topology::Topology;
pub(crate) use cdpp::{CdppCells, Inlet};
use words::RecordLayout;

/// The layouts of a model's state and messages, and its background state.
struct Layouts {
    state: RecordLayout,
    input: RecordLayout,
    output: RecordLayout,
    background: Vec<u64>,
}

struct Compiler<'a> {
    model: &'a ScriptedModel,
    topology: &'a Topology,
    setting: Setting<'a>,
    findings: Findings,
    /// Whether any function that has been checked asks for an elapsed time.
    reads_elapsed: bool,
}

pub(super) fn make(model: &ScriptedModel, setup: &Setup<'_>) -> Result<Blueprint> {
    let mut constants = model.constants.clone();
    for parameter in &model.spec.parameters {
        let given = setup.parameters.get(&parameter.name).unwrap_or(&parameter.default);
        constants.insert(parameter.name.clone(), parameter.conform(given)?);
    }
    let (grid, most_links) = match setup.topology {
        Topology::Grid(grid) => (Some(grid), grid.influencees().offsets.len()),
        Topology::Graph(graph) => (None, graph.suggests().incoming.longest()),
    };
    let (most_links, mut findings) = (most_links.max(setup.topology.most_influencers()), Findings::default());
    let axis = model.spec.fields[0].iter().find(|field| AXES.contains(&field.info.name.as_str()));
    if let Some(field) = axis.filter(|_| setup.topology.grid().is_some()) {
        let taken =
            Error::input(format!("on a grid, a field cannot be called `{}`, which is a coordinate", field.info.name));
        return Err(model.script.locate(taken.help("rename it").about_key(NEEDS_NAMED_CELLS), field.position));
    }
    let most_words = if model.style == Style::Multi || model.spec.has_agents() { MOST_WORDS } else { MOST_LONG_WORDS };
    let mut lay_out = |record: usize, most_words| {
        RecordLayout::new(&model.script, &model.spec.fields[record], most_links, most_words, &mut findings.symbols)
    };
    let (state, input, output) = (lay_out(0, most_words)?, lay_out(1, MESSAGE_WORDS)?, lay_out(2, MESSAGE_WORDS)?);
    let records = [&state, &input, &output].map(|layout| layout.record.clone());
    let procedures: Vec<_> = model.procedures.iter().collect();
    let agent = agents::fields(model, &state);
    let setting = Setting {
        source: &model.script.source,
        procedures: &procedures,
        constants: &constants,
        dials: setup.dials,
        measured: &[],
        state: &records[0],
        input: &records[1],
        output: &records[2],
        grid,
        vicinities: setup.topology.vicinities().map_or(&[], |vicinities| &vicinities.names),
        agent: agent.as_ref(),
    };
    let mut compiler = Compiler { model, topology: setup.topology, setting, findings, reads_elapsed: false };
    let layouts = Arc::new(Layouts { background: compiler.background(&state)?, state, input, output });
    if model.style != Style::Multi && !(layouts.input.is_empty() && layouts.output.is_empty()) {
        return Err(model.error("has input or output fields, which only a multiPDEVS model can use"));
    }
    let feedback = compiler.feedback(&layouts, setup)?;
    let blueprint = match model.style {
        _ if let Some(agent) = &agent => agents::make(compiler, layouts, agent, setup),
        Style::Multi => multi::make(compiler, layouts),
        Style::CellDevs => cell_devs::make(compiler, layouts),
        Style::Synchronous => synchronous::make(compiler, layouts, setup),
    };
    Ok(Blueprint(blueprint?.0, feedback))
}

fn asks(function: &Function, request: Request) -> bool {
    let mut asks = false;
    walk(&function.body, &mut |statement| {
        asks |= matches!(*statement, Statement::Let(_, Operation::Ask(asked, ..), _) if asked == request);
    });
    asks
}

impl Compiler<'_> {
    /// None if the model does not define that function.
    fn check(&mut self, role: Role) -> Result<Option<Function>> {
        let Some(main) = self.model.playing(role) else { return Ok(None) };
        let function = check(&self.setting, &mut self.findings, role, main)?;
        self.reads_elapsed |= asks(&function, Request::Elapsed) || asks(&function, Request::NeighborElapsed);
        Ok(Some(function))
    }

    fn native(&self, function: &Function, shape: Vicinity<'_>) -> Result<Routine> {
        Routine::compile(function, self.setting.source, shape)
    }

    fn compile(&mut self, role: Role) -> Result<Option<Routine>> {
        self.check(role)?.map(|function| self.native(&function, Vicinity::Lists)).transpose()
    }

    /// The bits of what a function without arguments gives, or else those of `default`.
    fn evaluate(&mut self, role: Role, default: Operand) -> Result<u64> {
        match self.compile(role)? {
            // SAFETY: such a function has no cell, and stores one result.
            Some(routine) => unsafe { routine.evaluate(&[], |_, _| 0) },
            None => Ok(default.bits().unwrap_or(0)),
        }
    }

    fn step(&mut self, setup: &Setup<'_>) -> Result<f64> {
        let step = f64::from_bits(self.evaluate(Role::Step, Operand::Float(1.0))?);
        match self.model.playing(Role::Step) {
            Some(procedure) if step == 0.0 || setup.resolution.time(step).is_err() => {
                let tick = setup.resolution.tick();
                let cause = format!("the step must be a positive whole number of ticks of {tick}, not {step}");
                let error = self.model.error_in(procedure, cause);
                let help = format!("make the step one tick, with `resolution = {step}` in the scenario");
                Err(if step > 0.0 && step.is_finite() { error.help(help) } else { error })
            }
            _ => Ok(step),
        }
    }

    /// What the script promises, if it does.
    fn lookahead(&mut self) -> Result<Option<f64>> {
        let Some(procedure) = self.model.playing(Role::Lookahead) else { return Ok(None) };
        match f64::from_bits(self.evaluate(Role::Lookahead, Operand::Float(0.0))?) {
            lookahead @ 0.0.. => Ok(Some(lookahead)),
            other => Err(self.model.error_in(procedure, format!("the lookahead must be at least 0, not {other}"))),
        }
    }

    fn background(&mut self, state: &RecordLayout) -> Result<Vec<u64>> {
        let mut words = state.defaults.clone();
        if let Some(routine) = self.compile(Role::Background)? {
            // SAFETY: the function changes a state in its target, and has no lists.
            let outcome =
                unsafe { routine.call(std::ptr::null(), words.as_mut_ptr().cast(), |_, _| 0, &NO_LISTS, (0, 0.0)) };
            outcome.map_err(|raised| routine.explain(raised))?;
        }
        Ok(words)
    }
}

//! Coupled models from scenario files: reading, checking, drawing and running them.
//!
//! A file is read into a [`Network`] and a body for each member. Port types are known only then, so every port of the
//! kernel's model carries [`Packet`](packet::Packet)s, and types are checked on the network.

mod assemble;
mod console;
mod library;
mod lines;
mod loops;
pub(crate) mod network;
mod packet;
mod part;
mod qss;
mod read;
mod replay;
mod review;
mod running;
mod scripted;
mod space;
pub(crate) mod states;
mod stepper;
mod typing;
mod wired;

use network::{MemberKind, Network, ROOT};
pub(super) use packet::Packet;
use read::Body;
pub(crate) use review::{Finding, Review};
pub(crate) use stepper::Stepper;
pub(super) use wired::{NamedSource, wired_job};

use crate::base::error::{Error, Result};
use crate::run::{Built, Job};
use crate::scenario::{Context, Scenario, SpaceSetup, describe};
use crate::space::Estimate;

pub(super) fn is_described_by(scenario: &Scenario) -> bool {
    scenario.root.get("components").is_some()
}

fn refuse_ranks(context: &Context<'_>) -> Result<()> {
    let refusal =
        || Error::input("a coupled model cannot be split over ranks").help("run it without `mpirun`, or as a sweep");
    if context.settings.ranks.count() > 1 { Err(refusal()) } else { Ok(()) }
}

/// The memory that spaces take together, and what `check` says of each.
fn describe_spaces<'a>(spaces: impl Iterator<Item = &'a SpaceSetup>) -> (Estimate, Vec<String>) {
    let (mut memory, mut description) = (Estimate { at_start: 0, at_most: 0 }, Vec::new());
    for setup in spaces {
        description
            .extend(describe::describe(setup).into_iter().map(|line| format!("`{}` {line}", setup.subject.name)));
        let Estimate { at_start, at_most } = describe::memory(setup);
        memory = Estimate {
            at_start: memory.at_start.saturating_add(at_start),
            at_most: memory.at_most.saturating_add(at_most),
        };
    }
    (memory, description)
}

pub(super) fn load(mut context: Context<'_>) -> Result<Job> {
    refuse_ranks(&context)?;
    let (network, bodies) = read::read(&mut context)?;
    let (components, couplings) = (network.members.len() - 1, network.couplings().count());
    let spaces = bodies.iter().filter_map(|body| if let Body::Space(setup) = body { Some(&**setup) } else { None });
    let (memory, mut description) = describe_spaces(spaces);
    description.insert(0, format!("a coupled model of {components} components and {couplings} couplings"));
    let mut advice: Vec<String> = network.warnings().into_iter().map(|(_, warning)| warning).collect();
    advice.extend(network.diagrams().flat_map(|(_, diagram)| diagram.warnings()).map(|warning| warning.to_string()));
    let (settings, until) = (context.settings.clone(), context.until);
    let json_lines = context.scenario.options.json_lines;
    let build = move || -> Result<Built> {
        let (simulation, subjects) = assemble::assemble(&network, bodies, &settings, until, json_lines)?;
        Ok((Box::new(simulation), subjects))
    };
    Ok(Job { memory, description, advice, ..context.into_job(build) })
}

/// The network of a scenario. A lone space makes one too, so that any scenario can be drawn.
pub(crate) fn network(scenario: &Scenario) -> Result<Network> {
    let mut context = Context::new(scenario)?;
    if is_described_by(scenario) {
        return read::read(&mut context).map(|(network, _)| network);
    }
    let setup = &context.lone_space()?;
    let mut network = Network::default();
    network.add(ROOT, &title(scenario), MemberKind::Coupled, Vec::new(), Vec::new())?;
    network.add(ROOT, "space", MemberKind::Space, space::caption(setup), space::ports(setup))?;
    Ok(network)
}

fn title(scenario: &Scenario) -> String {
    scenario.file.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

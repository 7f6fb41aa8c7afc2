//! Coupled models from scenario files: reading, checking, drawing and running them.
//!
//! A file is read into a [`Network`] and a body for each member. Port types are known only then, so every port of the
//! kernel's model carries [`Packet`]s, and types are checked on the network.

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
pub(super) mod space;
pub(crate) mod states;
mod stepper;
mod typing;

pub(super) use library::RelayPart;
use network::{MemberKind, Network, ROOT};
pub(super) use packet::{Packet, PacketType};
pub(super) use part::{Part, PortSpec, Typing};
pub(super) use read::Body;
pub(crate) use review::{Finding, Review};
pub(crate) use stepper::SteppedModel;

use crate::base::error::{Error, Result};
use crate::io::extension;
use crate::run::record::Places;
use crate::run::{Built, Job};
use crate::scenario::{Context, Scenario, SpaceSetup, cdpp, describe};
use crate::space::Estimate;

pub(super) fn is_described_by(scenario: &Scenario) -> bool {
    scenario.root.get("components").is_some()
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
    let (network, bodies) = read::read(&mut context)?;
    let mut advice: Vec<String> = network.warnings().into_iter().map(|(_, warning)| warning).collect();
    advice.extend(network.diagrams().flat_map(|(_, diagram)| diagram.warnings()).map(|warning| warning.to_string()));
    Ok(Job { advice, ..job(context, network, bodies)? })
}

/// The job of a network whose types are settled, with a body for each member.
pub(super) fn job(context: Context<'_>, network: Network, bodies: Vec<Body>) -> Result<Job> {
    if context.settings.ranks.count() > 1 {
        let refusal = Error::input("a coupled model cannot be split over ranks");
        return Err(refusal.help("run it without `mpirun`, or as a sweep"));
    }
    let counted = |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    let components = counted(network.members.len() - 1, "component");
    let couplings = counted(network.couplings().count(), "coupling");
    let spaces = bodies.iter().filter_map(|body| if let Body::Space(setup) = body { Some(&**setup) } else { None });
    let fields = spaces.clone().map(SpaceSetup::named_fields).collect();
    let (memory, mut description) = describe_spaces(spaces);
    description.insert(0, format!("a coupled model of {components} and {couplings}"));
    let (settings, until) = (context.settings.clone(), context.until);
    let json_lines = context.scenario.options.json_lines;
    let build = move || -> Result<Built> {
        let (simulation, subjects) = assemble::assemble(&network, bodies, &settings, until, json_lines)?;
        Ok((Box::new(simulation), subjects))
    };
    Ok(Job { memory, description, fields, ..context.into_job(build) })
}

/// The network of a scenario. A lone space makes one too, so that any scenario can be drawn.
pub(crate) fn network(scenario: &Scenario) -> Result<Network> {
    let mut context = Context::new(scenario)?;
    if is_described_by(scenario) {
        return read::read(&mut context).map(|(network, _)| network);
    } else if extension(&scenario.file) == "ma" {
        return cdpp::read(&mut context).map(|(network, _)| network);
    }
    let setup = &context.lone_space()?;
    let mut network = Network::default();
    network.add(ROOT, &title(scenario), MemberKind::Coupled, Vec::new(), Vec::new())?;
    let ports = space::ports(setup, Places::of(&setup.plan.topology));
    network.add(ROOT, "space", MemberKind::Space, space::caption(setup), ports)?;
    Ok(network)
}

pub(super) fn title(scenario: &Scenario) -> String {
    scenario.file.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

//! A flat coupled model that a reader has put together itself: sources and spaces, whose ports all have one type.

use std::collections::BTreeSet;

use super::packet::{Packet, PacketType};
use super::running::{CoupledSimulation, Tap, TapSource};
use super::space::PacketSpace;
use super::{describe_spaces, refuse_ranks};
use crate::base::error::Result;
use crate::pdevs::atomics::Adaptor;
use crate::pdevs::{Atomic, Component, CoupledModel, Ports, Simulator};
use crate::run::{Built, Governed, Job};
use crate::scenario::{Context, SpaceSetup};
use crate::space::Settings;

/// The name of an atomic with one port, `out`, and the way to make it.
pub(in crate::scenario) type NamedSource = (String, Box<dyn FnOnce(&mut Ports) -> Box<dyn Atomic>>);

/// Each wire leads from the output of one component to the input of another, if both are there. All that the spaces
/// put out is recorded as the port `out`.
pub(in crate::scenario) fn wired_job(
    context: Context<'_>,
    spaces: Vec<SpaceSetup>,
    sources: Vec<NamedSource>,
    wires: BTreeSet<[String; 2]>,
) -> Result<Job> {
    refuse_ranks(&context)?;
    let ((memory, description), settings) = (describe_spaces(spaces.iter()), context.settings.clone());
    let fields =
        spaces.iter().map(|setup| (setup.subject.name.clone(), setup.blueprint.0.schema().fields.clone())).collect();
    Ok(Job { memory, description, fields, ..context.into_job(move || assemble(spaces, sources, &wires, &settings)) })
}

fn assemble(
    setups: Vec<SpaceSetup>,
    sources: Vec<NamedSource>,
    wires: &BTreeSet<[String; 2]>,
    settings: &Settings,
) -> Result<Built> {
    let (mut model, root) = (CoupledModel::new(), CoupledModel::ROOT);
    let (mut senders, mut spaces, mut subjects, mut taps) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for (name, make) in sources {
        senders.push((model.add_boxed(root, &name, |ports| Ok(make(ports)))?, name));
    }
    for SpaceSetup { blueprint, plan, subject, forcing } in setups {
        let schema = blueprint.0.schema();
        let [input, output] = [&schema.input, &schema.output]
            .map(|fields| PacketType { fields: fields.clone(), ..PacketType::default() });
        let space = PacketSpace::new(Governed::build(blueprint, plan, forcing)?, Some(&input), Some(&output));
        let adaptor = model.add(root, &subject.name, |ports| Adaptor::new(ports, space))?;
        if !output.fields.is_empty() {
            if taps.is_empty() {
                let source = TapSource::Output(model.output(root, "out")?, Vec::new());
                taps.push(Tap { name: "out".to_owned(), carries: output, source });
            }
            model.couple_named::<Packet>((adaptor.into(), "out"), (root, "out"))?;
        }
        senders.push((adaptor.into(), subject.name.clone()));
        spaces.push(adaptor);
        subjects.push(subject);
    }
    let find =
        |name: &String| senders.iter().find(|sender: &&(Component, String)| sender.1 == *name).map(|sender| sender.0);
    for (from, to) in wires.iter().filter_map(|[from, to]| find(from).zip(find(to))) {
        model.couple_named::<Packet>((from, "out"), (to, "in"))?;
    }
    model.set_resolution(settings.resolution);
    model.set_max_rounds(settings.max_rounds.saturating_add(1));
    let (simulator, components) = (Simulator::new(model)?, Vec::new());
    Ok((Box::new(CoupledSimulation { simulator, components, spaces, taps, console: None }), subjects))
}

//! From a network that has been read and checked to a running model.

use super::console::Console;
use super::lines::OuterPort;
use super::network::{Network, ROOT, Socket};
use super::packet::Packet;
use super::read::Body;
use super::running::{CoupledSimulation, Drain, Tap, TapSource};
use super::space::PacketSpace;
use crate::base::error::Result;
use crate::base::time::Time;
use crate::pdevs::atomics::Adaptor;
use crate::pdevs::{Component, CoupledModel, Handle, Select, Simulator};
use crate::run::Governed;
use crate::run::record::Subject;
use crate::scenario::SpaceSetup;
use crate::space::Settings;

struct Assembly<'a> {
    network: &'a Network,
    model: CoupledModel,
    /// By member.
    components: Vec<Component>,
    spaces: Vec<(Handle<Adaptor<PacketSpace>>, Subject)>,
    taps: Vec<Tap>,
}

pub(super) fn assemble(
    network: &Network,
    bodies: Vec<Body>,
    settings: &Settings,
    until: Option<Time>,
    json_lines: bool,
) -> Result<(CoupledSimulation, Vec<Subject>)> {
    let mut assembly =
        Assembly { network, model: CoupledModel::new(), components: Vec::new(), spaces: Vec::new(), taps: Vec::new() };
    bodies.into_iter().try_for_each(|body| assembly.add(body))?;
    assembly.wire()?;
    let Assembly { mut model, components, spaces, mut taps, .. } = assembly;
    model.set_resolution(settings.resolution);
    // A space that loops by itself then reaches its own limit first, and names its cells.
    model.set_max_rounds(settings.max_rounds.saturating_add(u32::from(!spaces.is_empty())));

    let inputs = terminals(network, true, |name| model.input_named(CoupledModel::ROOT, name))?;
    let outputs = terminals(network, false, |name| model.output_named(CoupledModel::ROOT, name))?;
    taps.extend(outputs.iter().map(|OuterPort { name, carries, port }| Tap {
        name: name.clone(),
        carries: carries.clone(),
        source: TapSource::Output(*port, Vec::new()),
    }));
    let console = json_lines.then(|| Console::new(inputs, outputs, settings.resolution, until)).transpose()?;
    let (spaces, subjects) = spaces.into_iter().unzip();
    Ok((CoupledSimulation { simulator: Simulator::new(model)?, components, spaces, taps, console }, subjects))
}

fn terminals<P>(network: &Network, inputs: bool, find: impl Fn(&str) -> Result<P>) -> Result<Vec<OuterPort<P>>> {
    let terminal = |port: usize| {
        let name = network.ports[port].spec.name.clone();
        Ok(OuterPort { port: find(&name)?, name, carries: network.types.of(port) })
    };
    network.ports_of(ROOT, inputs).map(terminal).collect()
}

impl Assembly<'_> {
    fn add(&mut self, body: Body) -> Result<()> {
        let (network, member) = (self.network, self.components.len());
        let parent = self.components.get(network.members[member].parent).copied().unwrap_or(CoupledModel::ROOT);
        let (name, types) = (&network.members[member].name, network.types_of(member));
        let component = match body {
            Body::Coupled => self.add_coupled(member, parent)?,
            Body::Part(part) => self.model.add_boxed(parent, name, |ports| part.build(ports, &types))?,
            Body::Space(setup) => self.add_space(member, parent, *setup)?,
            Body::Sink => {
                let sink = self.model.add(parent, name, Drain::new)?.into();
                self.taps.push(Tap {
                    name: network.path(member),
                    carries: types[0].clone(),
                    source: TapSource::Sink(sink),
                });
                sink
            }
        };
        if let Some(diagram) = network.members[member].diagram.as_ref().filter(|diagram| diagram.is_recorded) {
            let source = TapSource::Diagram(component);
            self.taps.push(Tap { name: network.path(member), carries: diagram.columns(), source });
        }
        self.components.push(component);
        Ok(())
    }

    fn add_coupled(&mut self, member: usize, parent: Component) -> Result<Component> {
        let (model, described) = (&mut self.model, &self.network.members[member]);
        let coupled = if member == ROOT { CoupledModel::ROOT } else { model.add_coupled(parent, &described.name)? };
        for Socket { spec, .. } in &self.network.ports[described.ports.clone()] {
            match spec.is_input {
                true => model.input::<Packet>(coupled, &spec.name).map(drop)?,
                false => model.output::<Packet>(coupled, &spec.name).map(drop)?,
            }
        }
        Ok(coupled)
    }

    fn add_space(&mut self, member: usize, parent: Component, setup: SpaceSetup) -> Result<Component> {
        let (network, SpaceSetup { blueprint, plan, subject, forcing }) = (self.network, setup);
        let built = Governed::build(blueprint, plan, forcing)
            .map_err(|error| error.context(format_args!("`{}`", subject.name)))?;
        let is_heard = |&port: &usize| network.couplings().any(|coupling| coupling.from == port);
        let input = network.ports_of(member, true).next().map(|port| network.types.of(port));
        let output = network.ports_of(member, false).find(is_heard).map(|port| network.types.of(port));
        let space = PacketSpace::new(built, input.as_ref(), output.as_ref());
        let adaptor = self.model.add(parent, &network.members[member].name, |ports| Adaptor::new(ports, space))?;
        self.spaces.push((adaptor, subject));
        Ok(adaptor.into())
    }

    fn wire(&mut self) -> Result<()> {
        let Self { network, model, components, .. } = self;
        let end = |port: usize| (components[network.ports[port].member], network.ports[port].spec.name.as_str());
        network
            .couplings()
            .try_for_each(|coupling| model.couple_named::<Packet>(end(coupling.from), end(coupling.to)))?;
        let of = |members: &[usize]| members.iter().map(|&member| components[member]).collect::<Vec<_>>();
        for (member, &coupled) in network.members.iter().zip(&*components) {
            if let Some(ties) = &member.ties {
                let add_rule =
                    |select: Select, (set, winner): &(Vec<usize>, usize)| select.rule(of(set), components[*winner]);
                model.select(coupled, ties.rules.iter().fold(Select::priority(of(&ties.priority)), add_rule))?;
            }
        }
        Ok(())
    }
}

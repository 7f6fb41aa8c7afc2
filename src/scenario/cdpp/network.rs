//! Sources and spaces as one flat coupled model. A message says which signal it is, so each has one port each way.

use super::links::Wiring;
use super::sources::NamedSource;
use crate::base::error::Result;
use crate::run::record::Places;
use crate::scenario::SpaceSetup;
use crate::scenario::coupled::network::{MemberKind, Network, ROOT};
use crate::scenario::coupled::{Body, Part, PortSpec, RelayPart, Typing, space};

#[derive(Default)]
struct FlatModel {
    network: Network,
    bodies: Vec<Body>,
}

/// All that the spaces put out is recorded as the port `out`.
pub(super) fn flat(
    title: &str,
    sources: Vec<NamedSource<'_>>,
    spaces: Vec<SpaceSetup>,
    links: &Wiring<'_>,
) -> Result<(Network, Vec<Body>)> {
    let has_output = spaces.iter().any(|setup| !setup.blueprint.0.schema().output.is_empty());
    let outputs = Vec::from_iter(has_output.then(|| PortSpec::output("out", Typing::Inferred)));
    let mut model = FlatModel { bodies: vec![Body::Coupled], ..FlatModel::default() };
    model.network.add(ROOT, title, MemberKind::Coupled, Vec::new(), outputs)?;
    for NamedSource { name, caption, part } in sources {
        model.add_atomic(name, caption, part)?;
    }
    for setup in spaces {
        // Every cell is handed a message, and knows whether it listens to that signal.
        let (caption, ports) = (space::caption(&setup), space::ports(&setup, Places::None));
        let member = model.network.add(ROOT, &setup.subject.name, MemberKind::Space, caption, ports)?;
        model.bodies.push(Body::Space(Box::new(setup)));
        model.connect(member, ROOT)?;
    }
    for [from, to] in links.wires() {
        let (Ok(mut source), Ok(target)) = (model.network.child(ROOT, from), model.network.child(ROOT, to)) else {
            continue;
        };
        // DEVS couples no component directly to itself.
        if source == target {
            source = model.add_atomic(&format!("{from} again"), "relay", Box::new(RelayPart::default()))?;
            model.connect(target, source)?;
        }
        model.connect(source, target)?;
    }
    model.network.types.settle();
    Ok((model.network, model.bodies))
}

impl FlatModel {
    fn add_atomic(&mut self, name: &str, caption: &str, part: Box<dyn Part>) -> Result<usize> {
        let kind = MemberKind::Atomic { acts_alone: part.acts_alone() };
        let member = self.network.add(ROOT, name, kind, vec![caption.to_owned()], part.ports())?;
        self.bodies.push(Body::Part(part));
        Ok(member)
    }

    /// Does nothing for a space that never sends.
    fn connect(&mut self, source: usize, target: usize) -> Result<()> {
        let ends = self.network.ports_of(source, false).zip(self.network.ports_of(target, target != ROOT)).next();
        ends.map_or(Ok(()), |(from, to)| self.network.connect(ROOT, from, to))
    }
}

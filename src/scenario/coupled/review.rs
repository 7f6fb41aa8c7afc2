//! All that is wrong or doubtful in a scenario that is being edited, each with the keys that lead to it.

use super::network::Network;
use super::read::{Reading, read_leniently};
use crate::base::error::{Error, Result};
use crate::base::field::FieldInfo;
use crate::base::monitor::Monitor;
use crate::models::catalog::Catalog;
use crate::scenario::node::Origin;
use crate::scenario::{Context, Item, Node, Scenario};

pub(crate) struct Finding {
    /// From the top of the file. An element of a list goes by its number.
    pub(crate) keys: Vec<String>,
    pub(crate) error: Error,
    pub(crate) is_warning: bool,
}

pub(crate) struct Review {
    /// Without the components and couplings that are at fault.
    pub(crate) network: Network,
    pub(crate) findings: Vec<Finding>,
    pub(crate) catalog: Catalog,
    /// The path and fields of each space whose model is sound.
    pub(crate) fields: Vec<(String, Vec<FieldInfo>)>,
}

impl Review {
    pub(crate) fn of(scenario: &Scenario) -> Self {
        let (monitor, catalog) = (Monitor::default(), scenario.options.catalog());
        let mut review = Self { network: Network::default(), findings: Vec::new(), catalog, fields: Vec::new() };
        if let Err(error) = monitor.lend(|| review.read(scenario)) {
            review.note(&scenario.root, &scenario.root, error, false);
        }
        for warning in std::mem::take(&mut monitor.log().warnings) {
            review.note(&scenario.root, &scenario.root, Error::input(warning), true);
        }
        review
    }

    fn read(&mut self, scenario: &Scenario) -> Result<()> {
        let (root, mut context) = (&scenario.root, Context::new(scenario)?);
        self.catalog = context.catalog.clone();
        if !super::is_described_by(scenario) {
            let outcome = context.lone_space().map(drop);
            self.fields = context.fields;
            return outcome;
        }
        let Reading { network, bodies, faults } = read_leniently(&mut context)?;
        let is_sound = faults.is_empty();
        faults.into_iter().for_each(|(node, error)| self.note(root, node, error, false));
        for (member, (_, table)) in network.members.iter().zip(&bodies) {
            let warnings = member.diagram.iter().flat_map(|diagram| diagram.warnings());
            warnings.for_each(|warning| self.note(root, table, warning, true));
        }
        // A part that was left out would make its neighbours seem unconnected.
        for (member, warning) in network.warnings().into_iter().filter(|_| is_sound) {
            self.note(root, bodies[member].1, Error::input(warning), true);
        }
        (self.network, self.fields) = (network, context.fields);
        Ok(())
    }

    /// An error that points nowhere in the file is blamed on `owner`.
    fn note(&mut self, root: &Node, owner: &Node, error: Error, is_warning: bool) {
        let pointed_at = offset_of(root, &error).and_then(|offset| {
            keys_to(root, &|node| {
                matches!(&node.origin, Origin::File { key, value, .. } if key.start == offset || value.start == offset)
            })
        });
        let keys = pointed_at.or_else(|| keys_to(root, &|node| std::ptr::eq(node, owner))).unwrap_or_default();
        self.findings.push(Finding { keys, error, is_warning });
    }
}

/// The byte of the scenario's text at which an error points.
fn offset_of(root: &Node, error: &Error) -> Option<usize> {
    let (file, line, column) = error.spot()?;
    let Origin::File { source, .. } = &root.entries().ok()?.first()?.origin else { return None };
    let line_start: usize = source.text.split_inclusive('\n').take(line - 1).map(str::len).sum();
    (source.name == file).then_some(line_start + column)
}

/// The way to the innermost node that is wanted.
fn keys_to(node: &Node, is_wanted: &dyn Fn(&Node) -> bool) -> Option<Vec<String>> {
    let (Item::List(children) | Item::Table(children)) = &node.item else { return is_wanted(node).then(Vec::new) };
    let below = children.iter().enumerate().find_map(|(index, child)| {
        let mut keys = keys_to(child, is_wanted)?;
        keys.insert(0, if matches!(node.item, Item::List(_)) { index.to_string() } else { child.key.clone() });
        Some(keys)
    });
    below.or_else(|| is_wanted(node).then(Vec::new))
}

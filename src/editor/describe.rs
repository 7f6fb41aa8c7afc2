//! A scenario and its review as the page takes them (see `page/session.js`).

use serde_json::{Map, Value as Json, json};

use crate::base::error::Error;
use crate::base::field::FieldInfo;
use crate::models::catalog::Definition;
use crate::scenario::coupled::network::Network;
use crate::scenario::coupled::{Finding, Review};
use crate::scenario::{Item, Node};

/// JavaScript's numbers are exact up to here.
const LARGEST_EXACT: u128 = 1 << 53;

/// A number that JavaScript would not give back as it was written, such as `1.0`, is its text under `$toml`.
pub(super) fn tree(node: &Node) -> Json {
    match &node.item {
        Item::Int(int) if int.unsigned_abs() > LARGEST_EXACT => json!({ "$toml": int.to_string() }),
        Item::Float(float) if !float.is_finite() || float.fract() == 0.0 => {
            json!({ "$toml": format!("{float:?}").to_lowercase() })
        }
        Item::List(elements) => elements.iter().map(tree).collect(),
        Item::Table(entries) => entries.iter().map(|entry| (&entry.key, tree(entry))).collect(),
        _ => node.to_json(),
    }
}

pub(super) fn review(Review { network, findings, catalog, fields }: &Review) -> Json {
    let field = |field: &FieldInfo| json!({ "name": field.name, "hint": field.wanted(), "about": field.about });
    let fields = fields.iter().map(|(space, fields)| (space.clone(), fields.iter().map(field).collect()));
    json!({
        "members": Map::from_iter((0..network.members.len()).map(|index| (network.path(index), member(network, index)))),
        "findings": findings.iter().map(finding).collect::<Json>(),
        "models": catalog.definitions().iter().map(model).collect::<Json>(),
        "fields": Map::from_iter(fields),
    })
}

/// The review of a text that is not TOML.
pub(super) fn unreadable(error: Error) -> Json {
    let findings = [finding(&Finding { keys: Vec::new(), error, is_warning: false })];
    json!({ "members": {}, "findings": findings, "models": [], "fields": {} })
}

pub(super) fn failure(error: &Error) -> Json {
    json!({ "message": error.message(), "help": error.remedy(), "report": error.to_string() })
}

fn finding(Finding { keys, error, is_warning }: &Finding) -> Json {
    let mut finding = failure(error);
    (finding["keys"], finding["isWarning"]) = (json!(keys), json!(is_warning));
    finding
}

fn member(network: &Network, member: usize) -> Json {
    let port = |port: usize| {
        let spec = &network.ports[port].spec;
        json!({ "name": spec.name, "isInput": spec.is_input, "type": network.type_lines(port).join(", ") })
    };
    json!({ "caption": network.caption(member), "ports": network.members[member].ports.clone().map(port).collect::<Json>() })
}

fn model(definition: &Definition) -> Json {
    let parameters = definition.parameters.iter().map(
        |parameter| json!({ "name": parameter.name, "hint": parameter.default.to_string(), "about": parameter.about }),
    );
    json!({ "name": definition.name, "about": definition.about, "parameters": parameters.collect::<Json>() })
}

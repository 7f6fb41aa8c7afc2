//! One layer of a field's initial state: where its values come from, and random ones.

use std::sync::Arc;

use glam::IVec3;

use super::area::SHAPES;
use super::node::{Item, Node};
use crate::base::error::{Error, Result};
use crate::base::field::{FieldInfo, Kind, Value};
use crate::base::random::{BAD_BINOMIAL, BAD_GAMMA, BAD_POISSON, Draw, Seed};
use crate::topology::{CellId, Region};

const SOURCES: [&str; 11] =
    ["value", "file", "matrix", "rle", "uniform", "normal", "binomial", "poisson", "gamma", "choice", "expression"];
const FILE_OPTIONS: [&str; 6] = ["band", "nodata", "fill", "colors", "column", "key"];

/// Gives a cell's value from its id and position, or none to leave it as it is.
pub(super) type CellValues = Arc<dyn Fn(CellId, IVec3) -> Result<Option<Value>> + Send + Sync>;

/// A brush and the box in which it paints.
pub(super) struct Stroke {
    pub(super) region: Region,
    pub(super) brush: CellValues,
}

/// Where a layer's values come from.
pub(super) struct LayerSource<'a> {
    /// One of [`SOURCES`].
    pub(super) kind: &'a str,
    pub(super) node: &'a Node,
}

/// Checks a layer's keys. Bare text is a file if it has an extension or a folder, and otherwise a category.
pub(super) fn source(layer: &Node) -> Result<LayerSource<'_>> {
    let kind = match &layer.item {
        Item::Table(_) => return source_in_table(layer),
        Item::Text(text) if text.contains(['.', '/', '\\']) => "file",
        Item::List(_) => {
            return Err(layer
                .error("a layer cannot be a list")
                .help("write rows of numbers as { matrix = [[...], ...] }"));
        }
        _ => "value",
    };
    Ok(LayerSource { kind, node: layer })
}

fn source_in_table(layer: &Node) -> Result<LayerSource<'_>> {
    layer.allow(&[&SOURCES[..], &SHAPES, &FILE_OPTIONS, &["probability", "count", "coordinates", "at"]].concat())?;
    let node = layer.one_of(&SOURCES)?.ok_or_else(|| {
        layer.locate(Error::input("this layer has no values").help(format!("give one of {}", SOURCES.join(", "))))
    })?;
    let is_misplaced = |entry: &&Node| match entry.key.as_str() {
        "at" => !["file", "matrix", "rle"].contains(&node.key.as_str()),
        key => FILE_OPTIONS.contains(&key) && node.key != "file",
    };
    match layer.entries()?.iter().find(is_misplaced) {
        Some(option) => Err(option.locate_key(Error::input(format!("`{}` cannot go with `{}`", option.key, node.key)))),
        None => Ok(LayerSource { kind: &node.key, node }),
    }
}

/// Refuses the options of a file that do not apply to this kind of one.
pub(super) fn allow_options(layer: &Node, allowed: &[&str], kind: &str) -> Result<()> {
    match FILE_OPTIONS.iter().filter(|option| !allowed.contains(option)).find_map(|option| layer.get(option)) {
        Some(option) => Err(option.locate_key(Error::input(format!("`{}` cannot go with {kind}", option.key)))),
        None => Ok(()),
    }
}

/// The random draws of one layer, which no other layer or field shares.
#[derive(Clone, Copy)]
pub(super) struct Dice {
    pub(super) seed: Seed,
    pub(super) stream: u64,
    pub(super) layer: u64,
}

impl Dice {
    /// A seed of the layer's own.
    pub(super) fn seed(self) -> u64 {
        self.seed.draw(self.stream, u64::MAX, self.layer).bits()
    }

    fn for_value(self, cell: CellId) -> Draw {
        self.seed.draw(self.stream, cell.index(), 2 * self.layer)
    }

    /// A seed for choosing cells, apart from the one for their values.
    pub(super) fn seed_for_cells(self) -> u64 {
        self.seed.draw(self.stream, u64::MAX - 1, self.layer).bits()
    }

    fn brush(self, value: impl Fn(Draw) -> Value + Send + Sync + 'static) -> CellValues {
        Arc::new(move |cell, _| Ok(Some(value(self.for_value(cell)))))
    }

    /// Lets `brush` paint each cell with a probability.
    pub(super) fn thinned(self, brush: CellValues, probability: f64) -> CellValues {
        Arc::new(move |cell, position| {
            let is_hit = self.seed.draw(self.stream, cell.index(), 2 * self.layer + 1).uniform() < probability;
            if is_hit { brush(cell, position) } else { Ok(None) }
        })
    }

    pub(super) fn uniform(self, node: &Node, field: &FieldInfo) -> Result<CellValues> {
        let [low, high] = node.list()? else { return Err(node.expected("[lowest, highest]")) };
        match (low.value(field)?, high.value(field)?) {
            (Value::Int(low), Value::Int(high)) if low <= high => {
                Ok(self.brush(move |draw| Value::Int(draw.integer(low, high))))
            }
            (Value::Float(low), Value::Float(high)) if low <= high && (high - low).is_finite() => {
                Ok(self.brush(move |draw| Value::Float(low + (high - low) * draw.uniform())))
            }
            _ => Err(node.error("`uniform` is [lowest, highest], in that order and a finite way apart")),
        }
    }

    pub(super) fn normal(self, node: &Node, field: &FieldInfo) -> Result<CellValues> {
        let [mean, deviation] = node.list()? else { return Err(node.expected("[mean, standard deviation]")) };
        let (mean, deviation) = (mean.number()?, deviation.number()?);
        if field.kind != Kind::Float {
            return Err(node.error(format!("`{}` must be {}, which a normal draw is not", field.name, field.kind)));
        }
        if deviation < 0.0 || !(mean.abs() + 10.0 * deviation).is_finite() {
            return Err(node.error("the standard deviation must be at least 0, and keep the draws finite"));
        }
        field.accept(Value::Float(mean)).map_err(|error| node.error(error.message()))?;
        let [low, high] = field.float_limits();
        Ok(self.brush(move |draw| Value::Float((mean + deviation * draw.normal()).clamp(low, high))))
    }

    /// Draws that have no upper end, or one that the field may not reach, so that each must be checked.
    pub(super) fn unbounded(self, node: &Node, field: &FieldInfo) -> Result<CellValues> {
        type Shape = Box<dyn Fn(Draw) -> Option<Value> + Send + Sync>;
        let (shape, refusal): (Shape, _) = match (node.key.as_str(), node.one_or_more()) {
            ("binomial", [trials, probability]) => {
                let (trials, probability) = (trials.integer(0..=i64::MAX)?, probability.number()?);
                (Box::new(move |draw| draw.binomial(trials, probability).map(Value::Int)), BAD_BINOMIAL)
            }
            ("binomial", _) => return Err(node.expected("[trials, probability]")),
            ("gamma", _) if field.kind != Kind::Float => {
                return Err(node.error(format!("`{}` must be {}, which a gamma draw is not", field.name, field.kind)));
            }
            ("gamma", [shape, scale]) => {
                let (shape, scale) = (shape.number()?, scale.number()?);
                (Box::new(move |draw| draw.gamma(shape, scale).map(Value::Float)), BAD_GAMMA)
            }
            ("gamma", _) => return Err(node.expected("[shape, scale]")),
            _ => {
                let mean = node.number()?;
                (Box::new(move |draw| draw.poisson(mean).map(Value::Int)), BAD_POISSON)
            }
        };
        shape(Draw::default()).ok_or_else(|| node.error(refusal))?;
        let (node, field) = (node.clone(), field.clone());
        Ok(Arc::new(move |cell, _| {
            shape(self.for_value(cell)).map(|value| field.accept(value).map_err(|error| node.locate(error))).transpose()
        }))
    }

    /// From a list of equally likely values, or a table of values and their weights.
    pub(super) fn choice(self, node: &Node, field: &FieldInfo) -> Result<CellValues> {
        let (mut total, mut choices) = (0.0, Vec::new());
        let options = if let Item::List(values) = &node.item { values } else { node.entries()? };
        for option in options {
            let (value, weight) = match node.item {
                Item::List(_) => (option.value(field)?, 1.0),
                _ => (
                    Node { item: Node::from_flag(&option.key, "").item, ..option.clone() }.value(field)?,
                    option.number()?,
                ),
            };
            if weight < 0.0 {
                return Err(option.expected("a weight of at least 0"));
            }
            total += weight;
            choices.push((total, value));
        }
        if total <= 0.0 || !total.is_finite() {
            return Err(node.error("the weights of a choice must add up to a positive number"));
        }
        Ok(self.brush(move |draw| {
            let passed = choices.partition_point(|&(limit, _)| limit <= draw.uniform() * total);
            choices[passed.min(choices.len() - 1)].1
        }))
    }
}

//! A section of `type : cell`.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::CdppFile;
use super::initial::{self, InitialValues};
use super::lattice::{AXES, Lattice};
use super::links::{LinkEnd, Wiring};
use crate::base::error::Result;
use crate::base::field::{FieldInfo, Kind, Value};
use crate::io::cdpp::{Section, milliseconds, tuple, tuples, words};
use crate::rules::{CdppCells, Inlet, RuleSet, Vocabulary, parse_rules, with_deep_stack};
use crate::run::record::Subject;
use crate::scenario::{Context, SpaceSetup};
use crate::space::{Assignments, Layer, Plan};
use crate::topology::{CellId, Region};

const KEYS: [&str; 20] = [
    "dim",
    "height",
    "width",
    "border",
    "delay",
    "defaultdelaytime",
    "neighbors",
    "initialvalue",
    "initialrow",
    "initialrowvalue",
    "initialcellsvalue",
    "initialmapvalue",
    "localtransition",
    "zone",
    "statevariables",
    "statevalues",
    "initialvariablesvalue",
    "neighborports",
    "portintransition",
    "link",
];
/// The most ports and variables of a cell together, and the most sets of rules.
const MOST_NAMES: usize = 1024;

/// A box of cells, from one corner to the other, and the number of its rules.
type Zone = ([Vec<i32>; 2], usize);

struct SpaceReader<'a, 'b> {
    file: &'b CdppFile<'a>,
    section: &'b Section<'a>,
    lattice: Lattice,
    vocabulary: Vocabulary,
    /// The sections that have rules for it, the default one first.
    rule_names: Vec<&'a str>,
}

pub(super) fn read<'a>(
    context: &mut Context<'_>,
    file: &CdppFile<'a>,
    section: &Section<'a>,
    links: &Wiring<'a>,
    quantum: Option<f64>,
) -> Result<SpaceSetup> {
    warn_of_slips(file, section);
    let lattice = Lattice::read(file, section)?;
    let (offsets, is_wrapped) = (lattice.offsets(file, section)?, section.word("border") == Some("wrapped"));
    let topology = lattice.topology(&offsets, is_wrapped).map_err(|error| file.text.locate(section.name, error))?;
    let [values, variables] = [initial::values, initial::variables].map(|read| read(context, file, section, &lattice));
    let (values, variables) = (Arc::new(values?), Arc::new(variables?));

    let mut vocabulary = Vocabulary::default();
    (vocabulary.dimensions, vocabulary.offsets) = (lattice.size.len(), offsets);
    vocabulary.ports = [""].into_iter().chain(section.words("neighborports")).map(str::to_owned).collect();
    let axes = &AXES[..if topology.grid().is_some() { 0 } else { AXES.len() }];
    vocabulary.variables =
        section.words("statevariables").map(str::to_owned).chain(axes.iter().map(|_| "$".into())).collect();
    if vocabulary.words() > MOST_NAMES {
        return Err(file.text.error(section.name, format!("a cell has fewer than {MOST_NAMES} ports and variables")));
    }
    let rule_names = vec![section.word("localtransition").unwrap_or(section.name)];
    let mut reader = SpaceReader { file, section, lattice, vocabulary, rule_names };
    let (zones, inlets) = (reader.zones()?, reader.inlets(links)?);
    let sets = with_deep_stack(|| reader.rule_sets())?;
    let (outlets, fields) = (reader.outlets(links)?, reader.fields(axes));

    let SpaceReader { lattice, vocabulary, .. } = reader;
    let (mut background, mut layers) = (vec![(vocabulary.zone_word(), Value::Float(0.0))], Vec::new());
    let ports = (0..vocabulary.ports.len()).map(|port| (port, &values, 0));
    for (field, start, index) in
        ports.chain((0..variables.usual.len()).map(|at| (vocabulary.variable_word(at), &variables, at)))
    {
        paint(start, index, (field, topology.bounds()), &mut background, &mut layers);
    }
    let mut by_coordinates = |field, value: Box<dyn Fn(Vec<i32>) -> Option<Value> + Send + Sync>| {
        let lattice = lattice.clone();
        let paint = Box::new(move |cell, _| Ok(value(lattice.coordinates(cell))));
        layers.push(Layer { field, region: topology.bounds(), paint });
    };
    for axis in 0..axes.len() {
        by_coordinates(fields.len() - axes.len() + axis, Box::new(move |at| Some(Value::Int(at[axis].into()))));
    }
    if !zones.is_empty() {
        by_coordinates(vocabulary.zone_word(), Box::new(move |at| zone_at(&zones, &at)));
    }
    let undefined = Vec::from_iter((0..vocabulary.ports.len()).map(|port| (port, Value::Float(f64::NAN))));

    let (is_inertial, signals) = (section.word("delay") == Some("inertial"), links.signal_names());
    let cells = CdppCells { vocabulary, sets, fields, is_inertial, quantum, signals, inlets, outlets };
    let has_end = context.until.is_some();
    let blueprint = with_deep_stack(|| cells.blueprint(&file.text.main, &topology, has_end))?;
    let recording = context.recording(None, &topology, blueprint.0.schema(), None)?;
    let (settings, sides) = (context.settings.clone(), [(); 6].map(|()| undefined.clone()));
    Ok(SpaceSetup {
        blueprint: context.on_engine(blueprint)?,
        plan: Plan { topology, settings, background, sides, layers },
        subject: Subject {
            name: section.name.to_owned(),
            model: section.name.to_owned(),
            recording,
            means_nan: true,
            ..Subject::default()
        },
        forcing: Default::default(),
    })
}

/// Starts a field with one of the values that each cell is given.
fn paint(
    start: &Arc<InitialValues>,
    index: usize,
    (field, region): (usize, Region),
    background: &mut Assignments,
    layers: &mut Vec<Layer>,
) {
    background.push((field, Value::Float(start.usual[index])));
    if !start.given.is_empty() {
        let start = start.clone();
        let paint = Box::new(move |cell, _| Ok(start.given.get(&cell).map(|values| Value::Float(values[index]))));
        layers.push(Layer { field, region, paint });
    }
}

/// The last zone that has a cell stands.
fn zone_at(zones: &[Zone], cell: &[i32]) -> Option<Value> {
    let holds = |[from, to]: &[Vec<i32>; 2]| {
        (0..cell.len()).all(|at| (from[at].min(to[at])..=from[at].max(to[at])).contains(&cell[at]))
    };
    zones.iter().rfind(|zone| holds(&zone.0)).map(|zone| Value::Float(zone.1 as f64))
}

/// CD++ passes over these without a word.
fn warn_of_slips(file: &CdppFile<'_>, section: &Section<'_>) {
    for &(key, _) in section.entries.iter().filter(|entry| !KEYS.contains(&entry.0)) {
        if let Some(meant) =
            KEYS.iter().find(|known| key.len() < 64 && strsim::damerau_levenshtein(key, known) <= known.len() / 5)
        {
            file.text.warn(key, format_args!("the key `{key}` is ignored, as in CD++; `{meant}` may be meant"));
        }
    }
    for (key, usual, meaning) in [
        ("border", &["wrapped", "nowrapped", "nonwrapped", "unwrapped", "notwrapped"][..], "open edges"),
        ("delay", &["inertial", "transport"], "a transport delay"),
    ] {
        if let Some(word) = section.word(key).filter(|word| !usual.contains(word)) {
            file.text.warn(word, format_args!("`{word}` gives {meaning}, as any word but `{}` does", usual[0]));
        }
    }
}

impl<'a> SpaceReader<'a, '_> {
    fn number_of_rules(&mut self, name: &'a str) -> Result<usize> {
        let number = self.rule_names.iter().position(|&known| known == name).unwrap_or(self.rule_names.len());
        if number == MOST_NAMES {
            return Err(self.file.text.error(name, format!("a space has at most {MOST_NAMES} sets of rules")));
        }
        self.rule_names.extend((number == self.rule_names.len()).then_some(name));
        Ok(number)
    }

    fn zones(&mut self) -> Result<Vec<Zone>> {
        let (text, mut zones) = (self.file.text, Vec::<Zone>::new());
        for zone in self.section.all("zone") {
            let wrong = || text.error(zone.trim(), "a zone is written as in `zone : rules { (0,0)..(3,4) (7,7) }`");
            let (name, cells) = zone.split_once('{').filter(|(name, _)| !name.trim().is_empty()).ok_or_else(wrong)?;
            let number = self.number_of_rules(name.trim())?;
            for (before, written) in tuples(cells) {
                let corner =
                    tuple(written).filter(|corner| corner.len() == self.lattice.size.len()).ok_or_else(wrong)?;
                if self.lattice.cell(&corner).is_none() {
                    text.warn(written, "this zone reaches outside the space");
                }
                match zones.last_mut().filter(|_| before.contains("..")) {
                    Some(([_, to], _)) => *to = corner,
                    None => zones.push(([corner.clone(), corner], number)),
                }
            }
        }
        Ok(zones)
    }

    fn cell(&self, end: &LinkEnd<'a>) -> Result<CellId> {
        let cell = end.cell.as_ref().and_then(|coordinates| self.lattice.cell(coordinates));
        cell.ok_or_else(|| self.file.text.error(end.port, "this port's cell is not in the space"))
    }

    fn inlets(&mut self, links: &Wiring<'a>) -> Result<FxHashMap<CellId, Vec<Inlet>>> {
        let (mut inlets, mut own_rules) = (FxHashMap::<_, Vec<_>>::default(), FxHashMap::default());
        for entry in self.section.all("portintransition") {
            let [port, rules, ..] = Vec::from_iter(words(entry))[..] else {
                return Err(self.file.text.error(entry.trim(), "this takes a cell's port and a section of rules"));
            };
            let port = LinkEnd::read(self.file, self.section, port)?;
            own_rules.insert((port.port, port.cell), rules);
        }
        let section = self.section;
        for (number, signal) in (0..=u8::MAX).zip(&links.signals) {
            for end in signal.to.iter().filter(|end| end.component == section.name) {
                let inputs = &mut self.vocabulary.inputs;
                let input = inputs.iter().position(|known| known == end.port).unwrap_or(inputs.len());
                inputs.extend((input == inputs.len()).then(|| end.port.to_owned()));
                let rules =
                    self.number_of_rules(own_rules.get(&(end.port, end.cell.clone())).copied().unwrap_or(""))?;
                inlets.entry(self.cell(end)?).or_default().push(Inlet { signal: number, input, rules });
            }
        }
        Ok(inlets)
    }

    /// An input without rules has an empty name among them.
    fn rule_sets(&mut self) -> Result<Vec<RuleSet>> {
        let Self { file, section, vocabulary, rule_names, .. } = self;
        let read = |&name: &&'a str| {
            if !name.is_empty() {
                return parse_rules(file.text, file.section(name)?, vocabulary);
            }
            let delay = section.word("defaultdelaytime").and_then(|delay| milliseconds(delay).or(delay.parse().ok()));
            let missing = || file.text.error(section.name, "an input without rules needs a `defaultDelayTime`");
            Ok(RuleSet::taking_input(vocabulary, delay.ok_or_else(missing)?))
        };
        rule_names.iter().map(read).collect()
    }

    fn outlets(&self, links: &Wiring<'a>) -> Result<FxHashMap<CellId, Vec<(usize, u8)>>> {
        let (Vocabulary { ports, sends, .. }, mut outlets) = (&self.vocabulary, FxHashMap::<_, Vec<_>>::default());
        for [from, to] in
            links.links.iter().filter(|[from, _]| from.cell.is_some() && from.component == self.section.name)
        {
            let signal = links.signals.iter().position(|signal| signal.from == *to);
            let signal = signal
                .ok_or_else(|| self.file.text.error(to.port, "a cell's output must lead to a port of its space"))?;
            let is_it = |(port, name): &(usize, &String)| *name == from.port || (*port, from.port) == (0, "out");
            for (port, _) in ports.iter().chain(sends).enumerate().filter(is_it) {
                outlets.entry(self.cell(from)?).or_default().push((port, signal as u8));
            }
        }
        Ok(outlets)
    }

    fn fields(&self, axes: &[&str]) -> Vec<FieldInfo> {
        let Vocabulary { ports, variables, .. } = &self.vocabulary;
        let mut taken =
            Vec::from_iter(["time", "tick", "cell", "value", "zone"].into_iter().chain(AXES).map(str::to_owned));
        let mut named = |name: &String, suffix: &str, recorded| {
            let mut name = name.clone();
            while taken.contains(&name) {
                name += suffix;
            }
            taken.push(name.clone());
            FieldInfo { recorded, ..FieldInfo::new(name, Kind::Float) }
        };
        let mut fields = vec![FieldInfo::new("value", Kind::Float)];
        fields.extend(ports[1..].iter().map(|port| named(port, "_port", true)));
        fields.push(FieldInfo { recorded: false, ..FieldInfo::new("zone", Kind::Float) });
        fields.extend(
            variables[..variables.len() - axes.len()].iter().map(|variable| named(variable, "_variable", false)),
        );
        let along =
            |(axis, &length): (&&str, &i32)| FieldInfo::new(*axis, Kind::Int { min: 0, max: i64::from(length) - 1 });
        fields.extend(axes.iter().zip(&self.lattice.size).map(along));
        fields
    }
}

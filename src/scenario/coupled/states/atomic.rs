//! A state diagram at run time: its script, with errors that point at the scenario, and its recorded rows.

use std::sync::Arc;

use super::{Payload, StateDiagram};
use crate::base::error::{Error, ErrorKind, Result, Source};
use crate::base::time::Time;
use crate::pdevs::{Atomic, Event, Outbox, Ports, Saved};
use crate::rules::to_field;
use crate::scenario::Node;
use crate::scenario::coupled::packet::{Packet, PacketType};
use crate::scenario::coupled::part::{Part, PortSpec};
use crate::scenario::coupled::running::check_columns;
use crate::scenario::coupled::scripted::{Scripted, ScriptedPart};

pub(crate) struct DiagramPart {
    origins: Arc<Origins>,
    script: ScriptedPart,
}

struct Origins {
    diagram: Arc<StateDiagram>,
    /// The key that each line of the script comes from.
    lines: Vec<Option<Node>>,
}

pub(crate) struct DiagramAtomic {
    pub(crate) scripted: Scripted,
    origins: Arc<Origins>,
    /// None unless it is recorded.
    columns: Option<PacketType>,
    latest_row: Option<Packet>,
    /// Those that the run has yet to take.
    pub(crate) rows: Vec<(Time, Packet)>,
}

impl Origins {
    fn locate(&self, error: Error) -> Error {
        match error.spot().and_then(|(_, line, _)| self.lines.get(line - 1)?.as_ref()) {
            Some(node) => node.locate(error.unplaced()),
            None => self.diagram.place.locate_key(error.unplaced()),
        }
    }
}

impl DiagramPart {
    pub(crate) fn read(table: &Node, seed: u64) -> Result<Self> {
        let diagram = Arc::new(StateDiagram::read(table)?);
        if diagram.is_recorded {
            check_columns(&diagram.columns()).map_err(|error| table.locate_key(error))?;
        }
        let written = diagram.transcribe();
        let source = Source { name: format!("the script of `{}`", table.key), text: written.text };
        let origins = Arc::new(Origins { diagram, lines: written.origins });
        let script = ScriptedPart::new(source, &toml::Table::new(), seed).map_err(|error| origins.locate(error))?;
        Ok(Self { origins, script })
    }

    /// Finds the messages that cannot fit their ports, so that a run need not.
    fn check_sends(&self, types: &[PacketType]) -> Result<()> {
        let ports = self.ports();
        for (node, payload) in self.origins.diagram.arrows.iter().flat_map(|arrow| &arrow.sends) {
            let Some(port) = ports.iter().position(|spec| spec.name == node.key) else { continue };
            let carries = &types[port];
            match payload {
                Payload::Fields(fields) => {
                    for field in fields.iter().filter(|field| !carries.addressing.columns().contains(&&*field.node.key))
                    {
                        carries.find(&field.node.key).map_err(|error| field.node.locate_key(error))?;
                    }
                }
                Payload::Whole(_) if *carries == PacketType::default() => {
                    let help =
                        format!("give it a type, as in `outputs.{} = {{ id = \"int\" }}`, or send `{{}}`", node.key);
                    return Err(node.locate(Error::input(format!("the port `{}` has no fields", node.key)).help(help)));
                }
                Payload::Whole(_) => {}
            }
        }
        Ok(())
    }
}

impl Part for DiagramPart {
    fn ports(&self) -> Vec<PortSpec> {
        self.script.ports()
    }

    fn build(&self, ports: &mut Ports, types: &[PacketType]) -> Result<Box<dyn Atomic>> {
        self.check_sends(types)?;
        let diagram = &self.origins.diagram;
        Ok(Box::new(DiagramAtomic {
            scripted: Scripted::new(&self.script, ports, types),
            origins: self.origins.clone(),
            columns: diagram.is_recorded.then(|| diagram.columns()),
            latest_row: None,
            rows: Vec::new(),
        }))
    }

    fn acts_alone(&self) -> bool {
        !self.origins.diagram.is_passive(self.origins.diagram.initial)
    }

    fn answers_at_once(&self, input: &str, output: &str) -> bool {
        self.origins.diagram.answers_at_once(input, output)
    }

    fn diagram(&self) -> Option<Arc<StateDiagram>> {
        Some(self.origins.diagram.clone())
    }
}

impl DiagramAtomic {
    fn transit(&mut self, event: &mut Event, transition: fn(&mut Scripted, &mut Event) -> Result<()>) -> Result<()> {
        transition(&mut self.scripted, event).map_err(|error| self.origins.locate(error))?;
        let row = self.row()?;
        if row != self.latest_row {
            self.rows.extend(row.clone().map(|row| (event.now(), row)));
            self.latest_row = row;
        }
        Ok(())
    }

    fn row(&self) -> Result<Option<Packet>> {
        let (Some(columns), Ok(this)) = (&self.columns, self.scripted.this().as_map_ref()) else { return Ok(None) };
        let values = columns.fields.iter().map(|field| {
            to_field(field, &this[field.name.as_str()]).map_err(|error| {
                let diagram = &self.origins.diagram;
                let variable = diagram.variables.iter().find(|variable| variable.key == field.name);
                let error =
                    error.of_kind(ErrorKind::Run).help("a recorded variable keeps the type that it starts with");
                variable.unwrap_or(&diagram.place).locate(error)
            })
        });
        Ok(Some(Packet { cell: None, values: values.collect::<Result<_>>()? }))
    }
}

impl Atomic for DiagramAtomic {
    fn time_advance(&self) -> f64 {
        self.scripted.time_advance()
    }

    fn output(&self, outbox: &mut Outbox) -> Result<()> {
        self.scripted.output(outbox).map_err(|error| self.origins.locate(error))
    }

    fn start(&mut self, event: &mut Event) -> Result<()> {
        self.transit(event, Scripted::start)
    }

    fn internal(&mut self, event: &mut Event) -> Result<()> {
        self.transit(event, Scripted::internal)
    }

    fn external(&mut self, event: &mut Event) -> Result<()> {
        self.transit(event, Scripted::external)
    }

    fn confluent(&mut self, event: &mut Event) -> Result<()> {
        self.transit(event, Scripted::confluent)
    }

    fn state(&mut self) -> Option<&mut dyn Saved> {
        Some(self)
    }
}

impl Saved for DiagramAtomic {
    fn save(&mut self) -> Result<Vec<u8>> {
        self.scripted.state().map_or(Ok(Vec::new()), Saved::save)
    }

    fn restore(&mut self, bytes: &[u8]) -> Result<()> {
        self.scripted.state().map_or(Ok(()), |state| state.restore(bytes))?;
        // The row of the start was written before the checkpoint.
        self.rows.clear();
        self.latest_row = self.row()?;
        Ok(())
    }
}

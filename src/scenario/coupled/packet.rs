//! The messages of models from files, whose types are only known at run time.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::base::error::{Error, Result};
use crate::base::field::{FieldInfo, Kind, Value};
use crate::run::record::Places;
use crate::topology::{CellId, Topology};

/// The column that tells a message for all cells from one for the cell at the origin.
pub(super) const ADDRESSED: &str = "addressed";

/// A cell, in terms that mean something in any space.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum CellAddress {
    At([i32; 3]),
    Named(Arc<str>),
}

/// What every port of a model from a file carries.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Packet {
    /// The cell that it comes from or goes to. Without one, a space hands it to every cell.
    pub(crate) cell: Option<CellAddress>,
    /// One for each field of the port's [`PacketType`], in its order.
    pub(crate) values: SmallVec<[Value; 2]>,
}

/// The type of a port. Two ports fit if they have the same fields, in any order, and do not name cells differently.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct PacketType {
    pub(crate) fields: Vec<FieldInfo>,
    /// How its packets name cells.
    pub(crate) addressing: Places,
}

impl Packet {
    /// A packet that names no cell.
    pub(crate) fn of(values: impl IntoIterator<Item = Value>) -> Self {
        Self { cell: None, values: values.into_iter().collect() }
    }
}

impl CellAddress {
    pub(crate) fn of(cell: CellId, topology: &Topology) -> Self {
        match topology.grid() {
            Some(grid) => Self::At(grid.position(cell).to_array()),
            None => Self::Named(topology.label(cell).into()),
        }
    }

    pub(crate) fn show(&self, topology: &Topology) -> String {
        match self {
            Self::At(position) => {
                let dimensions = topology.grid().map_or(3, |grid| grid.dimensions());
                format!("({})", position.map(|coordinate| coordinate.to_string())[..dimensions].join(", "))
            }
            Self::Named(name) => format!("`{name}`"),
        }
    }

    pub(crate) fn find(&self, topology: &Topology) -> Option<CellId> {
        match self {
            Self::At(position) => topology.cell_at(*position),
            Self::Named(name) => topology.cell_named(name),
        }
    }
}

impl PacketType {
    /// A type of these fields that names no cells.
    pub(crate) fn new<'a>(fields: impl IntoIterator<Item = (&'a str, Kind)>) -> Self {
        let field = |(name, kind): (&str, Kind)| FieldInfo::new(name, kind);
        Self { fields: fields.into_iter().map(field).collect(), addressing: Places::None }
    }

    pub(crate) fn position(&self, name: &str) -> Option<usize> {
        self.fields.iter().position(|field| field.name == name)
    }

    /// The place of a field, or an error that offers the closest name.
    pub(crate) fn find(&self, name: &str) -> Result<usize> {
        let names =
            self.fields.iter().map(|field| field.name.as_str()).chain(self.addressing.columns().iter().copied());
        let missing =
            || Error::input(format!("the port carries {self}, which has no field `{name}`")).suggest(name, names);
        self.position(name).ok_or_else(missing)
    }

    /// Refuses a field that would share a column with a cell's address or with one of `taken`.
    pub(crate) fn check_names(&self, taken: &[&str]) -> Result<()> {
        match taken.iter().chain(self.addressing.columns()).find(|name| self.position(name).is_some()) {
            Some(name) => {
                Err(Error::input(format!("the field `{name}` has the name of one of the output's own columns")))
            }
            None => Ok(()),
        }
    }

    /// The packet whose fields are all zero, or as near to it as they can be.
    pub(crate) fn blank(&self) -> Packet {
        let zero = |field: &FieldInfo| {
            field.kind.range().map_or(Value::Float(0.0), |(min, max)| Value::Int(0.clamp(min, max)))
        };
        Packet::of(self.fields.iter().map(zero))
    }

    /// The type that holds the packets of both, if they fit. Its fields are in the order of `self`.
    pub(crate) fn joined(&self, other: &Self) -> Option<Self> {
        let addressing = match (self.addressing, other.addressing) {
            (Places::None, only) | (only, Places::None) => only,
            (own, others) => (own == others).then_some(own)?,
        };
        let join = |field: &FieldInfo| {
            let kind = match (&field.kind, &other.fields[other.position(&field.name)?].kind) {
                (&Kind::Int { min, max }, &Kind::Int { min: low, max: high }) => {
                    Kind::Int { min: min.min(low), max: max.max(high) }
                }
                (own, others) => (own == others).then(|| own.clone())?,
            };
            Some(FieldInfo { kind, ..field.clone() })
        };
        let fields = self.fields.iter().map(join).collect::<Option<Vec<_>>>()?;
        (fields.len() == other.fields.len()).then_some(Self { fields, addressing })
    }

    /// Each field as `name: type`.
    pub(crate) fn field_labels(&self) -> Vec<String> {
        let label = |field: &FieldInfo| match &field.kind {
            Kind::Bool => format!("{}: bool", field.name),
            Kind::Int { .. } => format!("{}: int", field.name),
            Kind::Float => format!("{}: float", field.name),
            Kind::Category(names) => format!("{}: {}", field.name, names.join("|")),
        };
        self.fields.iter().map(label).collect()
    }

    pub(crate) fn address_label(&self) -> Option<String> {
        (self.addressing != Places::None).then(|| format!("at {}", self.addressing.columns().join(", ")))
    }
}

impl fmt::Display for PacketType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{{{}}}", self.field_labels().join(", "))?;
        self.address_label().map_or(Ok(()), |address| write!(f, " {address}"))
    }
}

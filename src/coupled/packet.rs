//! The messages of models from files, whose types are only known at run time.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::field::{FieldInfo, Kind, Value};
use crate::topology::{CellId, Topology};

/// A cell, in terms that mean something in any space.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Address {
    At([i32; 3]),
    Named(Arc<str>),
}

/// What every port of a model from a file carries.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Packet {
    /// The cell that it comes from or goes to. Without one, a space hands it to every cell.
    pub(crate) cell: Option<Address>,
    /// One for each field of the port's [`PacketType`], in its order.
    pub(crate) values: SmallVec<[Value; 2]>,
}

/// How the packets at a port name cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Addressing {
    #[default]
    None,
    /// By this many coordinates.
    Coordinates(usize),
    Names,
}

/// The type of a port. Two ports fit if they have the same fields, in any order, and do not name cells differently.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct PacketType {
    pub(crate) fields: Vec<FieldInfo>,
    pub(crate) addressing: Addressing,
}

impl Address {
    pub(crate) fn of(cell: CellId, topology: &Topology) -> Self {
        match topology.grid() {
            Some(grid) => Self::At(grid.position(cell).to_array()),
            None => Self::Named(topology.label(cell).into()),
        }
    }

    pub(crate) fn find(&self, topology: &Topology) -> Option<CellId> {
        match self {
            Self::At(position) => topology.cell_at(*position),
            Self::Named(name) => topology.cell_named(name),
        }
    }
}

impl Addressing {
    pub(crate) fn of(topology: &Topology) -> Self {
        topology.grid().map_or(Self::Names, |grid| Self::Coordinates(grid.dimensions()))
    }

    /// The columns, or keys, that hold an address.
    pub(crate) fn columns(self) -> &'static [&'static str] {
        match self {
            Self::None => &[],
            Self::Coordinates(dimensions) => &["x", "y", "z"][..dimensions],
            Self::Names => &["cell"],
        }
    }
}

impl PacketType {
    /// A type of these fields that names no cells.
    pub(crate) fn new<'a>(fields: impl IntoIterator<Item = (&'a str, Kind)>) -> Self {
        let field =
            |(name, kind): (&str, Kind)| FieldInfo { name: name.into(), kind, about: String::new(), recorded: true };
        Self { fields: fields.into_iter().map(field).collect(), addressing: Addressing::None }
    }

    pub(crate) fn position(&self, name: &str) -> Option<usize> {
        self.fields.iter().position(|field| field.name == name)
    }

    /// The packet whose fields are all zero, or as near to it as they can be.
    pub(crate) fn blank(&self) -> Packet {
        let zero = |field: &FieldInfo| {
            field.kind.range().map_or(Value::Float(0.0), |(min, max)| Value::Int(0.clamp(min, max)))
        };
        Packet { cell: None, values: self.fields.iter().map(zero).collect() }
    }

    /// The type that holds the packets of both, if they fit. Its fields are in the order of `self`.
    pub(crate) fn joined(&self, other: &Self) -> Option<Self> {
        let addressing = match (self.addressing, other.addressing) {
            (Addressing::None, only) | (only, Addressing::None) => only,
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
}

impl fmt::Display for PacketType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let field = |field: &FieldInfo| match &field.kind {
            Kind::Bool => format!("{}: bool", field.name),
            Kind::Int { .. } => format!("{}: int", field.name),
            Kind::Float => format!("{}: float", field.name),
            Kind::Category(names) => format!("{}: {}", field.name, names.join("|")),
        };
        write!(f, "{{{}}}", self.fields.iter().map(field).collect::<Vec<_>>().join(", "))?;
        match self.addressing {
            Addressing::None => Ok(()),
            addressing => write!(f, " at {}", addressing.columns().join(", ")),
        }
    }
}

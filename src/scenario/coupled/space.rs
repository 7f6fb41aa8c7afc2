//! A space from a file, as the adaptor wraps it.

use std::io::{Read, Write};

use super::packet::{CellAddress, Packet, PacketType};
use super::part::{PortSpec, Typing};
use crate::base::error::{Error, Result};
use crate::base::field::{FieldInfo, Value};
use crate::base::time::{Resolution, Time};
use crate::pdevs::atomics::Wrapped;
use crate::run::Governed;
use crate::run::record::Places;
use crate::scenario::SpaceSetup;
use crate::scenario::grid::lengths;
use crate::space::Share;
use crate::topology::Neighborhood::{Moore, VonNeumann};
use crate::topology::{Boundary, Grid, Topology};

pub(super) struct PacketSpace {
    pub(super) governed: Governed,
    /// For each of the model's input fields, its place in a packet.
    input_places: Vec<usize>,
    /// For each place in a packet, the model's output field. None if nobody listens, which spares evaluating output.
    output_fields: Option<Vec<usize>>,
    names_cells: bool,
}

/// A space has an input port if its model has input fields, and likewise an output port.
pub(in crate::scenario) fn ports(setup: &SpaceSetup, addressing: Places) -> Vec<PortSpec> {
    let schema = setup.blueprint.0.schema();
    let typing = |fields: &[FieldInfo]| {
        (!fields.is_empty()).then(|| Typing::Fixed(PacketType { fields: fields.to_vec(), addressing }))
    };
    let input = typing(&schema.input).map(|typing| PortSpec::input("in", typing));
    input.into_iter().chain(typing(&schema.output).map(|typing| PortSpec::output("out", typing))).collect()
}

/// A space's size and neighbourhood, for diagrams.
pub(in crate::scenario) fn caption(setup: &SpaceSetup) -> Vec<String> {
    let (model, topology) = (&setup.subject.model, &setup.plan.topology);
    let (size, neighborhood) = match topology {
        Topology::Grid(grid) => {
            let size = if grid.is_endless() { "endless".to_owned() } else { lengths(grid, " × ") };
            let lattice = if grid.is_hexagonal() { " hexagonal" } else { "" };
            let wraps =
                if grid.boundaries()[..grid.dimensions()].contains(&Boundary::Wrapped) { ", wrapped" } else { "" };
            (format!("{size}{lattice} cells{wraps}"), stencil_name(grid))
        }
        Topology::Graph(_) => (
            format!("graph of {} cells", topology.cell_count()),
            format!("up to {} neighbours", topology.most_influencers()),
        ),
    };
    vec![format!("space of {model}"), size, neighborhood]
}

fn stencil_name(grid: &Grid) -> String {
    let offsets = &grid.influencers().offsets;
    let others: Vec<_> = offsets.iter().filter(|offset| offset.abs().max_element() > 0).collect();
    let range = others.iter().map(|offset| offset.abs().max_element() as u32).max().unwrap_or(0);
    let shapes = [("Moore", Moore(range)), ("von Neumann", VonNeumann(range))];
    let name = shapes.into_iter().find_map(|(name, shape)| {
        let known = shape.offsets(grid.dimensions(), grid.is_hexagonal()).ok()?;
        (known.len() == others.len() && known.iter().all(|offset| others.contains(&offset))).then_some(name)
    });
    match name {
        Some(name) if !grid.is_hexagonal() => format!("{name}, range {range}"),
        _ => format!("{} neighbours within {range}", others.len()),
    }
}

impl PacketSpace {
    /// `input` and `output` are the settled types of the ports that are in use.
    pub(super) fn new(governed: Governed, input: Option<&PacketType>, output: Option<&PacketType>) -> Self {
        let schema = governed.space.schema();
        let input_places = schema.input.iter().filter_map(|field| input?.position(&field.name)).collect();
        let own_field = |field: &FieldInfo| schema.output.iter().position(|own| own.name == field.name);
        let output_fields = output.map(|output| output.fields.iter().filter_map(own_field).collect());
        let names_cells = output.is_some_and(|output| output.addressing != Places::None);
        Self { governed, input_places, output_fields, names_cells }
    }
}

impl Wrapped for PacketSpace {
    type Input = Packet;
    type Output = Packet;

    fn resolution(&self) -> Resolution {
        self.governed.space.resolution()
    }

    fn next_time(&self) -> Option<Time> {
        self.governed.next_time()
    }

    fn inject(&mut self, at: Time, packet: &Packet) -> Result<()> {
        let topology = self.governed.space.topology();
        let find = |address: &CellAddress| {
            let missing =
                || Error::run(format!("input is addressed to {}, which is not a cell", address.show(topology)));
            address.find(topology).ok_or_else(missing)
        };
        let cell = packet.cell.as_ref().map(find).transpose()?;
        let fields = self.governed.space.schema().input.iter().zip(&self.input_places);
        let values: Vec<Value> =
            fields.map(|(field, &place)| field.accept(packet.values[place])).collect::<Result<_>>()?;
        self.governed.space.inject(at, cell, &values)
    }

    fn next_output(&mut self) -> Result<Vec<Packet>> {
        let Some(fields) = &self.output_fields else { return Ok(Vec::new()) };
        let packets = self.governed.next_output()?.into_iter().map(|(cell, values)| Packet {
            cell: self.names_cells.then(|| CellAddress::of(cell, self.governed.space.topology())),
            values: fields.iter().map(|&field| values[field]).collect(),
        });
        Ok(packets.collect())
    }

    fn step(&mut self) -> Result<()> {
        self.governed.step()
    }

    fn save(&self, to: &mut dyn Write) -> Result<()> {
        self.governed.save(to)
    }

    fn restore(&mut self, from: &mut dyn Read) -> Result<()> {
        self.governed.restore(from, Share::WHOLE)
    }
}

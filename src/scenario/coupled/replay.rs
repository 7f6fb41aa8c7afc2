//! The `replay` atomic of files.

use std::sync::Once;

use super::packet::{ADDRESSED, CellAddress, Packet, PacketType};
use super::part::{Part, PortSpec, Typing};
use crate::base::error::{Error, Result};
use crate::base::field::Kind;
use crate::base::time::Resolution;
use crate::io::{EventColumns, Row, Table, warn};
use crate::pdevs::atomics::Replay;
use crate::pdevs::{Atomic, Ports};
use crate::run::record::Places;

pub(super) struct ReplayPart {
    table: Table,
    resolution: Resolution,
    /// The type that the table suggests, for when the couplings leave it open.
    evident: PacketType,
    /// The part is built once to check it and once to run it.
    warning: Once,
}

impl ReplayPart {
    pub(super) fn new(table: Table, resolution: Resolution) -> Result<Self> {
        let has = |name: &str| table.column(&[name]).map(|column| column.is_some());
        let addressing = match [has("x")?, has("y")?, has("z")?].iter().take_while(|&&is_there| is_there).count() {
            0 if has("cell")? => Places::Names,
            0 => Places::None,
            dimensions => Places::Axes(dimensions),
        };
        let taken = || ["", "time", "tick", ADDRESSED].iter().chain(addressing.columns());
        let is_field = |(_, name): &(usize, &str)| !taken().any(|taken| taken.eq_ignore_ascii_case(name));
        let fields = table
            .header()
            .cells()
            .enumerate()
            .filter(is_field)
            .map(|(column, name)| Ok((name, evident_kind(&table, column)?)));
        let evident = PacketType { addressing, ..PacketType::new(fields.collect::<Result<Vec<_>>>()?) };
        Ok(Self { table, resolution, evident, warning: Once::new() })
    }

    fn events(&self, carries: &PacketType) -> Result<Vec<(f64, Packet)>> {
        let (table, names) = (&self.table, carries.addressing.columns());
        let columns = EventColumns::find(table, &carries.fields, &[names, &[ADDRESSED]].concat())?;
        let unused = |name| warn(format_args!("the column `{name}` of {} is not used", table.name()));
        self.warning.call_once(|| columns.unused.iter().for_each(unused));
        let is_addressed = names.iter().any(|name| table.column(&[name]).is_ok_and(|column| column.is_some()));
        let places =
            names.iter().filter(|_| is_addressed).map(|name| table.require(name)).collect::<Result<Vec<_>>>()?;
        let flag = table.column(&[ADDRESSED])?;
        let event = |row: Row<'_>| {
            let (time, mut packet) = (columns.time(row)?, carries.blank());
            self.resolution.time(time).map_err(|error| row.locate(columns.time, error))?;
            columns.values(row, |field, value| packet.values[field] = value)?;
            let is_for_all = flag.is_some_and(|flag| matches!(&*row.text(flag).to_lowercase(), "false" | "0"));
            if !is_for_all && places.iter().any(|&column| !row.text(column).is_empty()) {
                packet.cell = Some(address(row, &places, carries.addressing)?);
            }
            Ok((time, packet))
        };
        table.rows().map(event).collect()
    }
}

fn evident_kind(table: &Table, column: usize) -> Result<Kind> {
    const MOST_CATEGORIES: usize = 256;
    let texts = || table.rows().map(|row| row.text(column));
    if texts().all(|text| text.parse::<i64>().is_ok()) {
        return Ok(Kind::INT);
    } else if table.rows().any(|row| row.is_number(column)) {
        return Ok(Kind::Float);
    } else if texts().all(|text| matches!(&*text.to_lowercase(), "true" | "false")) {
        return Ok(Kind::Bool);
    }
    let words = std::collections::BTreeSet::from_iter(texts());
    if words.len() > MOST_CATEGORIES {
        let cause = format!("a column of text may have at most {MOST_CATEGORIES} different values");
        return Err(table.header().locate(column, Error::input(cause)));
    }
    Ok(Kind::Category(words.into_iter().map(str::to_owned).collect()))
}

fn address(row: Row<'_>, columns: &[usize], addressing: Places) -> Result<CellAddress> {
    if addressing == Places::Names {
        return Ok(CellAddress::Named(row.text(columns[0]).into()));
    }
    let mut position = [0; 3];
    for (coordinate, &column) in position.iter_mut().zip(columns) {
        let number = row.number(column)?;
        *coordinate = number as i32;
        if f64::from(*coordinate) != number {
            return Err(row.locate(column, Error::input("a coordinate must be a whole number of cells")));
        }
    }
    Ok(CellAddress::At(position))
}

impl Part for ReplayPart {
    fn ports(&self) -> Vec<PortSpec> {
        vec![PortSpec::output("out", Typing::InferredOr(self.evident.clone()))]
    }

    fn build(&self, ports: &mut Ports, types: &[PacketType]) -> Result<Box<dyn Atomic>> {
        Ok(Box::new(Replay::new(ports, self.events(&types[0])?)))
    }
}

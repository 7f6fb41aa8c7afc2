//! Packets as JSON Lines: one object a line, with `time`, `port`, the cell if there is one, and the fields.

use serde_json::{Map, Value as Json};

use super::packet::{CellAddress, Packet, PacketType};
use crate::base::error::{Error, Result};
use crate::base::field::{FieldInfo, Kind, Value};
use crate::base::time::{Resolution, Time};
use crate::run::record::Places;

/// A port of the outermost model.
pub(super) struct OuterPort<P> {
    pub(super) name: String,
    pub(super) carries: PacketType,
    pub(super) port: P,
}

/// What a line of input says.
pub(super) struct JsonLine<P> {
    pub(super) time: Option<Time>,
    /// None for a line that only moves the clock.
    pub(super) message: Option<(P, Packet)>,
}

impl<P> OuterPort<P> {
    pub(super) fn check_keys(&self) -> Result<()> {
        self.carries
            .check_names(&["time", "port"])
            .map_err(|error| error.context(format_args!("the port `{}`", self.name)))
    }

    pub(super) fn print(&self, time: f64, packet: &Packet) -> String {
        let mut object = Map::from_iter([("time".into(), time.into()), ("port".into(), self.name.as_str().into())]);
        let columns = self.carries.addressing.columns().iter().map(|&column| column.to_owned());
        match &packet.cell {
            Some(CellAddress::At(position)) => object.extend(columns.zip(position.map(Json::from))),
            Some(CellAddress::Named(name)) => object.extend(columns.zip([Json::from(&**name)])),
            None => {}
        }
        for (field, &value) in self.carries.fields.iter().zip(&packet.values) {
            let json = match field.kind {
                Kind::Bool => (value.as_i64() != 0).into(),
                Kind::Int { .. } => value.as_i64().into(),
                Kind::Float => value.as_f64().into(),
                Kind::Category(_) => field.show(value).into(),
            };
            object.insert(field.name.clone(), json);
        }
        Json::Object(object).to_string()
    }

    fn read(&self, mut object: Map<String, Json>) -> Result<Packet> {
        let mut packet = self.carries.blank();
        let columns = self.carries.addressing.columns();
        let given: Vec<Json> = columns.iter().filter_map(|&column| object.remove(column)).collect();
        if !given.is_empty() {
            let wanted = || Error::input(format!("a cell is given by `{}`", columns.join("`, `")));
            packet.cell = Some(address(&given, self.carries.addressing).ok_or_else(wanted)?);
        }
        for (key, json) in &object {
            let place = self.carries.find(key)?;
            packet.values[place] = value(&self.carries.fields[place], json)?;
        }
        Ok(packet)
    }
}

pub(super) fn parse<P: Copy>(text: &str, inputs: &[OuterPort<P>], resolution: Resolution) -> Result<JsonLine<P>> {
    let mut object: Map<String, Json> = serde_json::from_str(text).map_err(|cause| {
        Error::input(format!("a line must be one JSON object: {}", cause.to_string().replace("line 1 ", "")))
    })?;
    let time = object.remove("time").map(|time| {
        resolution.time(time.as_f64().ok_or_else(|| Error::input(format!("`time` must be a number, not {time}")))?)
    });
    let time = time.transpose()?;
    let names = || inputs.iter().map(|input| &input.name);
    let input = match object.remove("port") {
        None if object.is_empty() && time.is_some() => return Ok(JsonLine { time, message: None }),
        Some(Json::String(name)) => inputs
            .iter()
            .find(|input| input.name == name)
            .ok_or_else(|| Error::input(format!("the model has no input port `{name}`")).suggest(&name, names()))?,
        _ => return Err(Error::input("a message needs the name of its `port`").suggest("", names())),
    };
    Ok(JsonLine { time, message: Some((input.port, input.read(object)?)) })
}

fn address(given: &[Json], addressing: Places) -> Option<CellAddress> {
    if addressing == Places::Names {
        return Some(CellAddress::Named(given[0].as_str()?.into()));
    }
    let mut position = [0; 3];
    for (axis, coordinate) in position.iter_mut().enumerate().take(addressing.columns().len()) {
        *coordinate = given.get(axis)?.as_f64().filter(|number| f64::from(*number as i32) == *number)? as i32;
    }
    Some(CellAddress::At(position))
}

fn value(field: &FieldInfo, json: &Json) -> Result<Value> {
    match (json, json.as_i64(), json.as_f64()) {
        (_, Some(int), _) => field.accept(Value::Int(int)),
        (_, _, Some(float)) => field.accept(Value::Float(float)),
        (Json::String(word), ..) => field.accept_word(word),
        _ => field.accept_word(&json.to_string()),
    }
}

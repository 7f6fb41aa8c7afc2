//! Packets as a script's maps. The keys `x`, `y` and `z`, or `cell`, hold the address.

use rhai::{Dynamic, Map, Position};

use crate::base::error::{Error, Result};
use crate::base::field::find_field;
use crate::rules::{FieldSpec, from_field, to_field};
use crate::run::record::Places;
use crate::scenario::coupled::packet::{CellAddress, Packet, PacketType};

const ADDRESS_KEYS: [&str; 4] = ["x", "y", "z", "cell"];

fn addressing(map: &Map) -> Result<Places> {
    match ADDRESS_KEYS.map(|key| map.contains_key(key)) {
        [false, false, false, false] => Ok(Places::None),
        [false, false, false, true] => Ok(Places::Names),
        [true, y, z, false] if y || !z => Ok(Places::Axes(1 + usize::from(y) + usize::from(z))),
        _ => Err(Error::input("a cell is named by `x`; by `x` and `y`; by `x`, `y` and `z`; or by `cell`")),
    }
}

fn fields(map: &Map) -> impl Iterator<Item = (&str, &Dynamic)> {
    map.iter().map(|(key, value)| (key.as_str(), value)).filter(|(key, _)| !ADDRESS_KEYS.contains(key))
}

/// The type of which `example` is a packet.
pub(super) fn declared_type(example: &Map) -> Result<PacketType> {
    let field = |(name, default)| match FieldSpec::read(name, default, &Dynamic::UNIT, Position::NONE)? {
        field if field.is_single() => Ok(field.info),
        _ => Err(Error::input(format!("the field `{name}` of a port cannot be an array"))),
    };
    Ok(PacketType { fields: fields(example).map(field).collect::<Result<_>>()?, addressing: addressing(example)? })
}

pub(super) fn to_map(packet: &Packet, carries: &PacketType) -> Dynamic {
    let values = carries.fields.iter().zip(&packet.values);
    let mut map: Map = values.map(|(field, &value)| (field.name.as_str().into(), from_field(field, value))).collect();
    match &packet.cell {
        Some(CellAddress::At(position)) => {
            let along = carries.addressing.columns().iter().zip(position);
            map.extend(along.map(|(&axis, &along)| (axis.into(), i64::from(along).into())));
        }
        Some(CellAddress::Named(name)) => _ = map.insert("cell".into(), name.as_ref().into()),
        None => {}
    }
    map.into()
}

/// Fields that `message` leaves out are zero. For a port with one field, it may be just that value.
pub(super) fn from_message(message: &Dynamic, carries: &PacketType) -> Result<Packet> {
    let mut packet = carries.blank();
    let map = match (message.as_map_ref(), &carries.fields[..]) {
        (Ok(map), _) => map,
        (_, [only]) => return Ok(Packet { values: [to_field(only, message)?].into_iter().collect(), ..packet }),
        _ => return Err(Error::input(format!("a message of this port is a map of {carries}"))),
    };
    for (name, value) in fields(&map) {
        let field = find_field(&carries.fields, name)
            .map_err(|error| error.context(format_args!("the port carries {carries}")))?;
        packet.values[field] = to_field(&carries.fields[field], value)?;
    }
    packet.cell = match addressing(&map)? {
        Places::None => None,
        other if other != carries.addressing => {
            let cause =
                format!("the message names a cell by {}, but the port carries {carries}", other.columns().join(", "));
            return Err(Error::input(cause).help("put the same keys in the port's declaration"));
        }
        Places::Names => Some(CellAddress::Named(map["cell"].to_string().into())),
        coordinates => {
            let mut position = [0; 3];
            for (along, &axis) in position.iter_mut().zip(coordinates.columns()) {
                let given = map[axis].as_int().ok().and_then(|given| given.try_into().ok());
                *along =
                    given.ok_or_else(|| Error::input(format!("`{axis}` must be a coordinate, not {}", map[axis])))?;
            }
            Some(CellAddress::At(position))
        }
    };
    Ok(packet)
}

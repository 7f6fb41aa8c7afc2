//! Tables that turn class codes, such as fuel types, into the values of fields.

use rustc_hash::FxHashMap;

use super::attributes::field_columns;
use crate::base::error::{Error, Result};
use crate::base::field::{FieldInfo, Kind, Value};
use crate::io::{Row, Table, warn};

pub(super) struct Lookup {
    file: String,
    /// The fields that the table fills.
    pub(super) fields: Vec<usize>,
    /// Each code's value for each of those.
    rows: FxHashMap<i64, Vec<Value>>,
}

impl Lookup {
    /// What stands for the codes of a class that is not itself a field of the model.
    pub(super) fn code_field(name: &str) -> FieldInfo {
        FieldInfo { recorded: false, ..FieldInfo::new(name, Kind::INT) }
    }

    /// The codes are in the column that has the class's name, or in `code`, or in the first.
    pub(super) fn new(table: &Table, class: &FieldInfo, fields: &[FieldInfo]) -> Result<Self> {
        let key = table.column(&[&class.name, "code"])?.unwrap_or(0);
        let columns = field_columns(table, key, fields)?;
        if columns.is_empty() {
            let error = Error::input("no column of this lookup table has the name of a field");
            return Err(table.header().locate(0, error.suggest("", fields.iter().map(|field| &field.name))));
        }
        let is_spare = |column| column != key && columns.iter().all(|&(_, used)| used != column);
        let has_spare_numbers = |row: Row<'_>| (0..row.cells().count()).any(|at| is_spare(at) && row.is_number(at));
        if table.header().text(key).is_empty() && table.rows().take(1).any(has_spare_numbers) {
            warn(format_args!(
                "the codes of {} are taken from its first column, which has no heading and may only number the rows; \
                 call the column of codes `code`",
                table.name()
            ));
        }
        let mut rows = FxHashMap::default();
        for row in table.rows() {
            let values =
                columns.iter().map(|&(field, column)| row.value(column, &fields[field])).collect::<Result<_>>()?;
            let code = row.value(key, &Self::whole(class)).map_err(|error| {
                let order = format!("the column `{}`, or else `code`, or else the first", class.name);
                error.context(format_args!("the codes are read from {order}"))
            })?;
            if rows.insert(code.as_i64(), values).is_some() {
                return Err(row.locate(key, Error::input(format!("the code {} is listed twice", row.text(key)))));
            }
        }
        Ok(Self { file: table.name().to_owned(), fields: columns.into_iter().map(|(field, _)| field).collect(), rows })
    }

    fn whole(class: &FieldInfo) -> FieldInfo {
        if class.kind == Kind::Float { Self::code_field(&class.name) } else { class.clone() }
    }

    /// A code's value for each of [`Self::fields`].
    #[inline]
    pub(super) fn row(&self, code: Value) -> Result<&[Value]> {
        let row = self.rows.get(&code.as_i64()).filter(|_| code.as_f64() == code.as_i64() as f64);
        row.map(Vec::as_slice)
            .ok_or_else(|| Error::input(format!("the code {} has no row in {}", code.as_f64(), self.file)))
    }
}

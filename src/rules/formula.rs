//! Expressions in scenario files, compiled like rules.

use std::sync::Arc;

use glam::IVec3;

use super::check::{Findings, Role, Setting, check};
use super::form::{Request, Type};
use super::interpreter::with_deep_stack;
use super::native::{Routine, Vicinity};
use super::record::{Member, Record, Sort};
use super::syntax::{procedures_of, top_level};
use super::text::Script;
use crate::base::error::{Error, Result, Source};
use crate::base::field::{FieldInfo, Kind, Value};
use crate::base::random::Seed;
use crate::topology::{CellId, Topology};

/// Compiles `text`, in which `variables` are the members of the state, for something that holds a `wanted`.
pub(super) fn compile(
    text: &str,
    role: Role,
    variables: Vec<Member>,
    wanted: Sort,
    constants: &toml::Table,
) -> Result<(Routine, Findings)> {
    with_deep_stack(|| {
        let script = Script::parse(Source { name: "expression".to_owned(), text: text.to_owned() })?;
        let (helpers, main, none) = (procedures_of(&script), top_level(&script), Record::default());
        let setting = Setting {
            source: &script.source,
            procedures: &helpers.iter().collect::<Vec<_>>(),
            constants,
            dials: &Default::default(),
            measured: &[],
            state: &Record::packed(variables),
            input: &none,
            output: &Record::packed(vec![Member::new("result", wanted, None)]),
            grid: None,
            vicinities: &[],
            agent: None,
        };
        let mut findings = Findings::default();
        let function = check(&setting, &mut findings, role, &main)?;
        Ok((Routine::compile(&function, &script.source, Vicinity::Lists)?, findings))
    })
    .map_err(Error::unplaced)
}

/// A function of named floats. Its errors have no place, for the caller knows where the text was written.
#[derive(Clone)]
pub(crate) struct Formula {
    routine: Arc<Routine>,
    variables: usize,
}

impl Formula {
    pub(crate) fn compile(text: &str, names: &[&str]) -> Result<Self> {
        let variables = names.iter().map(|name| Member::new(name, Sort::Float, None)).collect();
        let (routine, _) = compile(text, Role::Formula, variables, Sort::Float, &toml::Table::new())?;
        Ok(Self { routine: routine.into(), variables: names.len() })
    }

    /// Takes a value for each name.
    pub(crate) fn eval(&self, values: &[f64]) -> Result<f64> {
        assert_eq!(values.len(), self.variables, "a formula needs one value for each name");
        // SAFETY: the state is those floats, and the function stores one more.
        let bits = unsafe { self.routine.evaluate(bytemuck::cast_slice(values), |_, _| 0) };
        bits.map(f64::from_bits).map_err(Error::unplaced)
    }
}

/// Makes a field's value of what a compiled function gives.
pub(super) struct FieldResult {
    field: FieldInfo,
    held_as: Type,
    /// If the result is a name, the field's value for each symbol that it can be.
    names: Vec<(i64, Value)>,
}

impl FieldResult {
    pub(super) fn new(field: &FieldInfo, Findings { symbols, result, .. }: &Findings) -> Result<Self> {
        let known = if let Some(Sort::Name(known)) = result { &known[..] } else { &[] };
        let names = known.iter().map(|&symbol| Ok((symbol, field.accept_word(symbols.name(symbol))?)));
        let held_as = result.as_ref().map_or(Type::Int, Sort::held_as);
        Ok(Self { field: field.clone(), held_as, names: names.collect::<Result<_>>()? })
    }

    #[inline]
    pub(super) fn value(&self, bits: u64) -> Result<Value> {
        match (self.names.iter().find(|&&(symbol, _)| symbol == bits as i64), self.held_as) {
            (Some(&(_, value)), _) => Ok(value),
            (None, Type::Bool) => self.field.accept(Value::Int((bits != 0).into())),
            (None, Type::Int) => self.field.accept(Value::Int(bits as i64)),
            (None, Type::Float) => self.field.accept(Value::Float(f64::from_bits(bits))),
        }
    }
}

/// A field's value as a function of position. Its errors have no place either.
pub(crate) struct InitialValue {
    routine: Routine,
    result: FieldResult,
    seed: Seed,
}

impl InitialValue {
    pub(crate) fn compile(text: &str, field: &FieldInfo, topology: &Topology, seed: u64) -> Result<Self> {
        let mut constants = toml::Table::from_iter([("cells".to_owned(), (topology.cell_count() as i64).into())]);
        let mut variables = vec!["id"];
        if let Some(grid) = topology.grid() {
            let lengths = ["width", "height", "depth"].into_iter().zip(grid.bounds().size.to_array());
            constants.extend(lengths.map(|(name, length)| (name.to_owned(), length.into())));
            variables.extend(["x", "y", "z"]);
        }
        let variables = variables.into_iter().map(|name| Member::new(name, Sort::Int, None)).collect();
        let wanted = if field.kind == Kind::Float { Sort::Float } else { Sort::Int };
        let (routine, findings) = compile(text, Role::InitialValue, variables, wanted, &constants)?;
        Ok(Self { routine, result: FieldResult::new(field, &findings)?, seed: Seed::new(seed) })
    }

    pub(crate) fn of(&self, cell: CellId, position: IVec3) -> Result<Value> {
        let [x, y, z] = position.to_array().map(|along| i64::from(along) as u64);
        let mut draws = 0;
        let host = |request: Request, arguments| {
            draws += 1;
            request.drawn(self.seed.draw(draws, cell.index(), 0), arguments)
        };
        // SAFETY: the state is at most these four integers, and the function stores one value.
        let bits = unsafe { self.routine.evaluate(&[cell.index(), x, y, z], host) }.map_err(Error::unplaced)?;
        self.result.value(bits)
    }
}

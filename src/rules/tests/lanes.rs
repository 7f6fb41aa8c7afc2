//! Random rules give the same states and errors in lanes, at each level of SIMD, as one by one and as interpreted.

use glam::IVec3;
use rhai::{Dynamic, Scope};

use super::programs::Programs;
use super::{FLOATS, INTS, effort, exactly};
use crate::base::error::Result;
use crate::base::field::{FieldInfo, Value};
use crate::base::monitor::Monitor;
use crate::base::time::Resolution;
use crate::rules::form::Type::{Bool, Float, Int};
use crate::rules::interpreter::{engine, with_deep_stack};
use crate::rules::load_rules;
use crate::space::{Blueprint, Layer, Path, Plan, Settings, Transitions, Tuning};
use crate::topology::{Boundary, Graph, GraphBuilder, Grid, Neighborhood, Topology};

/// Limits that put an integer field in each lane.
const RANGES: [(i64, i64); 6] = [(0, 3), (0, 255), (-7, 64), (0, 40_000), (-(1 << 40), 1 << 40), (i64::MIN, i64::MAX)];

/// The fields of each cell after a run, or the error that stopped it.
type RunResult = Result<(Vec<Vec<Value>>, Transitions), String>;

pub(super) struct Experiment {
    pub(super) text: String,
    pub(super) topology: Topology,
    /// Each field's values, for one cell after another and then again from the first.
    pub(super) initial: Vec<Vec<Value>>,
    pub(super) steps: f64,
}

impl Experiment {
    /// Runs it in every way. Also tells whether it was compiled for lanes.
    pub(super) fn run(&self, tile_size: Option<IVec3>) -> (RunResult, bool) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("rule.rhai");
        std::fs::write(&path, &self.text).unwrap();
        let model = Monitor::default()
            .lend(|| load_rules(&path))
            .unwrap_or_else(|error| panic!("{}\n{error}", self.text))
            .remove(0);
        let [(one_by_one, is_in_lanes), (plain, _), (widest, _)] =
            [(Path::Sparse, false), (Path::Dense, true), (Path::Dense, false)].map(|(path, plain_simd)| {
                let made = model.make(&toml::Table::new(), &self.topology, Resolution::default());
                let blueprint = made.unwrap_or_else(|error| panic!("{}\n{error}", self.text));
                let is_in_lanes = blueprint.0.schema().remarks.is_empty();
                (self.outcome(blueprint, Tuning { path, plain_simd, tile_size, ..Tuning::default() }), is_in_lanes)
            });
        let bits = |result: &RunResult| {
            let of =
                |value: &Value| if let Value::Float(float) = value { float.to_bits() as i64 } else { value.as_i64() };
            result.clone().map(|(cells, transitions)| (Vec::from_iter(cells.iter().flatten().map(of)), transitions))
        };
        for in_lanes in [plain, widest] {
            assert!(bits(&in_lanes) == bits(&one_by_one), "{}\n{in_lanes:?}\n{one_by_one:?}", self.text);
        }
        (one_by_one, is_in_lanes)
    }

    fn outcome(&self, blueprint: Blueprint, tuning: Tuning) -> RunResult {
        let layer = |(field, values): (usize, Vec<Value>)| Layer {
            field,
            region: self.topology.bounds(),
            paint: Box::new(move |cell, _| Ok(Some(values[cell.index() as usize % values.len()]))),
        };
        let (topology, layers) = (self.topology.clone(), self.initial.iter().cloned().enumerate().map(layer).collect());
        let settings = Settings { memory_limit: Some(u64::MAX), tuning, ..Settings::default() };
        let plan = Plan { topology, settings, background: Vec::new(), sides: Default::default(), layers };
        let mut space = blueprint.0.build(plan).map_err(|error| error.to_string())?;
        space
            .run_until(Resolution::default().time(self.steps).unwrap(), &|_| false)
            .map_err(|error| error.to_string())?;
        let of_cell = |cell| {
            let ((tile, local), fields) = (space.tiling().locate(cell), &space.schema().fields);
            let value = |(field, info): (usize, &FieldInfo)| {
                let mut column = info.kind.new_column();
                space.read(tile, Some(&[local]), field, &mut column);
                column.get(0)
            };
            fields.iter().enumerate().map(value).collect()
        };
        Ok((self.topology.cells().map(of_cell).collect(), space.transitions()))
    }
}

fn declare_int(name: &str, (min, max): (i64, i64)) -> String {
    let least = if min == i64::MIN { format!("{} - 1", min + 1) } else { min.to_string() };
    format!("field(\"{name}\", 0, #{{ min: {least}, max: {max} }});")
}

/// Gives a program the inputs on which the interpreter finds a value, and then one more on which it fails.
fn compare_with_interpreter(
    interpreter: &rhai::Engine,
    [helper, body]: [String; 2],
    random: &mut fastrand::Rng,
) -> [usize; 3] {
    let (tree, ranges) = (
        interpreter.compile(format!("{helper}\n{body}")).unwrap(),
        [(); 2].map(|()| RANGES[random.usize(..RANGES.len())]),
    );
    let (mut good, mut bad) = (Vec::new(), None);
    for reach in [6, 8, 12].repeat(12) {
        let [i, j] = ranges.map(|(min, max)| {
            if random.bool() {
                INTS[random.usize(..reach)].clamp(min, max)
            } else {
                random.i64(min.max(-300)..=max.min(40_000))
            }
        });
        let [u, v] = [(); 2].map(|()| FLOATS[random.usize(..reach)]);
        let mut scope = Scope::new();
        scope.push("i", i).push("j", j).push("u", u).push("v", v);
        let inputs = [Value::Int(i), Value::Int(j), Value::Float(u), Value::Float(v)];
        match interpreter.eval_ast_with_scope::<Dynamic>(&mut scope, &tree) {
            Ok(result) => good.push((inputs, result)),
            Err(_) => bad = Some(inputs),
        }
    }
    let Some((_, sample)) = good.first() else { return [0; 3] };
    let default = if sample.is_bool() {
        "false"
    } else if sample.is_int() {
        "0"
    } else {
        "0.0"
    };
    let text = format!(
        "{} {} field(\"u\", 0.0); field(\"v\", 0.0); field(\"result\", {default});\n{helper}
        fn next(cell) {{ let i = cell.i; let j = cell.j; let u = cell.u; let v = cell.v; cell.result = {{ {body} }}; }}",
        declare_int("i", ranges[0]),
        declare_int("j", ranges[1]),
    );
    let run = |inputs: Vec<[Value; 4]>| {
        let topology = Grid::builder(&[inputs.len() as u64]).boundary(Boundary::Wrapped).build().unwrap().into();
        let initial = (0..4).map(|field| inputs.iter().map(|inputs| inputs[field]).collect()).collect();
        Experiment { text: text.clone(), topology, initial, steps: 1.0 }.run(None)
    };
    let (outcome, is_in_lanes) = run(good.iter().map(|(inputs, _)| *inputs).collect());
    for (fields, (inputs, interpreted)) in outcome.unwrap_or_else(|error| panic!("{text}\n{error}")).0.iter().zip(&good)
    {
        let compiled = match fields[4] {
            Value::Int(flag) if interpreted.is_bool() => Dynamic::from(flag != 0),
            Value::Int(int) => int.into(),
            Value::Float(float) => float.into(),
        };
        assert_eq!(exactly(&compiled), exactly(interpreted), "{text}\n{inputs:?}");
    }
    if let Some(bad) = bad {
        assert!(run(good.iter().map(|(inputs, _)| *inputs).chain([bad]).collect()).0.is_err(), "{text}\n{bad:?}");
    }
    [good.len(), bad.iter().count(), is_in_lanes.into()]
}

#[test]
fn random_programs_in_lanes_agree_with_the_interpreter() {
    let (interpreter, count) = (engine(), 100 * effort());
    let compare = |seed: u64| {
        let mut programs = Programs::new(seed, !seed.is_multiple_of(3));
        let parts =
            if seed.is_multiple_of(4) { programs.helper_and_body() } else { [String::new(), programs.expression()] };
        compare_with_interpreter(&interpreter, parts, &mut fastrand::Rng::with_seed(seed))
    };
    let add = |sums: [usize; 3], more: [usize; 3]| std::array::from_fn(|at| sums[at] + more[at]);
    let [values, faults, in_lanes] = with_deep_stack(|| Ok((0..count).map(compare).fold([0; 3], add))).unwrap();
    assert!(
        values > faults && faults > 0 && 2 * in_lanes as u64 > count,
        "{values}, {faults} and {in_lanes} make a poor sample"
    );
}

/// With every fourth seed, some are NaNs of any sign and payload.
pub(super) fn any_float(random: &mut fastrand::Rng, seed: u64) -> Value {
    let is_nan = seed % 4 == 1 && random.u8(..4) == 0;
    Value::Float(if is_nan { f64::from_bits(f64::NAN.to_bits() | random.u64(..)) } else { random.f64() + 0.1 })
}

/// Its first cell has far more edges than the others, in and out. With some seeds reading and suggesting differ.
pub(super) fn any_graph(random: &mut fastrand::Rng) -> Topology {
    let (mut graph, kinds) = (Graph::builder(), if random.bool() { 1 } else { 3 });
    let cells: Vec<_> = (0..90).map(|cell| graph.cell(&format!("c{cell}"))).collect();
    for (from, to) in cells.iter().flat_map(|&from| cells.iter().map(move |&to| (from, to))) {
        if random.u8(..if from == cells[0] || to == cells[0] { 6 } else { 45 }) == 0 {
            let link = [GraphBuilder::edge, GraphBuilder::read_edge, GraphBuilder::suggest_edge][random.usize(..kinds)];
            link(&mut graph, from, to, random.f64());
        }
    }
    graph.build().unwrap().into()
}

pub(super) fn any_topology(random: &mut fastrand::Rng) -> Topology {
    if random.u8(..5) == 0 {
        return any_graph(random);
    }
    let sizes: [&[u64]; 5] = [&[300], &[13, 10], &[37, 6], &[70, 4], &[6, 4, 5]];
    let size = sizes[random.usize(..sizes.len())];
    let boundaries =
        [(); 3].map(|()| [Boundary::Open, Boundary::Fixed, Boundary::Wrapped, Boundary::Wrapped][random.usize(..4)]);
    let shapes = [Neighborhood::Moore(1), Neighborhood::VonNeumann(1), Neighborhood::VonNeumann(2)];
    let shape = shapes[if size.len() == 3 { 1 } else { random.usize(..3) }].clone();
    let mut grid =
        Grid::builder(size).boundaries(boundaries).neighborhood(shape).origin([-5 * i32::from(random.bool()), 0, 0]);
    if size.len() == 2 && random.u8(..3) == 0 {
        grid = grid.hexagonal();
    }
    if random.u8(..4) == 0 {
        grid = grid.mask(Vec::from_iter((0..size.iter().product()).map(|_| random.u8(..12) > 0)));
    }
    let links = grid.clone().build().unwrap().influencers().offsets.len();
    grid.weights((0..links).map(|_| [1.0, 0.5, 0.3][random.usize(..3)]).collect()).build().unwrap().into()
}

/// A rule that goes through its neighbours, picks one, and then changes its cell.
fn any_rule(seed: u64, is_on_grid: bool, range: (i64, i64)) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut known = vec![("count", Int, true), ("sum", Float, true), ("any", Bool, true), ("cell.on", Bool, false)];
    known.extend([("cell.neighbors.len", Int, false), ("cell.parts[cell.j & 1]", Float, false)]);
    let mut particular = vec![("cell.uniform()", Float), ("cell.chance(0.2)", Bool), ("cell.integer(-2, 5)", Int)];
    particular.extend([("cell.normal()", Float), ("cell.exponential(2.0)", Float), ("cell.id", Int)]);
    particular.extend([("cell.time", Float), ("cell.elapsed", Float), ("(cell.time.to_int() % 2)", Int)]);
    particular.extend([("cell.x", Int), ("cell.y", Int), ("cell.z", Int)].into_iter().filter(|_| is_on_grid));
    known.extend(particular.into_iter().filter(|_| random.u8(..4) == 0).map(|(name, of)| (name, of, false)));
    let mut near = vec![("n.i", Int), ("n.j", Int), ("n.u", Float), ("n.on", Bool), ("n.weight", Float)];
    near.extend([("n.index", Int), ("n.id", Int), ("n.is_boundary", Bool), ("n.elapsed", Float), ("at", Int)]);
    near.extend([("(n.kind == \"b\")", Bool), ("n.parts[n.j & 1]", Float)]);
    near.extend(is_on_grid.then_some(("n.dx", Int)));
    let near: Vec<_> = near.into_iter().map(|(name, of)| (name, of, false)).chain(known.iter().copied()).collect();
    let [mut inner, mut outer] = [&near, &known].map(|places| Programs::new(random.u64(..), true).seeing(places));
    let sums = [
        "count += n.j; sum += n.u * n.weight;",
        "sum += n.u - u; if n.kind == \"c\" { count += 1; }",
        "sum += n.u * n.v;",
    ];
    let beside = if is_on_grid { "cell.neighbor(1)" } else { "best" };
    format!(
        r#"{} field("j", 0, #{{ min: 0, max: 255 }}); field("u", 0.0); field("v", 0.0); field("on", false);
        field("kind", ["a", "b", "c"]); field("parts", [0.0, 0.0]);
        fn next(cell) {{
            let i = cell.i; let j = cell.j; let u = cell.u; let v = cell.v; let count = 0; let sum = 0.0; let any = false;
            if cell.neighbors.len == 0 {{ return; }}
            let best = cell.neighbors[j % cell.neighbors.len];
            for (n, at) in cell.neighbors {{ {} if {} {{ best = n; {} }} {} }}
            let beside = {beside};
            cell.on = !beside.exists || beside.on != any;
            if {} {{ cell.kind = best.kind; return; }}
            {}
            cell.parts[count & 1] = sum; cell.u = {}; cell.j = {} & 255; cell.i = clamp(count, {}, {});
        }}"#,
        declare_int("i", range),
        sums[random.usize(..sums.len())],
        inner.value(Bool, 2),
        ["", "", "continue;", "break;"][random.usize(..4)],
        if random.bool() {
            inner.statements()
        } else {
            format!("if {} {{ count += 1; any = true; }}", inner.value(Bool, 1))
        },
        outer.value(Bool, 2),
        outer.statements(),
        outer.value(Float, 2),
        outer.value(Int, 1),
        range.0.max(-99),
        range.1.min(99),
    )
}

#[test]
fn random_rules_in_lanes_agree_with_single_cells() {
    let (mut finished, mut in_lanes, count) = (0, 0, 40 * effort());
    for seed in 0..count {
        let mut random = fastrand::Rng::with_seed(seed);
        let (topology, range) = (any_topology(&mut random), RANGES[random.usize(..RANGES.len())]);
        let tile_size = [None, Some(IVec3::new(8, 2, 2)), Some(IVec3::new(64, 4, 1))][random.usize(..3)];
        let limits = [
            Some((range.0.max(-9), range.1.min(if seed % 3 == 0 { 34_000 } else { 9 }))),
            Some((0, 255)),
            None,
            None,
            Some((0, 1)),
            Some((0, 2)),
            None,
        ];
        let values = |limits: Option<(i64, i64)>| {
            let value = |_| limits.map_or(any_float(&mut random, seed), |(min, max)| Value::Int(random.i64(min..=max)));
            (0..47).map(value).collect()
        };
        let (text, initial) = (any_rule(seed, topology.grid().is_some(), range), limits.map(values).into());
        let tile_size = tile_size.filter(|_| topology.grid().is_some());
        let (outcome, is_in_lanes) = Experiment { text, topology, initial, steps: 2.0 }.run(tile_size);
        finished += u64::from(outcome.is_ok());
        in_lanes += u64::from(is_in_lanes);
    }
    assert!(
        finished > count / 3 && finished < count && in_lanes > count / 3,
        "{finished} and {in_lanes} make a poor sample"
    );
}

#[test]
fn arithmetic_on_two_nans_passes_on_the_same_one_in_lanes() {
    let nans = [0x7ff8_0000_0000_0001, 0xfff8_0000_0000_0002, 0x7ff8_0000_0000_0003];
    let initial = vec![nans.map(|bits| Value::Float(f64::from_bits(bits))).to_vec(), vec![Value::Float(-f64::NAN)]];
    let topology: Topology = Grid::builder(&[64]).boundary(Boundary::Wrapped).build().unwrap().into();
    for formula in ["u + v", "v + u", "u * v + v", "v + 2.0 * u", "v * (u - 1.0)", "sqrt(-1.0 - cell.x) + u", "sum"] {
        let work = format!(
            "let u = cell.u; let v = cell.v; let sum = v; for n in cell.neighbors {{ sum = n.u + sum; }} let w = {formula};"
        );
        let styles = [
            format!("fn next(cell) {{ {work} cell.u = w; }}"),
            format!("fn compute(cell) {{ {work} cell.u = w; }}"),
            format!(
                "fn time_advance(cell) {{ 1.0 }} fn internal(cell) {{ {work} cell.influencees.suggest(w); }}
                fn react(cell, bag) {{ cell.u = bag[0].value; }}"
            ),
        ];
        for functions in styles {
            let text = format!("field(\"u\", 0.0); field(\"v\", 0.0); {functions}");
            let experiment = Experiment { text, topology: topology.clone(), initial: initial.clone(), steps: 1.0 };
            let (outcome, is_in_lanes) = experiment.run(Some(IVec3::new(16, 1, 1)));
            assert!(is_in_lanes && outcome.unwrap().0.iter().all(|fields| fields[0].as_f64().is_nan()));
        }
    }
}

#[test]
fn a_long_array_of_bytes_keeps_each_element_apart() {
    let text = "let zeros = []; zeros.pad(12, 0); field(\"queue\", zeros, #{ min: 0, max: 255 });
        fn next(cell) { for k in 0..11 { cell.queue[k] = cell.neighbor(1).queue[k + 1]; } }";
    let topology = Grid::builder(&[40]).boundary(Boundary::Wrapped).build().unwrap().into();
    let initial = (0..12).map(|element| (0..40).map(|cell| Value::Int(cell + 17 * element)).collect()).collect();
    let (cells, _) =
        Experiment { text: text.to_owned(), topology, initial, steps: 2.0 }.run(Some(IVec3::new(16, 1, 1))).0.unwrap();
    assert_eq!(
        Vec::from_iter(cells[39][..10].iter().map(|value| value.as_i64())),
        Vec::from_iter((2..12).map(|element| 1 + 17 * element))
    );
}

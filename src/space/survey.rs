//! Decisions made before any cell is spawned: the size of tiles, and whether the background needs entities.

use glam::IVec3;
use rustc_hash::FxHashMap;

use super::cell::{Around, Cell};
use super::components::Outside;
use super::engine::{Engine, Loops, Profile, Trial};
use super::frame::Phase;
use super::layout::Tile;
use super::site::Stage;
use crate::base::field::{Data, Value, values};
use crate::base::time::Time;
use crate::topology::{Boundary, Grid, Topology};

/// With more kinds of edge cell than this to try, the background is taken to be restless.
const MOST_TRIALS: usize = 20_000;
/// How many rows at each edge of the endless plane are tried.
const RIM_TRIED: i32 = 8;
/// From this many cells on, even large tiles are enough for many threads.
const LARGE: u64 = 1 << 19;
/// In a space with more cells than this, activity is likely to be local, which compact tiles follow better.
const VAST: u64 = 1 << 28;

/// Doubles the shortest side until a tile holds enough to be worth a thread's while and still fits its cache.
pub(super) fn tile_size(
    topology: &Topology,
    profile: &Profile,
    state_bytes: usize,
    ranks: usize,
    is_crowded: bool,
) -> IVec3 {
    let mut longest = topology.bounds().size;
    let (cells, stretch) = match topology {
        // Named cells may grow in number.
        Topology::Graph(graph) if graph.placement().is_none() => return IVec3::new(2048, 1, 1),
        Topology::Graph(_) => (2048, 1),
        Topology::Grid(grid)
            if !matches!(profile.loops, Loops::Cells | Loops::Sheets) && grid.bounds().volume() > VAST =>
        {
            (8192, 2)
        }
        // Each tile has a cost of its own, but a small grid should still have some for each thread.
        Topology::Grid(grid) if let Loops::Strips { widest } = profile.loops => {
            let (most, stretch) = if widest == 1 { (32_768, 32) } else { (16_384, 16) };
            ((grid.bounds().volume() as usize / 16).clamp(most / 4, most), stretch)
        }
        Topology::Grid(_) if profile.loops == Loops::Rows => ((65_536 / state_bytes.max(1)).clamp(2048, 16_384), 64),
        // A tile's records, clocks and planes should all stay in the second cache.
        Topology::Grid(grid) if is_crowded && grid.bounds().volume() >= LARGE && profile.loops == Loops::Sheets => {
            (((1 << 18) / (state_bytes + 16)).max(4096), 4)
        }
        // Where most cells are active, fewer of them on borders matters more than following the activity closely.
        Topology::Grid(grid) if is_crowded && grid.bounds().volume() >= LARGE => (16_384, 4),
        Topology::Grid(_) => (4096, 1),
    };
    if let (Topology::Grid(grid), 2..) = (topology, ranks) {
        // Halved, since sides are rounded up to a power of two, and every rank should get a band.
        longest[grid.dimensions() - 1] /= 2 * ranks as i32;
    }
    let mut size = IVec3::ONE;
    while 2 * size.element_product() as usize <= cells {
        let growable = (0..3).filter(|&axis| size[axis] < longest[axis]);
        let Some(axis) = growable.min_by_key(|&axis| size[axis] * if axis == 0 { 1 } else { stretch }) else { break };
        size[axis] *= 2;
    }
    size
}

pub(super) struct Tried<S> {
    pub(super) trial: Trial<S>,
    is_particular: bool,
    looked_around: bool,
}

/// Runs the model on one cell of a space in which all is background.
pub(super) fn try_cell<S: Data, I, O>(
    engine: &dyn Engine<S, I, O>,
    stage: &Stage,
    outside: &Outside<S>,
    tile: &Tile,
    local: u32,
) -> Tried<S> {
    let site = stage.site(tile, local, Phase::Init, Time::ZERO, Time::NEVER);
    let cell = Cell { site, state: &outside.background, around: Around::Untouched(outside) };
    let trial = engine.try_background(&cell);
    Tried { trial, is_particular: cell.is_particular.get(), looked_around: cell.looked_around.get() }
}

/// What the background does until something reaches it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Background {
    Restless,
    Resting { takes_input: bool },
}

/// Tries the model on one cell for each way in which a cell can lie towards the edges. A model that asks for
/// neither time, place nor chance must do the same in all others.
pub(super) fn try_background<S: Data, I, O>(
    engine: &dyn Engine<S, I, O>,
    stage: &mut Stage,
    outside: &Outside<S>,
) -> Background {
    let fields = engine.fields();
    try_edge_cases(stage, &values(&fields, &outside.background), &|stage, tile, local| {
        let Tried { trial: Trial { state, rests, takes_input }, is_particular, looked_around } =
            try_cell(engine, stage, outside, tile, local);
        Tried { trial: Trial { state: values(&fields, &state), rests, takes_input }, is_particular, looked_around }
    })
}

type TryCell<'a> = dyn Fn(&Stage, &Tile, u32) -> Tried<Vec<Value>> + 'a;

fn try_edge_cases(stage: &mut Stage, background: &[Value], try_cell: &TryCell<'_>) -> Background {
    let Topology::Grid(grid) = &stage.layout.topology else { return Background::Restless };
    let (mut tiles, mut takes_input, mut rests) = (FxHashMap::default(), false, true);
    for (count, position) in edge_cases(grid, stage.layout.margin).enumerate() {
        let key = stage.layout.tiling.tile_at(position);
        let tile = tiles.entry(key).or_insert_with(|| stage.layout.describe(key));
        let Tried { trial, is_particular, looked_around } =
            try_cell(stage, tile, tile.region.index_of(position) as u32);
        let looks_the_same = trial.state.iter().zip(background).all(|(value, &usual)| value.is_identical(usual));
        takes_input |= trial.takes_input;
        rests = trial.rests
            && looks_the_same
            && !is_particular
            && !(looked_around && grid.is_masked())
            && count < MOST_TRIALS;
        if !rests || (count == 0 && !looked_around) {
            break;
        }
    }
    if stage.frame.forgive() || !rests { Background::Restless } else { Background::Resting { takes_input } }
}

fn edge_cases(grid: &Grid, margin: IVec3) -> impl Iterator<Item = IVec3> {
    let bounds = grid.bounds();
    let [xs, ys, zs] = [0, 1, 2].map(|axis| {
        let (length, edge) =
            (bounds.size[axis], if grid.boundaries()[axis] == Boundary::Wrapped { 0 } else { margin[axis] });
        // Nothing comes near the rim of the endless plane, so a wide neighbourhood need not try all of it.
        let tried = if grid.is_endless() { edge.min(RIM_TRIED) } else { edge };
        // Past the edge come two more, for the even and odd rows of a hexagonal grid.
        let inner = length.min(edge)..length.min(edge + 2);
        (0..length.min(tried)).chain(inner.clone()).chain((length - tried).max(inner.end)..length)
    });
    let rows = zs.flat_map(move |z| ys.clone().map(move |y| (y, z)));
    rows.flat_map(move |(y, z)| xs.clone().map(move |x| bounds.min + IVec3::new(x, y, z)))
}

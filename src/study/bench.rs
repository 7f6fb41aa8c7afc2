//! One run of the fire in one form, and its measurements.

mod fire;

use std::time::Instant;

use glam::IVec3;
use serde::{Deserialize, Serialize};
use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

use crate::base::error::Result;
use crate::base::field::{Value, find_field};
use crate::base::random::Seed;
use crate::models::{Fire, FirePhase};
use crate::space::{AnySpace, Blueprint, Delay, Layer, Plan, Settings};
use crate::topology::{Grid, Neighborhood, TileKey};
use fire::CellDevsFire;

/// The distance between hot beds.
const BED_SPACING: i32 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum FireForm {
    Multi,
    /// On the ECS engine, as the first is.
    CellDevs,
    Modular,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Measurement {
    pub(crate) setup_seconds: f64,
    pub(crate) seconds: f64,
    /// By how much the process's resident memory grew.
    pub(crate) bytes: u64,
    /// Of every cell's phase and temperature at the end.
    pub(crate) digest: String,
}

/// The hot bed of the paper's example, repeated over a warm field so that all cells are active.
fn temperature(position: IVec3) -> f64 {
    let from_center = (position.truncate().rem_euclid([BED_SPACING; 2].into()) - BED_SPACING / 2).abs();
    match from_center.max_element() {
        0..=2 => 800.0,
        3 => 536.0,
        4 => 404.0,
        _ => 310.0,
    }
}

fn build(form: FireForm, size: u32) -> Result<Box<dyn AnySpace>> {
    let fire = <Fire>::default();
    let ignite = fire.ignite;
    let (blueprint, neighborhood) = match form {
        FireForm::Multi => (Blueprint::model(fire), Neighborhood::VonNeumann(1)),
        FireForm::CellDevs => (Blueprint::cell_devs(CellDevsFire(fire), Delay::Inertial), CellDevsFire::neighborhood()),
        FireForm::Modular => {
            (Blueprint::cell_devs(CellDevsFire(fire), Delay::Inertial).modular()?, CellDevsFire::neighborhood())
        }
    };
    let grid = Grid::builder(&[size.into(); 2]).neighborhood(neighborhood).build()?;
    let (fields, region) = (&blueprint.0.schema().fields, grid.bounds());
    let phase = move |at| if temperature(at) > ignite { FirePhase::Burning } else { FirePhase::Warming };
    let layers = vec![
        Layer {
            field: find_field(fields, "phase")?,
            region,
            paint: Box::new(move |_, at| Ok(Some(Value::Int(phase(at) as i64)))),
        },
        Layer {
            field: find_field(fields, "temperature")?,
            region,
            paint: Box::new(|_, at| Ok(Some(Value::Float(temperature(at))))),
        },
    ];
    blueprint.0.build(Plan {
        topology: grid.into(),
        settings: Settings::default(),
        background: Vec::new(),
        sides: Default::default(),
        layers,
    })
}

pub(crate) fn measure(form: FireForm, size: u32, steps: u32) -> Result<Measurement> {
    let (resident_before, started) = (resident_bytes(), Instant::now());
    let mut space = build(form, size)?;
    let (setup_seconds, started) = (started.elapsed().as_secs_f64(), Instant::now());
    // Cell-DEVS computes its first step at time 0.
    let last_step = steps - u32::from(form != FireForm::Multi);
    space.run_until(space.resolution().time(f64::from(last_step) * <Fire>::default().step)?, &|_| false)?;
    let seconds = started.elapsed().as_secs_f64();
    let bytes = resident_bytes().saturating_sub(resident_before);
    Ok(Measurement { setup_seconds, seconds, bytes, digest: format!("{:016x}", digest(&*space)) })
}

/// A sum of one hash for each cell and field, so that it does not depend on the tiles.
fn digest(space: &dyn AnySpace) -> u64 {
    let (tiling, mut sum) = (space.tiling(), 0_u64);
    for (field, info) in space.schema().fields.iter().enumerate() {
        for tile in (0..tiling.count()).map(TileKey) {
            let mut column = info.kind.new_column();
            space.read(tile, None, field, &mut column);
            for (local, position) in tiling.region(tile).positions().enumerate() {
                let hash =
                    Seed::new(0).draw(field as u64, tiling.cell_at(position).0, column.get(local).as_f64().to_bits());
                sum = sum.wrapping_add(hash.bits());
            }
        }
    }
    sum
}

fn resident_bytes() -> u64 {
    let (Ok(id), Ok(mut system)) = (sysinfo::get_current_pid(), System::new()) else { return 0 };
    system.refresh_processes_specifics(
        ProcessesToUpdate::Some(&[id]),
        false,
        ProcessRefreshKind::nothing().with_memory(),
    );
    system.process(id).map_or(0, sysinfo::Process::memory)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_forms_agree_until_the_fire_has_burnt_out_and_the_digest_tells_steps_apart() {
        let digests = [1, 2, 300, 2500].map(|steps| {
            [FireForm::Multi, FireForm::CellDevs, FireForm::Modular]
                .map(|form| measure(form, 13, steps).unwrap().digest)
        });
        assert!(
            digests.iter().all(|[multi, cell_devs, modular]| multi == cell_devs && multi == modular),
            "{digests:?}"
        );
        assert!(digests.windows(2).all(|pair| pair[0] != pair[1]));
    }
}

//! Gives up the entities of tiles that have gone back to the background.
//!
//! Rows cannot leave the middle of the table, so the tiles that stay move to a new world, as if through a checkpoint.
//! That is done only when half of them go, so it costs no more than spawning those did.

use super::block::{Block, Placement, Records, encode, unfit};
use super::core::Core;
use super::layout::Tile;
use super::resting::{FEWEST_RELEASED, NextLook, SavedResting};
use super::settings::Style;
use crate::base::error::Result;
use crate::base::time::Time;
use crate::topology::{CellId, TileKey};

/// The cells of a space, without their types.
pub(super) trait UntypedCells {
    fn core(&self) -> &Core;

    fn core_mut(&mut self) -> &mut Core;

    fn may_release(&self) -> bool;

    /// A quick test, which no tile in the background state fails.
    fn seems_blank(&self, tile: &Tile) -> bool;

    /// The states that a tile has when it is spawned unpainted.
    fn blank_states(&self, tile: &Tile) -> Result<Records>;

    fn take_block(&self, tile: &Tile) -> Result<Block>;

    fn put_block(&mut self, block: &Block, to: &Placement) -> Result<()>;

    /// Moves the core to a new world, in which only these tiles are spawned.
    fn start_afresh(&mut self, tiles: Vec<TileKey>);

    /// Rebuilds what follows from the blocks that were put.
    fn resume(&mut self);
}

/// A tile as it is before anything has reached it.
fn blank(cells: &dyn UntypedCells, tile: &Tile) -> Result<Block> {
    let (style, mut block) =
        (cells.core().stage.style, Block { states: cells.blank_states(tile)?, ..Block::default() });
    if style != Style::Synchronous {
        (block.lasts, block.nexts) = (vec![Time::ZERO; tile.len()], vec![Time::NEVER; tile.len()]);
    }
    if style == Style::CellDevs {
        block.published = cells.blank_states(tile)?;
    }
    Ok(block)
}

/// The clocks that have moved in a tile that is otherwise blank, to the bit; none if it is not.
fn clocks_at_rest(cells: &dyn UntypedCells, tile: &Tile) -> Option<Vec<(CellId, Time)>> {
    let (mut block, blank) = (cells.take_block(tile).ok()?, blank(cells, tile).ok()?);
    let lasts = std::mem::replace(&mut block.lasts, blank.lasts.clone());
    block.queued = Records::default();
    let is_blank = block.states.may_equal(&blank.states)
        && encode(&block.packed().ok()?).ok()? == encode(&blank.packed().ok()?).ok()?;
    let moved = (0..).zip(lasts).filter(|&(_, last)| last != Time::ZERO);
    is_blank.then(|| moved.map(|(local, last)| (cells.core().stage.layout.id(tile, local), last)).collect())
}

/// Releases the tiles that are at rest among others at rest, if they are enough. Call it between rounds.
pub(super) fn release(cells: &mut dyn UntypedCells) -> Result<()> {
    let tiles = &cells.core().stage.layout.tiles;
    // Those beside activity stay, or a front at a tile's edge would have them spawned again and again.
    let inner = |rests: &[bool]| -> Vec<bool> {
        tiles.iter().map(|tile| tile.readers.iter().all(|&near| rests[near as usize])).collect()
    };
    let are_enough = |goes: &[bool]| goes.iter().filter(|&&goes| goes).count() >= FEWEST_RELEASED.max(goes.len() / 2);
    let seem_blank: Vec<bool> = tiles.iter().map(|tile| cells.seems_blank(tile)).collect();
    if are_enough(&inner(&seem_blank)) {
        let at_rest = |(tile, is_worth_it): (&Tile, bool)| is_worth_it.then(|| clocks_at_rest(cells, tile))?;
        let clocks: Vec<_> = tiles.iter().zip(seem_blank).map(at_rest).collect();
        let goes = inner(&clocks.iter().map(Option::is_some).collect::<Vec<_>>());
        if are_enough(&goes) {
            move_out(cells, clocks.into_iter().zip(goes).map(|(clocks, goes)| clocks.filter(|_| goes)).collect())?;
        }
    }
    let Core { stage, resting, .. } = cells.core_mut();
    resting.next_look = NextLook::after(&stage.layout, stage.frame.now);
    Ok(())
}

/// `released` has the clocks of each tile that goes.
fn move_out(cells: &mut dyn UntypedCells, released: Vec<Option<Vec<(CellId, Time)>>>) -> Result<()> {
    let (mut kept, mut gone) = (Vec::new(), Vec::new());
    for (tile, clocks) in cells.core().stage.layout.tiles.iter().zip(released) {
        match clocks {
            None => kept.push((tile.key, tile.region, cells.take_block(tile)?)),
            Some(clocks) => gone.push((tile.key, clocks)),
        }
    }
    let core = cells.core_mut();
    core.journal.outlast(&core.stage.layout, gone.iter().map(|&(key, _)| key));
    core.resting.clocks.extend(gone.into_iter().filter(|(_, clocks)| !clocks.is_empty()));
    core.resting.has_released = true;
    cells.start_afresh(kept.iter().map(|&(key, ..)| key).collect());
    for (_, region, block) in kept {
        cells.put_block(&block, &Placement::new(&cells.core().stage.layout, region))?;
    }
    cells.resume();
    Ok(())
}

/// Gives a spawned tile the clocks that it had when it was released, if it was.
pub(super) fn recall_clocks(cells: &mut dyn UntypedCells, key: TileKey) -> Result<()> {
    let Some(clocks) = cells.core_mut().resting.clocks.remove(&key) else { return Ok(()) };
    let layout = &cells.core().stage.layout;
    let tile = layout.tile(layout.find(key).expect("the tile has been spawned"));
    let mut block = cells.take_block(tile)?;
    for (cell, last) in clocks {
        let local = layout.tiling.locate(cell).1 as usize;
        *block.lasts.get_mut(local).ok_or_else(|| unfit("its cells have no clocks"))? = last;
    }
    cells.put_block(&block, &Placement::new(layout, tile.region))
}

pub(super) fn save_resting(core: &Core) -> SavedResting {
    let owned = core.resting.clocks.iter().filter(|&(&key, _)| core.owns(key));
    let clocks = owned.flat_map(|(_, clocks)| clocks).copied().collect();
    SavedResting { next_look: core.resting.next_look, has_released: core.resting.has_released, clocks }
}

/// Takes up one share, before its blocks.
pub(super) fn restore_resting(cells: &mut dyn UntypedCells, saved: &SavedResting, is_first_share: bool) -> Result<()> {
    // What was painted may have gone since.
    if is_first_share && saved.has_released && cells.may_release() {
        cells.start_afresh(Vec::new());
    } else if is_first_share && saved.has_released {
        for index in 0..cells.core().stage.layout.tiles.len() {
            let layout = &cells.core().stage.layout;
            let tile = &layout.tiles[index];
            cells.put_block(&blank(cells, tile)?, &Placement::new(layout, tile.region))?;
            cells.core_mut().stage.layout.tiles[index].is_surrounded = false;
        }
    }
    let core = cells.core_mut();
    (core.resting.next_look, core.resting.has_released) = (saved.next_look, saved.has_released);
    for &(cell, last) in &saved.clocks {
        let layout = &core.stage.layout;
        let key = layout.topology.contains(cell).then(|| layout.tiling.locate(cell).0);
        core.resting
            .clocks
            .entry(key.ok_or_else(|| unfit("the space has another size"))?)
            .or_default()
            .push((cell, last));
    }
    let keys: Vec<TileKey> = core.stage.layout.tiles.iter().map(|tile| tile.key).collect();
    keys.into_iter().try_for_each(|key| recall_clocks(cells, key))
}

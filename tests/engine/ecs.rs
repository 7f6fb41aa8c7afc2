//! Users' queries and systems.

use cellspace::bevy_ecs::prelude::*;
use cellspace::models::Life;
use cellspace::{Cells, Grid, Region, Space, SpaceBuilder, State};

use crate::at;

fn blinker(size: u64) -> SpaceBuilder<u8> {
    SpaceBuilder::rule(Life::default(), Grid::builder(&[size, size]).build().unwrap())
        .paint(Region::new([1, 2, 0], [3, 1, 1]), |_, _, state| *state = 1)
}

fn entity_count(space: &mut Space<u8>) -> usize {
    space.run_system(|cells: Query<&State<u8>>| cells.iter().count()).unwrap()
}

#[derive(Resource, Default)]
struct Census(Vec<(f64, Vec<[i32; 2]>)>);

#[test]
fn a_system_sees_every_round() {
    let mut space = blinker(5).build().unwrap();
    space.insert_resource(Census::default());
    space.add_systems(|states: Query<(Entity, &State<u8>)>, cells: Cells<u8>, mut census: ResMut<Census>| {
        let alive = states.iter().filter(|(_, state)| ***state == 1);
        census.0.push((
            cells.time(),
            alive.map(|(entity, _)| cells.position(entity).unwrap().truncate().to_array()).collect(),
        ));
    });
    space.run_until(at(2.0)).unwrap();
    assert_eq!(
        space.world().resource::<Census>().0,
        [(1.0, vec![[2, 1], [2, 2], [2, 3]]), (2.0, vec![[1, 2], [2, 2], [3, 2]])]
    );
}

#[test]
fn relations_join_entities() {
    let mut space = blinker(5).build().unwrap();
    let corner = space.topology().cell_at([0, 0, 0]).unwrap();
    let related = space.run_system(move |cells: Cells<u8>| {
        let (entity, index) = (cells.entity(corner).unwrap(), |entity| cells.id(entity).unwrap().index());
        [cells.influencers(entity).map(index).collect::<Vec<_>>(), cells.influencees(entity).map(index).collect()]
    });
    assert_eq!(related.unwrap(), [[1, 5, 6], [6, 5, 1]]);
}

#[test]
fn only_the_area_that_is_reached_has_entities() {
    let mut vast = blinker(1_000_000).build().unwrap();
    vast.run_until(at(11.0)).unwrap();
    assert_eq!(vast.state(vast.topology().cell_at([2, 1, 0]).unwrap()), Some(1));
    assert!(entity_count(&mut vast) < 40_000);
    assert_eq!(entity_count(&mut blinker(300).spawn_all().build().unwrap()), 90_000);
}

#[derive(Component)]
#[component(storage = "SparseSet")]
struct Watched;

#[derive(Component)]
struct InTable;

fn with_first_cell(change: fn(EntityCommands<'_>)) -> cellspace::Result<Space<u8>> {
    let mut space = blinker(5).build()?;
    let first = space.topology().cell_at([0, 0, 0]).unwrap();
    space.add_systems(move |mut commands: Commands, cells: Cells<u8>| {
        change(commands.entity(cells.entity(first).unwrap()))
    });
    space.run_until(at(3.0)).map(|()| space)
}

#[test]
fn cells_may_gain_sparse_components_but_not_leave_their_rows() {
    let mut space = with_first_cell(|mut cell| _ = cell.insert(Watched)).unwrap();
    assert_eq!(space.state(space.topology().cell_at([2, 1, 0]).unwrap()), Some(1));
    assert_eq!(space.run_system(|watched: Query<&Watched>| watched.iter().count()).unwrap(), 1);
    let refusal = |change| with_first_cell(change).err().unwrap().message().to_owned();
    assert!(refusal(|mut cell| _ = cell.insert(InTable)).contains("moves its row"));
    assert!(refusal(|mut cell| _ = cell.insert(InTable).remove::<InTable>()).contains("moves its row"));
    assert!(refusal(|mut cell| cell.despawn()).contains("despawned a cell"));
}

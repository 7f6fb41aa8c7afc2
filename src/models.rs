//! The built-in models, written against the public API alone, and the catalogue in which scenarios find any model.

mod blueprint;
pub(crate) mod catalog;
mod fire;
mod forest;
mod heat;
mod life;
mod particles;
mod sir;
mod wildfire;

pub use fire::{Fire, FireCell, FireInput, FirePhase};
pub use heat::Heat;
pub use life::Life;
pub(crate) use life::is_life_like;
pub use sir::{Sir, SirCell};
pub use wildfire::{Ground, Wildfire, WildfireInput};

use catalog::Catalog;

pub(crate) fn built_in() -> Catalog {
    let mut catalog = Catalog::default();
    let all = [
        fire::definition,
        life::definition,
        heat::definition,
        forest::definition,
        particles::definition,
        sir::definition,
        wildfire::definition,
    ];
    for mut definition in all.map(|definition| definition()) {
        definition.is_built_in = true;
        catalog.add(definition);
    }
    catalog
}

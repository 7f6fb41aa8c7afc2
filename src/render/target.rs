//! The file that is written: whole or not at all, never in place of something that a run needs, and with no stale
//! companions.

use std::fs;
use std::path::{Path, PathBuf};

use crate::base::error::{Error, Result};
use crate::base::monitor::warn;
use crate::io::geo::{Georeference, Raster};
use crate::io::{Draft, extension};
use crate::run::record::RunFolder;
use crate::run::record::stored::{RUN_FILE, RUN_FOLDERS, holds_a_sweep, remove};

const WORLD_FILES: [&str; 4] = ["tfw", "tifw", "tiffw", "wld"];
/// What GDAL keeps beside a raster, under its whole name. They overrule the raster itself.
const CACHES: [&str; 3] = ["aux.xml", "msk", "ovr"];

/// Refuses a path that is one of the run's inputs, or that lies among the tables of any run or sweep.
pub(super) fn check(path: &Path, run: &RunFolder) -> Result<()> {
    let refuse = |cause: &str| Err(Error::input(format!("{} {cause}", path.display())).help("choose another `-o`"));
    if let Ok(real) = path.canonicalize() {
        let inputs = run.manifest.inputs.iter();
        let mut places = inputs.flat_map(|input| [PathBuf::from(&input.path), run.path.join(&input.relative_path)]);
        if places.any(|place| place.canonicalize().is_ok_and(|place| place == real)) {
            return refuse(&format!("is an input of the run in {}", run.path.display()));
        }
    }
    let holds_tables = |folder: &Path| {
        let is_output = |parent: &Path| parent.join(RUN_FILE).exists() || holds_a_sweep(parent);
        RUN_FOLDERS.iter().any(|name| folder.ends_with(name)) && folder.parent().is_some_and(is_output)
    };
    let nearest = Path::new(".").join(path).ancestors().find_map(|folder| folder.canonicalize().ok());
    if nearest.is_some_and(|nearest| nearest.ancestors().any(holds_tables)) {
        return refuse("would lie among the files of a run, where readers expect no others");
    }
    Ok(())
}

/// Writes a GeoTIFF or an ASCII grid, and sees to it that no file beside it gives it another place.
pub(super) fn write_raster(
    path: &Path,
    raster: &Raster,
    run: &RunFolder,
    write: fn(&Path, &Raster) -> Result<()>,
) -> Result<()> {
    let stale = misleading_sidecars(path, raster.georeference.as_ref());
    stale.iter().try_for_each(|sidecar| check(sidecar, run))?;
    if let Some(sidecar) = stale.first().filter(|_| !owns_its_sidecars(path)) {
        let cause = format!("{} would give {} a wrong place on the map", sidecar.display(), path.display());
        return Err(Error::input(cause).help("choose another `-o`, or remove it if no other file needs it"));
    }
    let draft = Draft::of(path)?;
    let system = Draft { path: draft.path.with_extension("prj"), target: path.with_extension("prj") };
    write(&draft.path, raster).and_then(|()| draft.publish())?;
    let caches = CACHES.into_iter().map(|cache| path.with_added_extension(cache)).filter(|cache| cache.is_file());
    for sidecar in stale.into_iter().chain(caches) {
        remove(&sidecar)?;
        warn(format_args!("the old {} went with the raster that was replaced", sidecar.display()));
    }
    if system.path.exists() && !system.target.exists() { system.publish() } else { Ok(()) }
}

/// The files from which a reader would take a place or a coordinate system that the raster does not have.
fn misleading_sidecars(path: &Path, place: Option<&Georeference>) -> Vec<PathBuf> {
    let is_tiff = extension(path) != "asc";
    let world_files = WORLD_FILES.into_iter().filter(|_| is_tiff && place.is_none());
    let system = Some("prj").filter(|_| !is_tiff || place.is_none_or(|place| place.crs.is_none()));
    let wkt = place.and_then(|place| place.wkt.as_deref());
    let agrees = |file: &PathBuf| fs::read_to_string(file).is_ok_and(|text| Some(text.trim()) == wkt);
    let spellings = world_files.chain(system).flat_map(|name| [name.to_owned(), name.to_uppercase()]);
    spellings.map(|name| path.with_extension(name)).filter(|file| file.is_file() && !agrees(file)).collect()
}

/// Whether the raster exists already, and no other file with its stem, such as a shapefile, might use its sidecars.
fn owns_its_sidecars(path: &Path) -> bool {
    let needs_none = |file: &Path| {
        WORLD_FILES.into_iter().chain(["prj", "csv", "gif", "html", "toml"]).any(|name| extension(file) == name)
    };
    let is_rival = |file: &Path| {
        file.file_stem() == path.file_stem()
            && file.file_name() != path.file_name()
            && file.is_file()
            && !needs_none(file)
    };
    let neighbors = Path::new(".").join(path).parent().and_then(|folder| fs::read_dir(folder).ok());
    path.is_file() && neighbors.is_some_and(|files| !files.flatten().any(|file| is_rival(&file.path())))
}

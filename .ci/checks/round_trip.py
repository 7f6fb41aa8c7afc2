"""Loads rasters into runs of no steps, exports them, and compares the two files as GDAL reads them."""

import csv
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import rasterio
from rasterio.crs import CRS
from rasterio.transform import Affine
from rasterio.windows import Window

RASTERS = Path(os.environ["CELLSPACE_SHARED"]).resolve() / "rasters"
NO_CODE = "+proj=aea +lat_0=41 +lon_0=-113 +lat_1=39 +lat_2=47 +x_0=1000 +y_0=2000 +datum=NAD83 +units=m"


def cellspace(*arguments: object) -> None:
    subprocess.run([os.environ["CELLSPACE"], *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)


def load(source: Path, band: int, scratch: Path, record: str = "") -> Path:
    scenario = scratch / "still.toml"
    layer = f"temperature = {{ file = '{source}', band = {band} }}"
    scenario.write_text(f"until = 0\n[model]\nname = 'heat'\n[initial]\n{layer}\n[record]\n{record}", encoding="utf-8")
    cellspace("run", scenario, "--out", scratch / "run", "--overwrite")
    return scratch / "run"


def same_system(ours: CRS | None, theirs: CRS | None) -> bool:
    """Names and the order of axes differ between formats, so the parameters are compared."""
    return ours == theirs or (ours is not None and theirs is not None and ours.to_dict() == theirs.to_dict())


def compare(exported: Path, source: Path, band: int, window: Window | None = None) -> None:
    what = f"{source.name} as {exported.suffix}"
    with rasterio.Env(AAIGRID_DATATYPE="Float64"), rasterio.open(exported) as ours, rasterio.open(source) as theirs:
        values = ours.read(1, masked=True)
        wanted = np.ma.masked_invalid(theirs.read(band, masked=True, window=window).astype(float))
        np.testing.assert_array_equal(np.ma.getmaskarray(values), np.ma.getmaskarray(wanted), what)
        np.testing.assert_array_equal(values.compressed(), wanted.compressed(), what)
        assert ours.nodata is None or np.isfinite(ours.nodata), what
        place = theirs.window_transform(window) if window else theirs.transform
        np.testing.assert_allclose(ours.transform.to_gdal(), place.to_gdal(), rtol=1e-12, err_msg=what)
        # An ASCII grid has a system only through the .prj file that came with the input.
        if exported.suffix == ".tif" or source.with_suffix(".prj").exists():
            assert same_system(ours.crs, theirs.crs), f"{what}: {ours.crs} for {theirs.crs}"


def round_trip(source: Path, band: int, scratch: Path) -> None:
    run = load(source, band, scratch)
    for suffix in ["tif", "asc"]:
        exported = scratch / f"{source.stem}-out.{suffix}"
        cellspace("export", run, "-o", exported)
        compare(exported, source, band)


def check_real_rasters(scratch: Path) -> None:
    with (RASTERS / "truth.csv").open(encoding="utf-8") as table:
        truths = [truth for truth in csv.DictReader(table) if truth["valid_cells"] != "0"]
    assert len(truths) > 20
    for truth in truths:
        round_trip(RASTERS / truth["file"], int(truth["band"]), scratch)
    with rasterio.open(scratch / "hugo_crlf_nodata-out.asc") as hugo:
        valid = hugo.read(1, masked=True).compressed()
    assert (valid.size, valid.min(), valid.max()) == (2152, 1660, 1711)
    print(f"{len(truths)} real rasters came back unchanged as GeoTIFF and as ASCII grids")


def check_parts(scratch: Path) -> None:
    source = RASTERS / "geotiff/dem_f32_deflate_point_nodata.tif"
    run = load(source, 1, scratch, "region = { from = [3, 5], to = [40, 30] }")
    for flags, window in [([], Window(3, 5, 38, 26)), (["--region=10,7:19,11"], Window(10, 7, 10, 5))]:
        for suffix in ["tif", "asc"]:
            cellspace("export", run, "-o", scratch / f"part.{suffix}", *flags)
            compare(scratch / f"part.{suffix}", source, 1, window)
    print("regions keep their place")


def check_systems_in_prj_files(scratch: Path) -> None:
    for name, system in [("utm", CRS.from_epsg(32611)), ("albers", CRS.from_string(NO_CODE))]:
        source, place = scratch / f"{name}.asc", Affine(30, 0, 500_000, 0, -30, 4_000_000)
        shape = {"width": 4, "height": 3, "count": 1, "dtype": "int32", "nodata": 5}
        with rasterio.open(source, "w", driver="AAIGrid", crs=system, transform=place, **shape) as raster:
            raster.write(np.arange(12, dtype="int32").reshape(1, 3, 4))
        round_trip(source, 1, scratch)
    print("systems from .prj files are kept, with and without a code")


def check_categories(scratch: Path) -> None:
    cellspace("run", "scenarios/wildfire.toml", "--until=200", "--out", scratch / "fire")
    for field, time in [("phase", 100), ("arrival", 200)]:
        cellspace("export", scratch / "fire", "--field", field, "--time", time, "-o", scratch / f"{field}.tif")
    with rasterio.open(scratch / "phase.tif") as phases, rasterio.open(scratch / "arrival.tif") as arrivals:
        phase, arrival = phases.read(1), arrivals.read(1)
    assert phase.dtype == np.uint8 and set(np.unique(phase)) == {0, 1, 2}
    np.testing.assert_array_equal(phase > 0, (arrival >= 0) & (arrival <= 100))
    print("a category at an earlier time agrees with the arrival times")


if __name__ == "__main__":
    for check in [check_real_rasters, check_parts, check_systems_in_prj_files, check_categories]:
        with tempfile.TemporaryDirectory() as folder:
            check(Path(folder))

"""Prints src/io/geo/epsg.txt, the units of the EPSG registry's coordinate systems, from the copy that rasterio has."""

import itertools
import sqlite3
import textwrap
from pathlib import Path

import rasterio
from rasterio.crs import CRS

REGISTRY = sqlite3.connect(Path(rasterio.__file__).parent / "proj_data/proj.db")
AXIS = """SELECT system.code, axis.uom_code FROM {} AS system
    JOIN axis USING (coordinate_system_auth_name, coordinate_system_code)
    WHERE system.auth_name = 'EPSG' AND coordinate_system_order = 1"""


def is_plain_mercator(code: int) -> bool:
    """Regional ones are true to scale where they are used, and these only at the equator."""
    with rasterio.Env(OSR_USE_NON_DEPRECATED="NO"):
        system = CRS.from_epsg(code).to_dict()
    return system.get("proj") == "merc" and not system.get("lat_ts") and not system.get("y_0")


def kinds() -> dict[int, str]:
    found: dict[int, str] = {}
    for table in ("projected_crs", "vertical_crs"):
        found |= {int(code): f"unit {unit}" for code, unit in REGISTRY.execute(AXIS.format(table))}
    geographic = "SELECT code FROM geodetic_crs WHERE auth_name = 'EPSG' AND type LIKE 'geographic%'"
    found |= {int(code): "degrees" for (code,) in REGISTRY.execute(geographic)}
    mercators = """SELECT system.code FROM projected_crs AS system
        JOIN conversion ON conversion.auth_name = conversion_auth_name AND conversion.code = conversion_code
        WHERE system.auth_name = 'EPSG' AND method_name LIKE '%Mercator%' AND method_name NOT LIKE 'Transverse%'"""
    return found | {int(code): "mercator" for (code,) in REGISTRY.execute(mercators) if is_plain_mercator(int(code))}


def main() -> None:
    (version,) = REGISTRY.execute("SELECT value FROM metadata WHERE key = 'EPSG.VERSION'").fetchone()
    print(f"# Facts from the EPSG Dataset {version} of the IOGP, written by .ci/checks/epsg_units.py.")
    print("# The codes of systems that are not in metres. A range may span codes that name no system.")
    runs: dict[str, list[str]] = {}
    for kind, run in itertools.groupby(sorted(kinds().items()), key=lambda system: system[1]):
        first, *others = (code for code, _ in run)
        runs.setdefault(kind, []).append(f"{first}-{others[-1]}" if others else f"{first}")
    del runs["unit 9001"]
    for kind, codes in sorted(runs.items()):
        for line in textwrap.wrap(" ".join(codes), 105, break_on_hyphens=False):
            print(f"{kind}: {line}")
    print("# The length of each unit in metres.")
    lengths = "SELECT code, conv_factor FROM unit_of_measure WHERE auth_name = 'EPSG' AND type = 'length'"
    for code, metres in sorted(REGISTRY.execute(lengths)):
        if metres:
            print(f"metres {metres!r}: {code}")


if __name__ == "__main__":
    main()

#!/usr/bin/env bash
# Awkward rasters and graphs give the results of their clean twins, and the table of units is the registry's.
set -euo pipefail
for seed in 1 2 3; do
    python "$CELLSPACE_SHARED/field/gis.py" "$CELLSPACE" --seed "$seed"
done
python .ci/checks/epsg_units.py | diff src/io/geo/epsg.txt -

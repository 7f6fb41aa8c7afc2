#!/usr/bin/env bash
# Rasters in every form that GDAL writes are read as GDAL reads them, and the wildfire crosses a real landscape.
set -euo pipefail
python .ci/checks/gdal_forms.py
python .ci/checks/montana.py

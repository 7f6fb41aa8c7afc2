#!/usr/bin/env bash
# Real rasters go through a run and an export, and rasterio finds their values, masks and places unchanged.
set -euo pipefail
python .ci/checks/round_trip.py

#!/usr/bin/env bash
# pyarrow, pandas, Polars and DuckDB read every kind of table with no help, and agree on what is in it.
set -euo pipefail
python .ci/checks/parquet_readers.py

# So do their releases of 2024.
old=$(mktemp -d)
trap 'rm -rf "$old"' EXIT
python -m pip install --quiet --no-compile --target "$old" --requirement .ci/old-readers.txt
PYTHONPATH="$old" python .ci/checks/old_readers.py

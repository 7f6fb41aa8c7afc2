#!/usr/bin/env bash
# pyarrow, pandas, Polars and DuckDB read every kind of table with no help, and agree on what is in it.
set -euo pipefail
python .ci/checks/parquet_readers.py

#!/usr/bin/env bash
# pandas and DuckDB read a sweep's partitions and its table of runs, and the query in the manual works.
set -euo pipefail
python .ci/checks/sweep_readers.py

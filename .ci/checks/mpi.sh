#!/usr/bin/env bash
# One, two and three MPI ranks on this machine give the rows of a single process.
# $CELLSPACE must have the `mpi` feature, and $CELLSPACE_WITHOUT_MPI must lack it.
set -euo pipefail
python .ci/checks/mpi_ranks.py

#!/usr/bin/env bash
# One, two and three MPI ranks on this machine give the rows of a single process.
# Set CELLSPACE_MPI to a binary with the `mpi` feature to save building one.
set -euo pipefail

if ! dpkg -s libopenmpi-dev openmpi-bin libclang-dev >/dev/null 2>&1; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq libopenmpi-dev openmpi-bin libclang-dev >/dev/null
fi

if [ -z "${CELLSPACE_MPI:-}" ]; then
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    # The build may replace the very file that $CELLSPACE names.
    cp "$CELLSPACE" "$scratch/cellspace"
    cargo build --locked --release --features mpi
    export CELLSPACE="$scratch/cellspace" CELLSPACE_MPI="${CARGO_TARGET_DIR:-target}/release/cellspace"
fi

python .ci/checks/mpi_ranks.py

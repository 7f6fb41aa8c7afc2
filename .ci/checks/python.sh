#!/usr/bin/env bash
# The wheel installs outside the checkout with NumPy alone, holds the command, and passes the package's tests.
set -euo pipefail
checkout=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

if cargo tree --locked --prefix none | grep '^pyo3'; then
    echo "cargo install and cargo test must not need Python" >&2
    exit 1
fi

# This reuses the dependencies that the tests built, and leaves optimisation to the other checks.
maturin build --profile dev --out "$scratch/wheels"
cd "$scratch"
tools=$(python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
python -m venv --without-pip clean
python -m pip --python clean/bin/python install --quiet --no-compile --constraint "$checkout/.ci/requirements.txt" \
    wheels/cellspace-*-abi3-*.whl

clean/bin/cellspace new fire
clean/bin/cellspace run fire.toml --until 0.1 --out out
clean/bin/python -c 'import cellspace
assert cellspace.open("out")["temperature"].max() > 573'

# The tests also need pytest, and the libraries that the package works with.
echo "$tools" >"$(clean/bin/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/tools.pth"
clean/bin/python -m mypy.stubtest cellspace._native
timeout 1200 clean/bin/python -m pytest --quiet -p no:cacheprovider "$checkout/python/tests"

#!/usr/bin/env bash
# The packaged crate installs from a git URL outside the checkout, and the installed command runs a scenario.
set -euo pipefail
checkout=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

cargo package --locked --no-verify --allow-dirty --target-dir "$scratch/packaged"
cd "$scratch"
tar -xzf packaged/package/cellspace-*.crate
cd cellspace-*/
git init --quiet
git add --all --force
git -c user.name=cellspace -c user.email=ci@example.invalid commit --quiet --message "The package"

# The install reuses the dependencies that the tests built, and leaves optimisation to the other checks.
CARGO_TARGET_DIR="$checkout/target" cargo install --quiet --locked --debug --features "${CELLSPACE_FEATURES:-}" \
    --root "$scratch/installed" --git "file://$PWD"
cd "$scratch/installed"
rm -rf "$scratch"/cellspace-*/

bin/cellspace new fire
bin/cellspace run fire.toml --until 0.5 --out out
python -c 'import duckdb, json
assert json.load(open("out/run.json"))["status"] == "complete"
assert duckdb.sql("SELECT max(temperature) FROM \"out/cells/*.parquet\"").fetchall()[0][0] > 573'

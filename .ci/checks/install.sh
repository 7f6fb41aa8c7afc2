#!/usr/bin/env bash
# The packaged crate and a git URL each install outside the checkout, and the installed command runs a scenario.
set -euo pipefail
checkout=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

cargo package --locked --no-verify --allow-dirty --target-dir "$scratch/packaged"
cd "$scratch"
tar -xzf packaged/package/cellspace-*.crate
git clone --quiet --bare "$checkout" repository.git

# Both installs reuse the dependencies that the tests built, and leave optimisation to the other checks.
export CARGO_TARGET_DIR="$checkout/target"
cargo install --quiet --locked --debug --root from-package --path cellspace-*/
cargo install --quiet --locked --debug --root from-git --git "file://$scratch/repository.git"
rm -rf cellspace-*/ repository.git

for root in from-package from-git; do
    (
        cd "$root"
        bin/cellspace new fire
        bin/cellspace run fire.toml --until 0.5 --out out
        python -c 'import duckdb, json
assert json.load(open("out/run.json"))["status"] == "complete"
assert duckdb.sql("SELECT max(temperature) FROM \"out/cells/*.parquet\"").fetchall()[0][0] > 573'
    )
done

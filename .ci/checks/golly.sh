#!/usr/bin/env bash
# Fresh random soups of every family of rules, grid and format give the same cells as bgolly. Only JvN is refused.
set -euo pipefail
seed=${GOLLY_SEED:-$RANDOM}
report=$(python -B "$CELLSPACE_SHARED/field/golly.py" "$CELLSPACE" --soups "$seed" || true)
printf 'GOLLY_SEED=%s\n%s\n' "$seed" "$report"
grep -qx 'refused: JvN (1)' <<<"$report"
grep -qxE '[0-9]{2,} passed, 1 failed' <<<"$report"

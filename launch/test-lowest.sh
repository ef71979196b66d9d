#!/usr/bin/env bash
# Runs the tests on the lowest versions that pyproject.toml allows. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
export JVCS_VENV=${JVCS_VENV:-$PWD/build/lowest}
mkdir -p "$JVCS_VENV"
export JVCS_CONSTRAINTS=$JVCS_VENV/lowest.txt
sed -n '/^dependencies = \[/,/^]/ s/^ *"\([a-z0-9-]*\)>=\([0-9.]*\).*/\1==\2/p' pyproject.toml >"$JVCS_CONSTRAINTS"
source launch/setup.sh test
python -m tests.compile_kernels
exec pytest --numprocesses 2 --dist loadgroup "$@"

#!/usr/bin/env bash
# Installs what is needed, then runs lint, types and tests. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."

# Some tests drive a browser, trace system calls, draw a graph or compare with SCRAM. Without root
# they are skipped.
missing=()
for pair in chromium:chromium chromedriver:chromium-driver strace:strace ip:iproute2 dot:graphviz \
  scram:scram pdftotext:poppler-utils; do
  command -v "${pair%%:*}" >/dev/null || missing+=("${pair##*:}")
done
if ((${#missing[@]})) && [[ $EUID == 0 ]] && command -v apt-get >/dev/null; then
  echo "Installing ${missing[*]}" >&2
  (apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq \
    --no-install-recommends "${missing[@]}") >/dev/null 2>&1 || echo "apt-get failed" >&2 &
fi
source launch/setup.sh test

python -m tests.compile_kernels &  # on the other core, while the checks run
trap 'kill $(jobs -p) 2>/dev/null || true' EXIT
ruff check .
ruff format --check .
mypy
wait
pytest --numprocesses 2 --dist loadgroup "$@"

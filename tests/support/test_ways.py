"""Kernels work with and without the speed-ups that use numba's private parts."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from jvcs_dist.support.compiled.kernels import TESTED
from jvcs_dist.support.compiled.sources import PACKAGE


@pytest.mark.parametrize("way", ["", "plain", "public"])
def test_kernels_run_are_kept_are_never_stale_and_can_check_indices(tmp_path, way):
    copy = tmp_path / "jvcs_dist"
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("*.nb[ci]"))
    shutil.copy(Path(__file__).with_name("kernels_in_use.py"), copy)
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}

    def run(offset, **switches):
        (copy / "constants.py").write_text(f"OFFSET = {offset}")
        printed = subprocess.check_output(
            [sys.executable, "-B", "-c", "from jvcs_dist.kernels_in_use import main; main()"],
            cwd=tmp_path,
            env=environment | {"JVCS_NUMBA": way} | switches,
        )
        found = json.loads(printed)
        assert found["values"] == [2 * 8 * 1000 + 220 + offset] * 3
        assert found["private"] == (not way and numba.__version__.startswith(TESTED))
        assert found["is_free_after_failing"]
        return found["was_compiled"], found["loaded"], found["caught"]

    assert run(1) == (False, False, [])
    if way == "public":  # it differs from the plain way only in counting references
        return
    assert run(1) == (True, True, [])
    files = list(copy.glob("__pycache__/*.read*.nbc"))
    assert run(2) == (False, False, [])
    assert files and not any(file.exists() for file in files)
    assert run(2, NUMBA_BOUNDSCHECK="1")[1:] == (False, ["IndexError", "IndexError"])

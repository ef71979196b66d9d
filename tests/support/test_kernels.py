import os
import subprocess
import sys

import pytest


@pytest.mark.parametrize("command", ["run +scenario=1", "check scenario1", "next nowhere"])
def test_a_command_says_that_it_cannot_run_with_numba_disabled(tmp_path, command):
    done = subprocess.run(
        [sys.executable, "-m", "jvcs_dist.cli", *command.split()],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert done.stderr.startswith("error: NUMBA_DISABLE_JIT is set")
    assert done.stderr.count("\n") == 1

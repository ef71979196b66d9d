"""Whole commands, against the least that their dependencies take."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np

from benchmarks.common import ROOT, row
from jvcs_dist.runs.cluster.session import kept_local

RAY_ALONE = """
import ray

ray.init(address="local", include_dashboard=False, _temp_dir={folder!r})
ray.get(ray.remote(lambda: __import__("numba").__version__).remote())
"""
NUMBA_ALONE = "import numba; numba.njit(lambda x: x + 1)(1)"
JVCS = "-m", "jvcs_dist.cli"


def compare(name: str, folder: str, ours: tuple[str, ...], least: str, repeats: int) -> None:
    def seconds(*arguments: str) -> float:
        began = perf_counter()
        subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)
        return perf_counter() - began

    times = np.array([(seconds(*ours), seconds("-c", least)) for _ in range(repeats + 1)])[1:]
    row(
        name,
        *(f"{t:.2f} s" for t in np.median(times, 0)),
        f"{np.median(times[:, 0] / times[:, 1]):.2f}",
    )


def first_run(folder: str, ours: tuple[str, ...]) -> None:
    """With a copy of the package that has no compiled kernels, and then once more."""
    for part in ("jvcs_dist", "conf"):
        shutil.copytree(ROOT / part, Path(folder, part), ignore=shutil.ignore_patterns("*.nbc"))
    environment, times = os.environ | {"PYTHONPATH": folder}, []
    for _ in range(3):
        began = perf_counter()
        command = [sys.executable, *ours]
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        times.append(perf_counter() - began)
    cold, warm = times[0], min(times[1:])
    row("The first `+scenario=2`", f"{cold:.1f} s", f"{warm:.1f} s", f"{cold / warm:.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, kept_local() as settings:
        os.environ.update(settings)  # or Ray alone would ask cloud metadata addresses
        run = (*JVCS, "run", "+scenario=2", "out=run", "overwrite=true")
        compare("`+scenario=2`", scratch, run, RAY_ALONE.format(folder=scratch), 5)
        compare("`jvcs next`", scratch, (*JVCS, "next", "run", "mu19=fail"), NUMBA_ALONE, 7)
        first_run(scratch, run)

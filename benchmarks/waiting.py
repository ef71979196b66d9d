"""Whole commands, against the least that their dependencies take."""

import os
import subprocess
import sys
import tempfile
from time import perf_counter

import numpy as np

from benchmarks.common import row
from jvcs_dist.cluster.session import kept_local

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


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, kept_local() as settings:
        os.environ.update(settings)  # or Ray alone would ask cloud metadata addresses
        run = (*JVCS, "run", "+scenario=2", "out=run", "overwrite=true")
        compare("`+scenario=2`", scratch, run, RAY_ALONE.format(folder=scratch), 5)
        compare("`jvcs next`", scratch, (*JVCS, "next", "run", "mu19=fail"), NUMBA_ALONE, 7)

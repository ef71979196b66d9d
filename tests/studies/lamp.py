"""A sweep that the first release stored, and its problem."""

import pyarrow.parquet as pq

import jvcs_dist
from tests.problems import ROOT

STORED = ROOT / "tests/stored/sweep1"


def table(folder, name="results"):
    return pq.read_table(folder / f"{name}.parquet").to_pylist()


def solved_by_hand(folder, *replacements):
    """The exact solution of the lamp, with its file's text changed."""
    text = (STORED / "lamp.yaml").read_text()
    for old, new in replacements:
        assert text.count(old) == 1
        text = text.replace(old, new)
    (folder / "by_hand.yaml").write_text(text)
    return jvcs_dist.solve(jvcs_dist.load_problem(folder / "by_hand.yaml"), method="exact")

"""Helpers for the tests of importing."""

import itertools
from importlib.resources import files
from pathlib import Path

import pytest

from jvcs_dist.problem.importers.formats import read_network
from jvcs_dist.problem.importers.sheet import read_sheet

INPUTS = Path(__file__).parent / "inputs"


def shipped(name):
    """A network that comes with pgmpy."""
    return Path(str(files("pgmpy") / f"utils/example_models/{name}.bif.gz"))


def imported(network, sheet, warnings=None, **rules):
    warn = (warnings if warnings is not None else []).append
    extra = {"rules": rules, "units": {}}  # so that only the figures are compared
    return read_sheet(read_network(INPUTS / network, warn=warn), INPUTS / sheet, extra, warn=warn)


def marginals(network):
    """Each node's chance of each state, by summing over every combination."""
    found = {name: dict.fromkeys(node.states, 0.0) for name, node in network.items()}
    for picks in itertools.product(*(range(len(node.states)) for node in network.values())):
        at, chance = dict(zip(network, picks, strict=True)), 1.0
        for name, node in network.items():
            row = 0
            for parent in node.parents:
                row = row * len(network[parent].states) + at[parent]
            chance *= node.table[row, at[name]]
        for name, node in network.items():
            found[name][node.states[at[name]]] += chance
    return found


def assert_same_tables(ours, theirs, tolerance):
    """`theirs(name, given)` is the node's row for its parents' states, given by position."""
    for name, node in ours.items():
        rows = itertools.product(*(range(len(ours[parent].states)) for parent in node.parents))
        for row, states in zip(node.table, rows, strict=True):
            given = dict(zip(node.parents, states, strict=True))
            assert row == pytest.approx(theirs(name, given), abs=tolerance)

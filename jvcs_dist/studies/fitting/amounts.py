"""Costs and durations, from those that were entered for single steps.

A step's amount is its activity's own, with that of any set-up that it paid for and of a failure.
Least squares parts them, and each present figure counts as a few entries of its own.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy

from jvcs_dist.process.process import Process
from jvcs_dist.studies.fitting.histories import Trace
from jvcs_dist.studies.fitting.log import LoggedUnit
from jvcs_dist.studies.fitting.unknowns import Place

_LEAST_SPREAD = 0.2  # of an amount: what is assumed of one entry, so that few never seem exact


class Amount(NamedTuple):
    place: Place
    given: float
    fitted: float
    deviation: float


Entries = dict[tuple[Place, ...], list[float]]  # by the figures that add up to each


def entered(process: Process, units: Iterable[tuple[LoggedUnit, Trace]], kind: str) -> Entries:
    """`kind` is cost or duration."""
    tests, found = process.model.verifications, Entries()
    for unit, trace in units:
        for step, action, failed, state in zip(
            unit.steps, trace.actions, trace.failed, trace.states, strict=False
        ):
            if (amount := getattr(step, kind)) is None:
                continue
            name = process.activities[action]
            places = [("verifications" if action < tests else "corrections", name, kind)]
            if failed and kind == "cost":
                places.append(("verifications", name, "failure_cost"))
            if setup := process.setup_paid(state, action):
                places.append(("setups", setup, kind))
            # A set-up or a failure that is free stays so, since nothing says how to part it.
            places[1:] = [place for place in places[1:] if _given(process, place)]
            found.setdefault(tuple(places), []).append(amount)
    return found


def _given(process: Process, place: Place) -> float:
    return float(getattr(getattr(process.problem, place[0])[place[1]], place[2]))


def fit_amounts(
    process: Process, entries: Entries, free: list[Place], strength: float
) -> Iterator[Amount]:
    """Errors count in proportion to the amounts. A present figure of 0 was not given."""
    if not free:
        return
    groups: list[tuple[Any, ...]]  # the figures, and the count, mean and variance of the entries
    groups = [(places, len(own), np.mean(own), np.var(own)) for places, own in entries.items()]
    groups += [((p,), strength, _given(process, p), 0.0) for p in free if _given(process, p)]
    counts, means, variances = np.array([group[1:] for group in groups]).T
    parts = np.array([[place in group[0] for place in free] for group in groups], float)
    given = np.array([_given(process, place) for place in free])
    expected = np.array([sum(_given(process, place) for place in group[0]) for group in groups])
    rest = means - (expected - parts @ given)  # without the figures that are held
    weights = 1 / np.where(expected > 0, expected, means + (means == 0)) ** 2
    # With these weights, figures that always come together move by the same factor.
    largest = (parts * expected[:, None]).max(axis=0)
    weights[len(entries) :] = 1 / (given * largest)[given > 0]
    roots = np.sqrt(counts * weights)
    fitted = scipy.optimize.nnls(roots[:, None] * parts, roots * rest)[0]
    # How each group's total would move the figures, and how uncertain that total is.
    effects = np.linalg.pinv(roots[:, None] * parts) * roots / counts
    misfit = counts * (rest - parts @ fitted)
    noise = counts * variances + misfit**2 + (_LEAST_SPREAD * means) ** 2
    yield from map(Amount, free, given, fitted, np.sqrt(effects**2 @ noise))

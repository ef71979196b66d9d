"""Whether the results of units disagree with the model.

Each result is held against the chance that the model gave it just before. A rival says that the
odds of a fail are some factor off, for one test or for all. If the model is right, the mean of the
rivals' likelihood ratios is a martingale that starts at 1, however the tests were chosen. By
Ville's inequality it ever reaches 20 in at most one trial in twenty, however often one looks.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from jvcs_dist.process.process import Process
from jvcs_dist.studies.fitting.histories import Trace, real_process, trace_all
from jvcs_dist.support.errors import InputError

_ALARM = 20
_FACTORS = np.array([1 / 16, 1 / 4, 1 / 2, 2 / 3, 3 / 2, 2, 4, 16])


class FailureCounts(NamedTuple):
    """For each verification."""

    runs: np.ndarray
    failures: np.ndarray
    expected: np.ndarray  # failures
    evidence: np.ndarray  # (V, factors): the logarithm of each rival's likelihood ratio


def tally(tests: int, traces: Iterable[Trace]) -> FailureCounts:
    runs, failures = np.zeros((2, tests), int)
    found = FailureCounts(runs, failures, np.zeros(tests), np.zeros((tests, len(_FACTORS))))
    for trace in traces:
        tested, failed = trace.actions[trace.results], trace.failed[trace.results]
        ratios = _FACTORS ** failed[:, None] / (1 + np.outer(trace.chances, _FACTORS - 1))
        terms = np.ones_like(tested), failed, trace.chances, np.log(ratios)
        for total, own in zip(found, terms, strict=True):
            np.add.at(total, tested, own)
    return found


def verdict(names: Sequence[str], found: FailureCounts) -> str | None:
    """A sentence, if the results disagree. Half of the weight is on the rivals for all tests."""
    if not found.runs.any():
        return None
    together = logsumexp(found.evidence.sum(axis=0), b=0.5 / len(_FACTORS))
    alone = logsumexp(found.evidence, axis=1, b=0.5 / found.evidence.size)
    if logsumexp([together, *alone]) < np.log(_ALARM):
        return None
    worst = slice(None) if together > alone.max() else alone.argmax()
    runs, failures, expected = (np.sum(column[worst]) for column in found[:3])
    subject = "the tests" if isinstance(worst, slice) else names[worst]
    return (
        f"The results disagree with the model: {subject} failed in {failures:,.0f} of {runs:,} "
        f"runs ({_percent(failures / runs)}), where it expects {_percent(expected / runs)}."
    )


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.1 or share == 0 else f"{100 * share:.2g}%"


def disagreement(process: Process, histories: Iterable[Sequence[str]]) -> str | None:
    """A sentence, if the units' events disagree with the model. They follow the problem's start."""
    problem = process.problem
    listed = [tuple(history) for history in histories if history]
    if not listed:
        return None
    try:
        traces = trace_all(real_process(problem, listed), listed)
    except InputError:  # a network may be too dense for lasting faults, and then cannot be judged
        return None
    for history, trace in traces.items():
        if trace.impossible is not None:
            return (
                f"The results disagree with the model: a unit had {history[trace.impossible]}, "
                "which the model gives no chance after that unit's earlier results."
            )
    names = list(problem.verifications)
    return verdict(names, tally(len(names), map(traces.__getitem__, listed)))

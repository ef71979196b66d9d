"""The likeliest probabilities, given the histories and the present figures as priors."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy  # which loads its slower parts only when they are used
from scipy.linalg import cholesky, solve_triangular
from scipy.special import expit

from jvcs_dist.studies.fitting.histories import Trace
from jvcs_dist.studies.fitting.likelihood import NUDGE, Likelihood
from jvcs_dist.studies.fitting.unknowns import Unknown

_BLOCK = 1024  # states at a time
_TOLERANCE = 0.01  # standard deviations
_MOST_STEPS = 200
_STRETCHES_EACH, _MOST_STRETCHES = 20, 10_000  # for each unknown, and in all
_ALIKE = 0.75  # the partial correlation from which two figures are said to be confounded


class Posterior(NamedTuple):
    """Of the unknowns' positions, as a normal distribution about its mode."""

    mode: np.ndarray
    precision: np.ndarray
    has_converged: bool

    @property
    def deviations(self) -> np.ndarray:
        return np.sqrt(np.diag(np.linalg.inv(self.precision)))

    def confounded(self) -> list[list[int]]:
        """Groups of unknowns of which one can stand in for another."""
        scale = np.sqrt(np.diag(self.precision))
        are_alike = abs(self.precision) > _ALIKE * np.outer(scale, scale)
        _, labels = scipy.sparse.csgraph.connected_components(are_alike)
        shared = np.flatnonzero(np.bincount(labels) > 1)
        return [np.flatnonzero(labels == label).tolist() for label in shared]


def find_posterior(
    likelihood: Likelihood,
    unknowns: Sequence[Unknown],
    counted: Sequence[tuple[Trace, int]],
    strength: float,
) -> Posterior:
    """Each prior is normal about the present position, and `strength` is its precision."""
    given = np.array([unknown.position for unknown in unknowns])
    # Where two rows of a table are equal the likelihood has a kink, so begin just beside that.
    first = given + 300 * NUDGE * np.random.default_rng(0).uniform(-1, 1, len(given))
    states, counts = _ends(counted)
    likelihood.move_to(first)
    first_logs = np.concatenate([likelihood.at(states[block])[0] for block in _blocks(states)])
    prior = strength * np.eye(len(given))
    # In these units the posterior is nearly round, and the search takes few steps.
    root = cholesky(_information(likelihood, counted, len(given)) + prior)

    def loss(steps: np.ndarray) -> tuple[float, np.ndarray]:
        positions = first + solve_triangular(root, steps)
        likelihood.move_to(positions)
        total, slope = strength * np.sum((positions - given) ** 2) / 2, prior @ (positions - given)
        for block in _blocks(states):
            logs, slopes = likelihood.at(states[block])
            # A history that new figures take past the limit of inference counts for nothing.
            total -= counts[block] @ np.nan_to_num(logs - first_logs[block], neginf=-1e3)
            slope -= counts[block] @ slopes
        return total, solve_triangular(root, slope, trans="T")

    options = {"gtol": _TOLERANCE, "ftol": 0, "maxfun": _MOST_STEPS, "maxcor": 30}
    found = scipy.optimize.minimize(
        loss, np.zeros(len(given)), method="L-BFGS-B", jac=True, options=options
    )
    mode = first + solve_triangular(root, found.x)
    likelihood.move_to(mode)
    # The likelihood is about linear in a chance, and not in its log-odds. That adds curvature
    # where a rare event came less often than expected, such as never.
    is_chance = [not unknown.is_ratio for unknown in unknowns]
    bend = (2 * expit(mode) - 1) * strength * (mode - given) * is_chance
    precision = _information(likelihood, counted, len(given)) + prior + np.diag(bend.clip(0))
    return Posterior(mode, precision, bool(abs(found.jac).max() < 0.5))


def _blocks(states: np.ndarray) -> Iterator[slice]:
    return (slice(first, first + _BLOCK) for first in range(0, len(states), _BLOCK))


def _ends(counted: Sequence[tuple[Trace, int]]) -> tuple[np.ndarray, np.ndarray]:
    """The distinct states after the histories' last results, and how many units are in each.
    What came before the problem's start is taken as given, so the start counts against them."""
    counts = Counter[bytes]()
    for trace, count in counted:
        counts[trace.states[trace.results[-1] + 1].tobytes()] += count
        counts[trace.states[0].tobytes()] -= count
    states = np.array([np.frombuffer(state, np.int64) for state in counts])
    return states, np.array([*counts.values()], float)


def _information(
    likelihood: Likelihood, counted: Sequence[tuple[Trace, int]], unknowns: int
) -> np.ndarray:
    """Fisher's, from what each stretch of a history adds to the slope of its log-likelihood.

    Those additions are uncorrelated. With fewer of them than unknowns, figures would seem to be
    confounded by chance, so the fewer the histories, the more stretches each is cut into.
    """
    stretches = -(-min(_STRETCHES_EACH * unknowns, _MOST_STRETCHES) // len(counted))
    cuts, weights = [], []
    for trace, count in counted:
        ends = [
            part[-1] + 1
            for part in np.array_split(trace.results, min(stretches, len(trace.results)))
        ]
        cuts.append(trace.states[[0, *ends]])
        weights += [count**0.5] * len(ends) + [0.0]  # of the step from each state to the next
    states, information = np.concatenate(cuts), np.zeros((unknowns, unknowns))
    for block in _blocks(states):
        slopes = likelihood.at(states[block.start : block.stop + 1])[1]
        added = np.diff(slopes, axis=0) * np.array(weights[block])[: len(slopes) - 1, None]
        information += added.T @ added
    return information

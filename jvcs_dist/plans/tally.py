"""What a plan's campaigns do and how they end, in one form for every kind of plan."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from jvcs_dist.plans.simulation.campaigns import Campaigns
from jvcs_dist.plans.simulation.estimates import simulated_ends
from jvcs_dist.plans.strategy.evaluate import Ends, campaigns, chance_of_any, ends_of, real_results
from jvcs_dist.plans.strategy.unfold import Unfolding
from jvcs_dist.process.ordering import by_history
from jvcs_dist.process.process import Process

_CHUNK = 8192  # states
# Simulated deliveries each need a circuit of their own, so only so many nodes are inferred.
_MOST_INFERRED, _LEAST_INFERRED_ENDS = 60_000, 30


@dataclass(frozen=True)
class Tally:
    process: Process
    simulated: int  # the campaigns behind it; 0 where it is exact
    chance_of: Callable[[list[int]], float]  # doing any of these activities
    ends: Ends
    # Of equally likely campaigns:
    real: np.ndarray  # revenue less costs, with faulty deliveries charged
    is_faulty: np.ndarray
    spending: np.ndarray
    duration: np.ndarray

    @cached_property
    def runs(self) -> dict[str, float]:
        """The chance that each verification is run at least once."""
        tests, action_of = self.process.problem.verifications, self.process.action_of
        return {name: self.chance_of([action_of[name]]) for name in tests}

    @property
    def most_inferred(self) -> int | None:
        """The number of ends that `confidence_at` looks at, unless it takes all."""
        most = max(_MOST_INFERRED // len(self.process.nodes), _LEAST_INFERRED_ENDS)
        return most if most < self.simulated else None

    def confidence_at(self, which: np.ndarray) -> tuple[dict[str, float], dict[str, float]]:
        """Each node's mean confidence at some of the ends, and its least."""
        process, ends = self.process, self.ends
        chosen = np.flatnonzero(which & (ends.chances > 0))
        if not len(chosen):
            return {}, {}
        sample = chosen[: self.most_inferred]
        sample = sample[np.argsort(by_history(process.model, ends.states[sample]))]
        mean, least = np.zeros(len(process.nodes)), np.ones(len(process.nodes))
        for chunk in np.array_split(sample, 1 + len(sample) // _CHUNK):
            confidences = process.confidences(ends.states[chunk])
            mean += ends.chances[chunk] @ confidences / ends.chances[sample].sum()
            least = np.minimum(least, confidences.min(axis=0))
        targets, confidence = process.model.targets, ends.confidence[chosen]
        mean[targets] = np.average(confidence, axis=0, weights=ends.chances[chosen])
        least[targets] = confidence.min(axis=0)
        known = np.flatnonzero(~np.isnan(mean))
        means, leasts = ({process.nodes[n]: float(x[n]) for n in known} for x in (mean, least))
        return means, leasts


def tally_of_strategy(unfolding: Unfolding) -> Tally:
    process, ends = unfolding.process, ends_of(unfolding)
    results, ended_at, spending, duration = campaigns(unfolding)
    real = real_results(process.model, ends, results, ended_at)
    return Tally(process, 0, partial(chance_of_any, unfolding), ends, *real, spending, duration)


def tally_of_campaigns(process: Process, simulated: Campaigns) -> Tally:
    rows, counts, tests = simulated.rows, simulated.counts > 0, 2 * process.model.verifications
    done = np.hstack([counts[:, :tests:2] | counts[:, 1:tests:2], counts[:, tests:-1]]).T.copy()
    ends, results = simulated_ends(process, simulated), rows["revenue"] - rows["spending"]
    return Tally(
        process,
        len(rows),
        lambda actions: float(done[actions].any(axis=0).mean()),
        ends,
        *real_results(process.model, ends, results, np.arange(len(rows)), simulated.passes),
        rows["spending"],
        rows["duration"],
    )

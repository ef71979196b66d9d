"""The repeatable bandit: an arm is worth the best reward that it has given."""

import math

from jvcs_dist.support.errors import InputError


class RepeatableBandit:
    """The UCBRB rule. Call `choose`, play that arm, and `record` its reward.

    `density` is the paper's D0: a lower bound on the density of each arm's rewards near their
    supremum. Without it, it is estimated as if they were uniform.
    """

    def __init__(self, arms: int, density: float | None = None) -> None:
        if arms < 1:
            raise InputError(f"a bandit needs at least one arm, not {arms}")
        if density is not None and not 0 < density < math.inf:
            raise InputError(f"the density must be a number above 0, not {density}")
        self._density = density
        self.plays = [0] * arms
        self.best = [-math.inf] * arms
        self._worst = [math.inf] * arms

    @property
    def density(self) -> float:
        if self._density is not None:
            return self._density
        arms = zip(self.plays, self.best, self._worst, strict=True)
        return min(
            ((n - 1) / ((n + 1) * (high - low)) for n, high, low in arms if high > low), default=1.0
        )

    def bounds(self) -> list[float]:
        """Each arm's upper confidence bound: infinite until it has been played."""
        bonus = 4 * math.log(max(1, sum(self.plays))) / self.density
        return [
            b + bonus / n if n else math.inf for b, n in zip(self.best, self.plays, strict=True)
        ]

    def choose(self) -> int:
        bounds = self.bounds()
        return bounds.index(max(bounds))

    def record(self, arm: int, reward: float) -> None:
        if not 0 <= arm < len(self.plays) or not math.isfinite(reward):
            raise InputError(f"expected an arm from 0 to {len(self.plays) - 1} and a finite reward")
        self.plays[arm] += 1
        self.best[arm] = max(self.best[arm], reward)
        self._worst[arm] = min(self._worst[arm], reward)

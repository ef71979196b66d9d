"""The regret of the UCBRB rule in a repeatable bandit, beside that of UCB1."""

import math
from collections.abc import Sequence

import numpy as np

from jvcs_dist.report import plots
from jvcs_dist.solvers.search.bandit import RepeatableBandit
from jvcs_dist.studies.sweep.curves import draw_band
from jvcs_dist.studies.sweep.findings import Findings
from jvcs_dist.studies.sweep.summary import TextTable, half_width

Arms = Sequence[tuple[float, float]]  # each is uniform between these bounds


class Ucb1:
    """Auer, Cesa-Bianchi and Fischer's rule, which seeks the arm of the highest mean."""

    def __init__(self, arms: int) -> None:
        self._plays, self._totals = [0] * arms, [0.0] * arms

    def choose(self) -> int:
        if 0 in self._plays:
            return self._plays.index(0)
        twice_log = 2 * math.log(sum(self._plays))
        pairs = zip(self._totals, self._plays, strict=True)
        bounds = [total / plays + math.sqrt(twice_log / plays) for total, plays in pairs]
        return bounds.index(max(bounds))

    def record(self, arm: int, reward: float) -> None:
        self._plays[arm] += 1
        self._totals[arm] += reward


def regret(rule: RepeatableBandit | Ucb1, arms: Arms, plays: int, seed: int) -> np.ndarray:
    """After each play: the sum of the best supremum less that of the arm played."""
    best, losses = max(high for _, high in arms), []
    for draw in np.random.default_rng(seed).random(plays).tolist():
        low, high = arms[arm := rule.choose()]
        rule.record(arm, low + draw * (high - low))
        losses.append(best - high)
    return np.cumsum(losses)


def regret_findings(bandits: dict[str, Arms], plays: int, seeds: Sequence[int]) -> Findings:
    points = np.unique(np.geomspace(1, plays, 100).round().astype(int))
    figure, [row] = plots.new_figure(1, len(bandits))
    tidy, shown = [], []
    for axes, (name, arms) in zip(row, bandits.items(), strict=True):
        for label, rule in (("UCBRB", RepeatableBandit), ("UCB1", Ucb1)):
            samples = np.array(
                [regret(rule(len(arms)), arms, plays, seed)[points - 1] for seed in seeds]
            )
            draw_band(axes, points, samples.T, label)
            for (run, point), value in np.ndenumerate(samples):
                place = {"bandit": name, "rule": label, "seed": seeds[run]}
                tidy.append(place | {"plays": int(points[point]), "regret": float(value)})
            last = samples[:, -1]
            interval = f"± {half_width(last):,.1f}" if len(last) > 1 else ""
            shown.append([name, label, f"{last.mean():,.1f}", interval])
        plots.logarithmic(axes)
        axes.set(title=name, xlabel="Plays", ylabel="Regret")
        axes.legend()
    note = f"After {plays:,} plays, over {len(seeds)} seeds."
    table = TextTable("Regret", note, ["Bandit", "Rule", "Mean regret", "95% interval"], shown, 2)
    title = "Regret: logarithmic growth is a straight line here"
    return Findings([table], {"results": tidy}, {"regret": (title, figure)})

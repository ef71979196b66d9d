"""Numbers and actions in the words that every report uses."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jvcs_dist.problem.schema import Problem
from jvcs_dist.process.process import DEPLOYING, NO_CORRECTION, STOPPING, Process

_ROUNDING = 1e-14  # a smaller gap between two probabilities means nothing
UNPROVED = "not proved best"  # of a stop
ENDINGS = {
    "trees": "its budget of trees was spent",
    "seconds": "its time was up",
    "patience": "the value had stopped improving",
    "solved": "backward induction had solved the problem",
    "work": "it had done the minute or so of work that a run without a budget gets",
    "interrupted": "it was interrupted",
    "memory": "the best strategy nearly filled the memory limit",
    "faults": "its actors kept being lost",
}


def decimals(scale: float) -> int:
    """Enough to show four or five digits of an amount the size of `scale`."""
    return min(12, max(0, 3 - math.floor(math.log10(scale)))) if scale > 0 else 0


def money(amount: float, scale: float) -> str:
    """An amount in a problem whose total revenue is `scale`."""
    return f"{round(amount, decimals(scale)) + 0.0:,.{decimals(scale)}f}"


def estimate(value: float, interval: float, scale: float) -> str:
    """Such as 5,447,000 ± 12,000: two digits of the interval, and no finer a value. With an
    interval of 0, the value is exact."""
    if interval <= _ROUNDING * max(scale, abs(value)):
        return money(value, scale)
    places = min(1 - math.floor(math.log10(interval)), decimals(scale) + 2)
    value, interval = round(value, places) + 0.0, max(round(interval, places), 10.0**-places)
    return f"{value:,.{max(places, 0)}f} ± {interval:,.{max(places, 0)}f}"


def amount(problem: Problem, value: float, interval: float = 0.0, kind: str = "spending") -> str:
    """Money, or time if the kind is "duration", in the problem's own unit."""
    if kind != "duration":
        return with_unit(problem, estimate(value, interval, problem.total_revenue))
    text = estimate(value, interval, abs(value)) if interval else f"{float(f'{value:.6g}'):,.10g}"
    return with_unit(problem, text, kind)


def with_unit(problem: Problem, figure: str, kind: str = "spending") -> str:
    """A sign such as $ stands before the figure, and a word after it."""
    unit = problem.units.time if kind == "duration" else problem.units.currency
    if len(unit) == 1 and unicodedata.category(unit) == "Sc":
        return re.sub(r"^[-+]?", lambda sign: sign[0] + unit, figure)
    return f"{figure} {unit}".rstrip()


def labelled(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def counted(count: int, noun: str) -> str:
    """Such as "1 forest" or "2,000 trees"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 6) -> str:
    if len(names) > most + 1:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    return ", ".join(names)


def precise(amount: float, scale: float) -> str:
    """With three more digits and no separators, for a value that is compared or copied."""
    return f"{amount:.{decimals(scale) + 3}f}"


def chance(probability: float) -> str:
    """A percentage that reads 0% or 100% only if it is."""
    if 1e-12 < probability < 0.0005:
        return "<0.1%"
    return ">99.9%" if 0.9995 <= probability < 1 - 1e-12 else f"{probability:.1%}"


def small_chance(probability: float, interval: float = 0.0) -> str:
    """A percentage that keeps two digits however small it is, with its interval if that is wide."""
    if interval > probability / 10:
        return estimate(100 * probability, 100 * interval, 100 * probability) + "%"
    places = 1 - math.floor(math.log10(100 * probability)) if probability > _ROUNDING else 0
    return f"{probability:.{max(places, 1)}%}"


def digits(confidences: Any, threshold: float | None, least: int = 3) -> Any:
    """The decimals that show two digits of each doubt, and on which side of the threshold it is."""
    needed = np.full(np.shape(confidences), least)
    for bound, more in ((1.0, 1), (threshold, 0)):
        if bound is not None:
            gap = np.abs(np.subtract(confidences, bound))
            gap = np.where(gap > _ROUNDING, gap, 1.0)
            needed = np.maximum(needed, np.ceil(-np.log10(gap) - 1e-6).astype(int) + more)
    return needed


def confidence(value: float, threshold: float | None = None) -> str:
    return f"{value:.{digits(value, threshold, least=4)}f}"


def percent(value: float, threshold: float | None = None) -> str:
    """A confidence as a percentage."""
    decimals = digits(value, threshold) - 2
    return f"{value:.{decimals}%}" if decimals > 1 else chance(value)


def weakest_targets(confidence: np.ndarray, problem: Problem) -> np.ndarray:
    """For each row, the target whose doubt is largest beside what its threshold allows."""
    allowed = [1 - (target.threshold or 0) + _ROUNDING for target in problem.targets.values()]
    return np.argmax((1 - confidence) / allowed, axis=-1)


def weakest(confidences: list[float], problem: Problem) -> tuple[str, str]:
    """The weakest target's confidence, and its name if there are several."""
    place = int(weakest_targets(np.array(confidences), problem))
    name, target = list(problem.targets.items())[place]
    return percent(confidences[place], target.threshold), name if len(confidences) > 1 else ""


def action(process: Process, name: str) -> str:
    """One of `Process.first_actions`, as an instruction."""
    if name in (DEPLOYING, NO_CORRECTION, STOPPING):
        return name.strip("()")
    return f"{'verify' if name in process.problem.verifications else 'correct'} {name}"


def faults_model(details: Mapping[str, Any]) -> str:
    is_lasting = details.get("faults_model") == "lasting"
    return "with lasting faults" if is_lasting else "under the paper's model"


def account(details: Mapping[str, Any]) -> str:
    """One line on how a result was found."""
    states, seconds = counted(details["states"], "state"), f"{details['search_seconds']:.2f} s"
    if details["method"] == "exact":
        return f"exact: {states} in {seconds}"
    line = (
        f"{details['method']} ({details['variant']}, workers={details['workers']}): "
        f"{counted(details['trees'], 'tree')}, {states} and "
        f"{counted(details['priors_fitted'], 'forest')} in {seconds}"
    )
    if details.get("campaigns"):
        line += f", with {details['campaigns']:,} campaigns of a policy"
    return line


def is_policy(details: Mapping[str, Any]) -> bool:
    """Whether a result.json, of any release, recommends a policy."""
    return details.get("recommended") == "policy"


def recommended(details: Mapping[str, Any]) -> dict[str, Any]:
    """A result.json with the recommended plan's figures in the place of its strategy's."""
    if not is_policy(details):
        return dict(details)
    policy = details["policy"]
    own = {"expected_value": policy["value"], "withheld_probability": None, "outcomes": None}
    return {**details, **own, **policy}

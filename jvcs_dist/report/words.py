"""Numbers and actions in the words that every report uses."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from jvcs_dist.problem.relevance import obstacles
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


def counted(count: int, noun: str) -> str:
    """Such as "1 forest" or "2,000 trees"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def precise(amount: float, scale: float) -> str:
    """With three more digits and no separators, for a value that is compared or copied."""
    return f"{amount:.{decimals(scale) + 3}f}"


def chance(probability: float) -> str:
    """A percentage that reads 0% or 100% only if it is."""
    if 1e-12 < probability < 0.0005:
        return "<0.1%"
    return ">99.9%" if 0.9995 <= probability < 1 - 1e-12 else f"{probability:.1%}"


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


def in_targets(confidences: list[float], problem: Problem) -> list[str]:
    """Each target's confidence as a percentage."""
    thresholds = [target.threshold for target in problem.targets.values()]
    return list(map(percent, confidences, thresholds))


def action(process: Process, name: str) -> str:
    """One of `Process.first_actions`, as an instruction."""
    if name in (DEPLOYING, NO_CORRECTION, STOPPING):
        return name.strip("()")
    return f"{'verify' if name in process.problem.verifications else 'correct'} {name}"


def faults_model(details: Mapping[str, Any]) -> str:
    is_lasting = details.get("faults_model") == "lasting"
    return "with lasting faults" if is_lasting else "under the paper's model"


def passing(replay: Mapping[str, Any]) -> list[str]:
    """For each target, the share of deployed systems that pass, beside the claim."""
    return [
        f"{name} {chance(share)} (claimed {percent(replay['claimed_confidence'][name])})"
        for name, share in replay["confidence"].items()
        if share is not None
    ]


def is_policy(details: Mapping[str, Any]) -> bool:
    """Whether a result.json, of any release, recommends a policy."""
    return details.get("recommended") == "policy"


def recommended(details: Mapping[str, Any]) -> dict[str, Any]:
    """A result.json with the recommended plan's figures in the place of its strategy's."""
    if not is_policy(details):
        return dict(details)
    policy = details["policy"]
    return {**details, **policy, "expected_value": policy["value"], "withheld_probability": None}


def other_plan(details: Mapping[str, Any], money: Callable[[float], str]) -> str | None:
    """What the plan that is not recommended is worth, if the run made two."""
    if is_policy(details):
        value = money(details["expected_value"])
        return f"The best written strategy that was found is worth exactly {value}."
    if policy := details.get("policy"):
        return (
            f"A policy was also trained. It is worth {money(policy['value'])} ± "
            f"{money(policy['interval'])} by {policy['campaigns']:,} simulated campaigns, which is "
            "not clearly better."
        )
    return None


def usages(figures: Mapping[str, Any], process: Process) -> list[tuple[str, str, str]]:
    """For spending and for duration, where the plan takes any: its name, range and details."""
    problem, found = process.problem, []
    for kind in ("spending", "duration"):
        usage, limit = figures[kind], problem.limits.given.get(kind)
        if not usage["most"]:
            continue
        mean = usage["mean"] if kind == "spending" else float(f"{usage['mean']:.3g}")
        low, _, middle, _, high, mean, most = (
            money(amount, problem.total_revenue) if kind == "spending" else f"{amount:,.10g}"
            for amount in (*usage["percentiles"].values(), mean, usage["most"])
        )
        worst = f"the most that was simulated {most}" if is_policy(figures) else f"at most {most}"
        if limit is not None:
            worst += f", within a limit of {limit:,.10g}"
        found.append(
            (kind.capitalize(), f"{low} to {high}", f"median {middle}, mean {mean}, {worst}")
        )
    return found


def deploying(figures: Mapping[str, Any]) -> str:
    share = chance(figures["deploy_probability"])
    return f"about {share}" if is_policy(figures) else share


def cautions(details: Mapping[str, Any], process: Process | None = None) -> list[str]:
    """What a reader must know before trusting the recommended plan's claimed value."""
    details = recommended(details)
    notes, replay = _why_not_deploying(details, process), details.get("replay", {})
    if replay is None and is_policy(details):
        why = "its problem starts mid-campaign, or its run was cut short"
        if process:
            has_begun = process.problem.start.history
            why = "its problem starts mid-campaign" if has_begun else "its run was cut short"
        notes.append(f"The policy has no replay, because {why}.")
    elif replay is None:
        notes.append(
            "There is no replay: no system that keeps its faults gave the start's results."
        )
    elif replay.get("falls_short") and details.get("faults_model") != "lasting":
        notes.append(
            "On systems that keep their faults this plan falls short of its claim; to plan for "
            "such systems, add edit.rules.faults=lasting."
        )
    if withheld := details.get("withheld_probability"):
        notes.append(
            f"In {chance(withheld)} of campaigns the history reaches the limit of exact inference, "
            "and a correction that would pass it is not offered."
        )
    if margin := details.get("margin"):
        note = (
            f"It was planned to {margin:g} above each threshold, and its steps go on until that is "
            "met. "
        )
        if is_policy(details):
            note += "Its figures are for those higher thresholds."
        else:
            note += (
                "Its worth is counted at the true thresholds, as if it deployed there. The values "
                "of the further steps, of the search and of smaller plans are for the higher ones."
            )
        notes.append(note)
    return notes


def _why_not_deploying(figures: Mapping[str, Any], process: Process | None) -> list[str]:
    if figures.get("deploy_probability") != 0:
        return []
    plain = obstacles(process.problem, process.confidence(process.model.start)) if process else []
    notes = [f"No deployment is possible: {obstacle}." for obstacle in plain]
    if figures["first_action"] == "stop" and not figures["optimal"] and not plain:
        notes.append(
            "No plan was found that is worth more than stopping. That does not prove that there is "
            "none, and a run with a larger budget may find one."
        )
    return notes


def first_action(figures: Mapping[str, Any]) -> str:
    """Only a proved optimum says plainly to stop."""
    if figures["first_action"] == "stop" and not figures["optimal"]:
        return "none found that pays"
    return str(figures["first_action"])

"""A plan's main figures and cautions, which the terminal and the report both show.

Only this module asks which kind of plan a run recommends, and only to choose its words.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from jvcs_dist.plans.simulation.estimates import Z
from jvcs_dist.problem.relevance import obstacles
from jvcs_dist.process.process import Process
from jvcs_dist.report import words
from jvcs_dist.storage.folder import REPORT

_CHECKLIST = "the plain checklist"
_NEGLIGIBLE = 0.02  # of the revenue: under so low a ceiling, nothing is worth doing


class Figure(NamedTuple):
    key: str
    label: str
    value: str
    note: str = ""


class Summary:
    """`details` are a result.json of any release, or only a part of one. They may also have
    `rivals`, from `jvcs compare`. A sweep has no process, and gives a scale."""

    def __init__(self, details: Mapping[str, Any], process: Process | None, scale: float = 0.0):
        self._details, self._process = details, process
        self._scale = process.problem.total_revenue if process else scale
        self.plan = words.recommended(details)  # the recommended plan's figures
        self._simulated = self.plan["campaigns"] if words.is_policy(details) else 0
        self.kind = "policy" if self._simulated else "strategy"
        if details.get("procedure"):
            self.kind = "procedure"

    def amount(self, value: float, interval: float = 0.0, kind: str = "spending") -> str:
        if self._process:
            return words.amount(self._process.problem, value, interval, kind)
        return words.estimate(value, interval, self._scale if kind == "spending" else value)

    def rough(self, value: float, kind: str = "spending") -> str:
        """Three digits of a figure that was simulated and has no interval."""
        return self.amount(float(f"{value:.3g}") if self._simulated else value, kind=kind)

    @property
    def first_action(self) -> str:
        """Only a proof or a ceiling says plainly to stop."""
        if self.plan["first_action"] == "stop" and self.stop_note == words.UNPROVED:
            return "none found that pays"
        return str(self.plan["first_action"])

    @property
    def stop_note(self) -> str:
        """What stands beside a stop."""
        ceiling = self.plan.get("ceiling")
        if self.plan.get("optimal"):
            return ""
        enough = self.plan["expected_value"] + _NEGLIGIBLE * self._scale
        if self.plan["first_action"] == "stop" and ceiling is not None and ceiling <= enough:
            return "nothing is worth doing"
        return words.UNPROVED

    def figures(self, note: str | None = None, is_precise: bool = False) -> Iterator[Figure]:
        """`note` replaces what stands beside the expected value."""
        plan = self.plan
        value = self.amount(plan["expected_value"], plan["interval"] if self._simulated else 0.0)
        if is_precise and self._process and not self._simulated:
            precise = words.precise(plan["expected_value"], self._scale)
            value = words.with_unit(self._process.problem, precise)
        yield Figure(
            "expected-value", "Expected value", value, self._basis() if note is None else note
        )
        for number, (name, rival) in enumerate(self._rivals()):
            gain = self.amount(rival["gain"], rival["gain_interval"])
            earns = self.amount(rival["value"], rival["interval"])
            if name == _CHECKLIST:
                yield Figure(f"gain-{number}", "Gain over checklist", gain, f"{name} earns {earns}")
            else:
                yield Figure(f"gain-{number}", "Gain", gain, f"over {name}, which earns {earns}")
        if plan.get("ceiling") is not None and not plan.get("optimal"):
            gap = self.amount(float(f"{max(plan['ceiling'] - plan['expected_value'], 0):.2g}"))
            says = f"no plan can earn more, so this one is within about {gap} of the best"
            yield Figure("ceiling", "Ceiling", self._ceiling(), says)
        if plan.get("deploy_probability") is not None:
            yield from self._usages()
            share = ("about " if self._simulated else "") + words.chance(plan["deploy_probability"])
            yield Figure("deploying", "Chance of deploying", share)
            yield from self._risks()
        if replay := plan.get("replay"):
            yield self._replay(replay)

    def _replay(self, replay: Mapping[str, Any]) -> Figure:
        shares = {name: share for name, share in replay["confidence"].items() if share is not None}
        claims = replay["claimed_confidence"]
        lowest = [
            f"{name} {words.chance(shares[name])} (claimed {words.percent(claims[name])})"
            for name in sorted(shares, key=shares.__getitem__)
        ]
        says = f"on {replay['campaigns']:,} simulated systems that keep their faults"
        says += f"; deployed that pass: {words.listed(lowest, 1)}" if shares else ""
        value = self.amount(replay["value"], replay["interval"])
        return Figure("replayed-value", "Replayed value", value, says)

    def _basis(self) -> str:
        model = words.faults_model(self.plan)
        if count := self._simulated:
            return f"{model}, estimated from {count:,} simulated campaigns of a {self.kind}"
        if self.plan.get("optimal"):
            return f"(optimal) {model}"
        return f"{model}, exact for this strategy"

    def _ceiling(self) -> str:
        """Rounded up to three digits, so that it stays one."""
        ceiling = self.plan["ceiling"]
        unit = 10.0 ** (math.floor(math.log10(ceiling)) - 2) if ceiling > 0 else 1.0
        return self.amount(math.ceil(ceiling / unit - 1e-9) * unit)

    def _rivals(self) -> list[tuple[str, Mapping[str, Any]]]:
        compared = self.plan.get("rivals", [])
        rivals = [(own["name"], own) for own in compared if own["name"] != "checklist"]
        checklists = [
            self.plan.get("checklist"),
            *(x for x in compared if x["name"] == "checklist"),
        ]
        return rivals + [(_CHECKLIST, own) for own in checklists if own][:1]

    def _usages(self) -> Iterator[Figure]:
        limits = self._process.problem.limits.given if self._process else {}
        for kind in ("spending", "duration"):
            if not (usage := self.plan.get(kind)) or not usage["most"]:
                continue
            low, *_, high = (self.rough(x, kind) for x in usage["percentiles"].values())
            most = "the most that was simulated" if self._simulated else "at most"
            most += f" {self.amount(usage['most'], kind=kind)}"
            says = f"on average; nine in ten from {low} to {high}, {most}"
            if kind in limits:
                says += f", within a limit of {self.amount(limits[kind], kind=kind)}"
            noise = Z * usage["deviation"] / math.sqrt(self._simulated or math.inf)
            mean = usage["mean"] if kind == "spending" or noise else float(f"{usage['mean']:.3g}")
            yield Figure(kind, kind.capitalize(), self.amount(mean, noise, kind), says)

    def _risks(self) -> Iterator[Figure]:
        if not (real := self.plan.get("outcomes")):
            return
        low, _, middle, _, high = map(self.rough, real["percentiles"].values())
        worst = f"{'worst simulated' if self._simulated else 'worst'} {self.rough(real['worst'])}"
        says = f"counting faulty deliveries; {worst}, median {middle}, "
        says += f"nine in ten from {low} to {high}"
        losing = max(real["loss_probability"], 1e-9 * (real["worst"] < 0))  # too rare to be drawn
        yield Figure("loss", "Chance of a loss", words.chance(losing), says)
        if real["faulty_probability"]:
            says = "of deliveries"
            if loss := self.plan["expected_loss"]:
                says += f"; the value includes an expected loss of {self.rough(loss)}"
            yield Figure(
                "faulty", "Faulty deliveries", words.chance(real["faulty_probability"]), says
            )

    @property
    def other_plan(self) -> str | None:
        """What the plan that is not recommended is worth, if the run made two."""
        if self._simulated and "method" in self._details:
            value = self.amount(self._details["expected_value"])
            return f"The best written strategy that was found is worth exactly {value}."
        if not self._simulated and (policy := self._details.get("policy")):
            value = self.amount(policy["value"], policy["interval"])
            return f"A policy was also trained. It is worth {value}, which is not clearly better."
        return None

    @property
    def strategy_note(self) -> str:
        """For the files of the written strategy."""
        if not self._simulated:
            return ""
        return f"The run recommends its {self.kind}, and not this strategy. See {REPORT}."

    @property
    def origin(self) -> str:
        run = self._details
        if policy := run.get("simplified_from", {}).get("policy"):
            worth = self.amount(policy["value"], policy["interval"])
            gain = self.amount(policy["gain"], policy["gain_interval"])
            return f"It was simplified from a policy that is worth {worth}, which is {gain} more."
        if source := run.get("simplified_from"):
            what, worth = f"{source['nodes']:,} nodes", self.amount(source["expected_value"])
            return f"It was simplified from a strategy of {what} that is worth {worth}."
        if "method" not in run:
            return (
                "The run left no result.json, so this is the best strategy that it had saved. Any "
                "policy that it was training has not been valued, and is not shown."
            )
        story = f"{words.account(run)}. It ended because {words.ENDINGS[run['ended_by']]}."
        story += "" if run["method"] == "exact" else f" Its seed was {run['seed']}."
        if self._simulated:
            story += f" The campaigns that value the {self.kind} had no part in making it."
        return f"The method was {story}"

    def cautions(self) -> Iterator[str]:
        """What a reader must know before trusting the plan."""
        plan = self.plan
        for name, rival in self._rivals():
            by = self.amount(-rival["gain"], rival["gain_interval"])
            if rival["gain"] < -rival["gain_interval"]:
                yield f"This plan earns less than {name}, by {by}."
            elif rival["gain"] < 0 and not plan.get("optimal"):
                yield f"This plan seems to earn less than {name}, by {by}. That may be noise."
        if plan.get("deploy_probability") == 0:
            yield from self._why_not_deploying()
        if (replay := plan.get("replay", {})) is None and self._simulated:
            yield "There is no replay, because the run was cut short or began mid-campaign."
        elif replay is None:
            yield "There is no replay: no system that keeps its faults gave the start's results."
        elif replay.get("falls_short") and plan.get("faults_model") != "lasting":
            yield (
                "On systems that keep their faults this plan falls short of its claim; to plan for "
                "such systems, add edit.rules.faults=lasting."
            )
        if withheld := plan.get("withheld_probability"):
            yield (
                f"In {words.chance(withheld)} of campaigns the history reaches the limit of exact "
                "inference, and a correction that would pass it is not offered."
            )
        if margin := plan.get("margin"):
            figures = (
                "Its figures are for those higher thresholds."
                if self._simulated
                else "Its worth is counted at the true thresholds, as if it deployed there. The "
                "values of the further steps, of the search and of smaller plans are for the "
                "higher ones."
            )
            yield (
                f"It was planned to {margin:g} above each threshold, and its steps go on until "
                f"that is met. {figures}"
            )

    def _why_not_deploying(self) -> Iterator[str]:
        process = self._process
        plain = (
            obstacles(process.problem, process.confidence(process.model.start)) if process else []
        )
        yield from (f"No deployment is possible: {obstacle}." for obstacle in plain)
        if plain or self.plan.get("first_action") != "stop" or not self.stop_note:
            return
        if self.stop_note == words.UNPROVED:
            yield (
                "No plan was found that is worth more than stopping. That does not prove that "
                "there is none, and a run with a larger budget may find one."
            )
        else:
            yield (
                f"Nothing is worth doing: of a revenue of {self.amount(self._scale)}, no plan can "
                f"earn more than {self._ceiling()}."
            )

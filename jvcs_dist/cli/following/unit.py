"""One system under test: its record, the plan that it follows, and what that advises.

The page and the terminal both ask a `Unit`, which is made anew from the files, so they agree.
"""

import math
from contextlib import suppress
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from jvcs_dist.cli.following import endings
from jvcs_dist.cli.following.campaign import Campaign
from jvcs_dist.cli.following.shelf import (
    Events,
    Found,
    KeptPlan,
    KeptProblem,
    Own,
    Shelf,
    changed_problem,
    new_plan_name,
    problem_name,
)
from jvcs_dist.plans.advice import Advice, advice_at
from jvcs_dist.plans.explanation import Explanation
from jvcs_dist.plans.simulation.estimates import Estimate
from jvcs_dist.problem.schema import Problem
from jvcs_dist.process.encoding import DECLINE
from jvcs_dist.report import words
from jvcs_dist.storage.record import Entry, Record, changing, earlier_name, locked, units_in
from jvcs_dist.support.errors import InputError

if TYPE_CHECKING:
    from jvcs_dist.runs.outcome import Controls
    from jvcs_dist.runs.replanning import NewPlan

_ROUNDING = 1e-9  # of the revenue, or of a limit


class Stance(NamedTuple):
    """The advice at one moment, to be compared with that of another."""

    action: str
    worth: Estimate


class Unit:
    def __init__(self, shelf: Shelf, record: Record) -> None:
        self.shelf, self.record, self.name = shelf, record, record.path.stem
        self._own, (of_run, self._run_plan) = shelf.own(self.name), shelf.of_run()
        self._adopt_earlier_problem()
        self.campaign = Campaign(self._problem(of_run), record)
        self.problem, self.events = self.campaign.problem, self.campaign.events
        self._found = self._found_plan()
        self.plan_name = self._found.name if self._found else self.campaign.kept.name

    def _adopt_earlier_problem(self) -> None:
        """A record that names no plan was made under the problem that a new run has replaced."""
        entries = self.record.entries
        if any(entry.advised_by for entry in entries):
            return
        if earlier := self.shelf.problem(earlier_name(self.name)):
            with suppress(InputError):  # it was edited for the new problem
                Campaign(earlier, self.record).price_steps()
                for entry in entries:
                    entry.advised_by = earlier.name

    def _problem(self, of_run: KeptProblem) -> KeptProblem:
        """Its own or the run's. It stays with its last once it has ended, or if the run's new
        problem has no place for one of its steps."""
        problem = self.shelf.problem(self._own.problem or "") or of_run
        if self.record.end or not self.fits(problem):
            return self.shelf.problem(self.last_plan_name) or problem
        return problem

    def fits(self, kept: KeptProblem) -> bool:
        """Whether a problem has the activity of each of its steps."""
        return {x.activity for x in self.record.standing} <= {"", *kept.problem.activities}

    def _found_plan(self) -> Found | None:
        """Of those that searches found on the way here, the latest."""
        on_the_way = [
            found
            for found in reversed(self._own.plans)
            if problem_name(found.name) == self.campaign.kept.name
            and self.events[: len(found.after)] == found.after
        ]
        return max(on_the_way, key=lambda found: len(found.after), default=None)

    @property
    def last_plan_name(self) -> str:
        return next((x.advised_by for x in reversed(self.record.standing) if x.advised_by), "")

    @cached_property
    def _plan(self) -> KeptPlan | None:
        if self._found:
            return self.shelf.found_plan(self._found.name)
        return self._run_plan if self.plan_name == self._run_plan.name else None

    @property
    def _since(self) -> Events:
        """The events since the start of its plan."""
        return self.events[len(self._found.after) :] if self._found else self.events

    def planned_after(self, *events: str) -> Advice | None:
        """What its plan says after these further events, or None where a search must say."""
        if self._plan is None:
            return None
        advice = self._plan.advise((*self._since, *events))
        is_taken = not self._plan.plan.is_guess(advice) or self.campaign.is_past_limit
        return advice if is_taken else None

    @cached_property
    def doubt(self) -> str:
        """Why its plan's answer cannot be taken here, if it cannot."""
        if self._plan is None:
            return "It has no plan for this problem yet."
        if (advice := self.planned_after()) is None:
            return "This is off the plan."
        if self.campaign.is_past_limit:
            return ""
        if limits := self.problem.limits.given:
            process, state = self._plan.plan.after(self._since)
            for kind, left in process.left(state).items():
                if abs(left - self.campaign.left[kind]) > _ROUNDING * limits[kind]:
                    return f"The {kind} so far is not what the plan counted on."
        is_searched = self._found is not None and not self._since
        if advice.do == "stop" and not (self._plan.is_proved or is_searched):
            return "The plan gives up here, but that is not known to be best."
        return ""

    @cached_property
    def advice(self) -> Advice | None:
        """None if it takes a search to know."""
        campaign = self.campaign
        if not self.doubt:
            return self.planned_after()
        if not self._is_over:
            return None
        chosen, value = (DECLINE, 1.0, campaign.in_targets), campaign.earnings("deploy")
        return advice_at(campaign.process, campaign.state, chosen, "rules", value, ())

    @cached_property
    def _is_over(self) -> bool:
        """A plan with a margin goes on where the rules would end the campaign."""
        is_ready = self.campaign.must_end and not self._run_plan.plan.strategy.margin
        return is_ready or bool(endings.dead_end(self.campaign))

    @property
    def can_search(self) -> bool:
        """Whether a search might find something better than the advice."""
        if self.campaign.is_past_limit:
            return False
        if self.doubt or self._plan is None or self.advice is None:
            return not self._is_over
        return not (self._plan.is_proved or (self.advice.activity is None and self._is_over))

    @property
    def origin(self) -> str:
        """Where the advice comes from, in words."""
        if self.doubt or self.advice is None:
            return "what the rules leave" if self.advice else "planning from here"
        if self._plan and self._plan.plan.is_guess(self.advice):
            return "only a rule of thumb, since the history is too long for a search"
        if self._found:
            when = f"after step {len(self._found.after)}" if self._found.after else "at the start"
            under = ", under a changed problem" if self._own.problem else ""
            return f"from the search {when}{under}"
        return "the policy's answer" if self.advice.source == "policy" else "on the plan"

    @property
    def worth(self) -> Estimate:
        """Of the advice, from here. It may take a moment."""
        if self._plan is None or self.doubt:
            return Estimate(self.campaign.earnings(self.advice.do if self.advice else "stop"), 0.0)
        return self._plan.value_after(self._since)

    @property
    def explanation(self) -> Explanation | None:
        """Of the advice. It may take some seconds."""
        if self._plan and not self.doubt:
            return self._plan.explain(self._since)
        if self.advice is None:
            return None
        return Explanation(self.describe_end(self.advice.do), (), "No other step could help.", 0)

    @property
    def stance(self) -> Stance | None:
        if self.advice is None:
            return None
        return Stance(f"{self.advice.do} {self.advice.activity or ''}".rstrip(), self.worth)

    def describe_end(self, do: str) -> str:
        if self.campaign.end:
            return self.campaign.end.jvcs_note or endings.describe_end(self.campaign, do)
        why = ""
        if self.advice and self.advice.do == do and self._plan:
            why = endings.PROVED if self._plan.is_proved else endings.SEARCHED
            why = endings.UNSEARCHED if self.campaign.is_past_limit else why
        elif self.advice:
            why = "The advice was to go on."
        return endings.describe_end(self.campaign, do, why)

    def why_not(self, activity: str) -> str | None:
        """Why the rules bar an activity here, if they do."""
        if self.campaign.must_end and not self._run_plan.plan.strategy.margin:
            return "the thresholds are met and nothing is open, which ends the campaign"
        return self.campaign.why_not(activity)

    def notices(self) -> list[str]:
        """What someone who comes back to this unit should know."""
        found, last = [], problem_name(self.last_plan_name)
        if not self.record.path.exists():
            for nearest in get_close_matches(self.name, units_in(self.shelf.run), 1, 0):
                found.append(f"{self.name!r} is a new unit; the nearest known name is {nearest!r}")
        if self.campaign.end or self._own.problem:
            return found
        if self.campaign.kept.name != self._run_plan.name:
            found.append("this unit keeps its old problem, since the new one lacks a step of it")
        elif last.startswith("run") and last != self._run_plan.name:
            found.append("the run's plan was replaced since the last step; this is the new one")
        return found

    def add(self, entry: Entry) -> "Unit":
        """Adds to the record a step that can have happened, whether or not the rules allow it."""
        self.require_under_way()
        if entry.do == "deploy" and not self.campaign.can_deploy:
            raise InputError(
                "it cannot be deployed yet: a target is not above its threshold, or the waivers "
                "and the expected loss exceed the revenue"
            )
        if not entry.activity:
            entry.jvcs_note = self.describe_end(entry.do)
        else:
            self.campaign.kept.process.after_history((*self.events, entry.event))
            if reason := self.why_not(entry.activity):
                entry.jvcs_note = f"{entry.event} is recorded, though the rules bar it: {reason}."
        entry.advised_by = self.plan_name
        self.record.add(entry)
        self.shelf.keep(self.campaign.kept)
        (unit := Unit(self.shelf, self.record)).campaign.price_steps()
        return unit

    def require_under_way(self) -> None:
        if end := self.campaign.end:
            raise InputError(f"this campaign has ended with '{end.do}'; undo that to go on")

    def check_problem(self, problem: Problem, source: str) -> KeptProblem:
        """Compiles a changed problem, or says why the unit cannot go on under it."""
        self.require_under_way()
        if problem.start.history != self.problem.start.history:
            raise InputError(
                f"{source}: start: the unit's record says what has happened; leave the start as "
                "it is in the run's problem"
            )
        if self.campaign.is_past_limit:
            raise InputError(
                f"{self.record.path}: its history is too long for a search; to change the problem, "
                "plan into the run's folder again"
            )
        kept = changed_problem(problem, source)
        try:
            kept.process.after_history(self.events)
        except InputError as error:
            raise InputError(
                f"{source}: a step in the unit's record has no place in this problem: {error}"
            ) from None
        return kept

    def change_problem(self, problem: Problem, source: str) -> "Unit":
        """Its steps keep what they took, and count towards the new problem's limits."""
        with changing(self.record.path) as now:
            unit = Unit(self.shelf, now)
            kept = unit.check_problem(problem, source)
            unit.campaign.price_steps()
        with locked(now.path):  # only once the old prices are safe
            self.shelf.keep(kept)
            self.shelf.save_own(self.name, Own(problem=kept.name, plans=unit._own.plans))
        return Unit(self.shelf, now)

    def search(
        self, seconds: float | None, controls: "Controls", out: Path | None = None
    ) -> "NewPlan":
        """Plans again from here, starting from what the last plan had learnt."""
        from jvcs_dist.runs.replanning import plan_again  # only now is a solver loaded

        last = (self._plan if self._plan and self._plan.plan.policy else self._run_plan).plan
        return plan_again(self.campaign.rest, last, seconds, controls, out)

    def is_beaten_by(self, new: "NewPlan") -> bool:
        if self.advice is None:
            return True
        lead = math.hypot(new.worth.interval, self.worth.interval)
        return new.worth.value > self.worth.value + lead + _ROUNDING * self.problem.total_revenue

    def follow(self, new: "NewPlan") -> "Unit":
        """Keeps a plan that starts here as its own."""
        found = Found(name=new_plan_name(self.campaign.kept.name), after=self.events)
        with locked(self.record.path):
            self.shelf.keep(self.campaign.kept)
            new.save(self.shelf.folder / found.name)
            own = self.shelf.own(self.name)
            self.shelf.save_own(self.name, Own(problem=own.problem, plans=(*own.plans, found)))
        return Unit(self.shelf, self.record)

    def describe_change(self, before: Stance | None) -> str:
        """From the advice before a search, or before its problem was changed."""
        if (now := self.stance) is None:
            return ""
        worth = words.amount(self.problem, *now.worth)
        if before is None:
            return f"The search found a plan that is worth {worth} from here."
        was = words.amount(self.problem, *before.worth)
        if before.action == now.action:
            return f"The advice is still to {now.action}. It was worth {was}, and now {worth}."
        return (
            f"The advice was to {before.action}, worth {was}. "
            f"It is now to {now.action}, worth {worth}."
        )

    def describe_defeat(self, new: "NewPlan") -> str:
        found, worth = (words.amount(self.problem, *x) for x in (new.worth, self.worth))
        return f"The search found nothing clearly better: {found} from here, against {worth}."

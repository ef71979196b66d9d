"""Advice for one unit: from the run's plan, or from a better one found in the background."""

import logging
from dataclasses import dataclass, field
from functools import lru_cache
from threading import Event, Lock
from typing import TYPE_CHECKING

from jvcs_dist.plan.advice import Advice
from jvcs_dist.plan.plan import Plan
from jvcs_dist.policy.estimates import Estimate
from jvcs_dist.support.errors import InputError, RunError
from jvcs_dist.support.threads import beside

if TYPE_CHECKING:
    from jvcs_dist.storage.checkpoint import Lessons
    from jvcs_dist.storage.totals import Totals

Events = tuple[str, ...]
_LEAST_LEAD = 1e-9  # of the revenue


@dataclass
class Search:
    events: Events  # after which it starts
    seconds: float
    stop: Event = field(default_factory=Event)
    share_done: float = 0.0
    trees: int = 0
    campaigns: int = 0
    is_running: bool = True
    error: str = ""
    before: Estimate | None = None  # the value of the advice that it tries to beat
    found: Estimate | None = None
    is_better: bool = False

    def note_progress(self, totals: "Totals", _value: float, lessons: "Lessons") -> None:
        self.trees, self.campaigns = totals.trees, lessons.campaigns
        self.share_done = totals.seconds / self.seconds


class Adviser:
    def __init__(self, plan: Plan) -> None:
        self.search: Search | None = None  # the latest
        self._plans: dict[Events, Plan] = {(): plan}  # by the events after which each starts
        self._run_plan, self._lock = plan, Lock()

    def advise(self, events: Events) -> Advice:
        plan, since = self._plan_for(events)
        return plan.advise(since)

    def value(self, events: Events) -> Estimate:
        return _value_after(*self._plan_for(events))

    def origin(self, events: Events) -> str:
        """Where the advice comes from, in words."""
        plan, since = self._plan_for(events)
        if plan.advise(since).source != "strategy" and not plan.follows_policy:
            return "off the plan, so this is the policy's answer"
        if plan is not self._run_plan:
            return f"from the search after step {len(events) - len(since)}"
        return "the policy's answer" if plan.follows_policy else "on the plan"

    def start_search(self, events: Events, seconds: float) -> None:
        with self._lock:
            if self.search and self.search.is_running and self.search.events == events:
                return
            self.stop_search()
            self.search = Search(events, seconds)
            beside(self._run, self.search)

    def stop_search(self) -> None:
        """It ends early, and what it has found by then still counts."""
        if self.search:
            self.search.stop.set()

    def _plan_for(self, events: Events) -> tuple[Plan, Events]:
        start = max((own for own in list(self._plans) if events[: len(own)] == own), key=len)
        return self._plans[start], events[len(start) :]

    def _run(self, search: Search) -> None:
        # Imported here, so that the page opens without waiting for a solver.
        from jvcs_dist.runs.replanning import plan_again
        from jvcs_dist.solving.outcome import Controls

        try:
            search.before = before = self.value(search.events)
            controls = Controls(search.stop, search.note_progress)
            plan, found = plan_again(self._run_plan, search.events, search.seconds, controls)
            lead = found.interval + _LEAST_LEAD * plan.process.problem.total_revenue
            search.found, search.is_better = found, found.value > before.value + lead
            if search.is_better:
                self._plans[search.events] = plan
        except (InputError, RunError) as error:
            search.error = str(error)
        except Exception:
            logging.getLogger(__name__).exception("the search failed")
            search.error = "the terminal in which the server runs has the details"
        finally:
            search.is_running = False


@lru_cache(maxsize=256)
def _value_after(plan: Plan, events: Events) -> Estimate:
    return plan.value_after(events)

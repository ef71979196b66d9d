"""The searches that a server runs in the background, one at a time."""

import gc
import logging
from dataclasses import dataclass, field
from threading import Event, Lock
from typing import TYPE_CHECKING

from jvcs_dist.cli.following.unit import Stance, Unit
from jvcs_dist.support.errors import InputError, RunError
from jvcs_dist.support.threads import beside

if TYPE_CHECKING:
    from jvcs_dist.storage.checkpoint import TrainingState
    from jvcs_dist.storage.totals import Totals


@dataclass
class Search:
    start: tuple
    seconds: float
    stop: Event = field(default_factory=Event)  # what it has found by then still counts
    share_done: float = 0.0
    is_running: bool = True
    is_wanted: bool = True
    outcome: str = ""  # a sentence
    has_failed: bool = False

    def note_progress(self, totals: "Totals", _value: float, _learning: "TrainingState") -> None:
        self.share_done = totals.seconds / self.seconds


class Searches:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._latest: dict[str, Search] = {}  # of each unit
        self._starting, self._turn = Lock(), Lock()

    def of(self, unit: Unit) -> Search | None:
        """The one that is running for a unit, or that began where it now stands."""
        search = self._latest.get(unit.name)
        return search if search and (search.is_running or search.start == _start_of(unit)) else None

    def is_busy(self, unit: str) -> bool:
        return unit in self._latest and self._latest[unit].is_running

    def start_if_needed(self, unit: Unit) -> None:
        """One that has failed is not tried again unasked."""
        last = self._latest.get(unit.name)
        if unit.advice is None and not (last and last.start == _start_of(unit)):
            self.start(unit)

    def start(self, unit: Unit, before: Stance | None = None) -> None:
        """`before` is the advice that the unit had before its problem was changed."""
        with self._starting:
            if (last := self._latest.get(unit.name)) and last.is_running:
                if last.start == _start_of(unit):
                    return
                last.is_wanted = False
                last.stop.set()
            self._latest[unit.name] = search = Search(_start_of(unit), self._seconds)
            beside(self._run, search, unit, before)

    def _run(self, search: Search, unit: Unit, before: Stance | None) -> None:
        with self._turn:
            try:
                search.outcome = _outcome(search, unit, before) if search.is_wanted else ""
            except (InputError, RunError, OSError) as error:
                search.outcome, search.has_failed = f"The search failed: {error}", True
            except Exception:
                logging.getLogger(__name__).exception("the search failed")
                search.outcome = "The search failed. The server's terminal has the details."
                search.has_failed = True
            search.is_running = False
            gc.collect()  # a search's tables refer to each other, and would wait for long


def _start_of(unit: Unit) -> tuple:
    """Searches with the same start would do the same work."""
    return unit.campaign.kept.name, unit.events, unit.campaign.left


def _outcome(search: Search, unit: Unit, before: Stance | None) -> str:
    from jvcs_dist.runs.outcome import Controls  # the page opens without waiting for a solver

    if before and not unit.can_search:
        return unit.describe_change(before)
    before = before or unit.stance
    new = unit.search(search.seconds, Controls(search.stop, search.note_progress))
    if not search.is_wanted:
        return ""
    if unit.is_beaten_by(new):
        return unit.follow(new).describe_change(before)
    return unit.describe_defeat(new)

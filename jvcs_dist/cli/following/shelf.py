"""The plans that a run's units follow, and the problems under which their steps were recorded.

They are kept in `RUN/records/plans`, so that a new run into the same folder changes none of them.

    run-DIGEST.yaml               the problem of a plan of the run
    changed-DIGEST.yaml           a problem that a unit was given
    earlier-DIGEST.yaml           the problem of a record that names no plan
    PROBLEM-search-DIGEST/        a plan that a search found for one of those
    UNIT.json                     a unit's own problem and plans
"""

import re
from functools import lru_cache
from pathlib import Path
from threading import Lock
from typing import Annotated
from uuid import uuid4

import numpy as np
from pydantic import Field

from jvcs_dist.plans.simulation.known import new_known
from jvcs_dist.problem.schema import Problem
from jvcs_dist.problem.sections import Frozen
from jvcs_dist.problem.validation import validate
from jvcs_dist.problem.yaml_file import dump_problem, load_problem, save_problem
from jvcs_dist.process.beliefs import infer
from jvcs_dist.process.process import Process, compile_problem
from jvcs_dist.runs.stored import load_plan
from jvcs_dist.storage import folder as files
from jvcs_dist.storage.formats import read_json
from jvcs_dist.storage.record import PLANS, name_of
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.files import write_text
from jvcs_dist.support.formats import Format

Events = tuple[str, ...]
_FORMAT = Format("unit")
_PROBLEM_NAME = r"[a-z]+-[0-9a-f]{8}"
_SEARCH = "-search-"
_OPEN = 3  # plans, and problems, that stay in memory beside the run's


class Found(Frozen):
    """A plan that a search found for a unit."""

    name: Annotated[str, Field(pattern=f"^{_PROBLEM_NAME}{_SEARCH}[0-9a-f]{{8}}$")]
    after: Events  # its own events count from there


class Own(Frozen):
    """What a unit has beside its record."""

    format: int = _FORMAT.version
    problem: Annotated[str, Field(pattern=f"^{_PROBLEM_NAME}$")] | None = None
    plans: tuple[Found, ...] = ()  # the oldest first


class KeptProblem:
    """A problem for a whole campaign. Each click shows all of that again, so it remembers."""

    def __init__(self, name: str, process: Process) -> None:
        self.name, self.process, self.problem = name, process, process.problem
        self._widest = process  # building one with more room is slow, so each prefix shares it
        self.confidence_after = lru_cache(512)(self._confidence_after)

    def _confidence_after(self, events: Events) -> dict[str, float]:
        process, state = self._widest.after_history(events)
        self._widest = process
        confidence = process.confidence(state)
        if np.isnan([*confidence.values()]).any():
            # Past the limit of inference, leave out the oldest erased results, as a plan does.
            known = new_known(process.model, process.faults)
            infer(known.beliefs, state[None], known.answer)
            tracked = dict(zip(process.nodes, known.answer[0].tolist(), strict=True))
            return {name: tracked[name] for name in confidence}
        return confidence


class KeptPlan:
    """A plan that remembers its answers, since a page asks for them again and again."""

    def __init__(self, name: str, folder: Path) -> None:
        self.name, self.plan = name, load_plan(folder)
        self.is_proved = files.read_result(folder).get("optimal") is True
        self.advise = lru_cache(256)(self.plan.advise)
        self.value_after = lru_cache(256)(self.plan.value_after)
        self.explain = lru_cache(16)(self.plan.explain)


class Shelf:
    def __init__(self, run: Path, folder: Path | None = None) -> None:
        self.run, self.folder = run, folder or run / PLANS
        self.found_plan = lru_cache(_OPEN)(lambda name: KeptPlan(name, self.folder / name))
        self._stored_problem = lru_cache(_OPEN)(self._load_problem)
        self._lock, self._seen = Lock(), self._stamps()
        self._of_run = self._load_run()

    def of_run(self) -> tuple[KeptProblem, KeptPlan]:
        """As they are now. While a new run is writing the folder, the last whole plan stands."""
        with self._lock:
            if (stamps := self._stamps()) != self._seen and files.RESULT in stamps:
                self._of_run, self._seen = self._load_run(), stamps
            return self._of_run

    def problem(self, plan: str) -> KeptProblem | None:
        """That of a plan with this name, if it was kept."""
        name, of_run = problem_name(plan), self._of_run[0]
        if name == of_run.name:
            return of_run
        is_kept = re.fullmatch(_PROBLEM_NAME, name) and (self.folder / f"{name}.yaml").exists()
        return self._stored_problem(name) if is_kept else None

    def keep(self, kept: KeptProblem) -> None:
        if not (path := self.folder / f"{kept.name}.yaml").exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            save_problem(kept.problem, path)

    def own(self, unit: str) -> Own:
        if not (path := self.folder / f"{unit}.json").exists():
            return Own()
        own = validate(Own, read_json(path, _FORMAT), str(path))
        if own.problem and not self.problem(own.problem):
            raise InputError(f"{path}: its problem {own.problem}.yaml is missing; put it back")
        return own

    def save_own(self, unit: str, own: Own) -> None:
        write_text(self.folder / f"{unit}.json", own.model_dump_json(indent=1) + "\n")

    def _stamps(self) -> dict[str, tuple[int, int]]:
        paths = (self.run / x for x in (files.PROBLEM, files.STRATEGY, files.POLICY, files.RESULT))
        return {x.name: (x.stat().st_mtime_ns, x.stat().st_size) for x in paths if x.is_file()}

    def _load_run(self) -> tuple[KeptProblem, KeptPlan]:
        kept = KeptPlan("", self.run)
        content = [(self.run / x).read_bytes() for x in self._stamps() if x != files.RESULT]
        kept.name = name_of("run", b"".join(content))
        return KeptProblem(kept.name, kept.plan.process), kept

    def _load_problem(self, name: str) -> KeptProblem:
        path = self.folder / f"{name}.yaml"
        return KeptProblem(name, compile_problem(load_problem(path), str(path)))


def changed_problem(problem: Problem, source: str) -> KeptProblem:
    name = name_of("changed", dump_problem(problem).encode())
    return KeptProblem(name, compile_problem(problem, source, is_new=True))


def new_plan_name(problem: str) -> str:
    return f"{problem}{_SEARCH}{uuid4().hex[:8]}"


def problem_name(plan: str) -> str:
    return plan.partition(_SEARCH)[0]

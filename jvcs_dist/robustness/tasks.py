"""Has workers answer a study's pieces of work, and keeps each answer for a later run."""

import hashlib
import json
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from math import inf
from pathlib import Path
from threading import Event, Lock
from time import monotonic
from typing import Any

from jvcs_dist.cluster.pool import LostError, Pool, Reply
from jvcs_dist.plan.plan import Plan
from jvcs_dist.robustness.inputs import Options
from jvcs_dist.runs.scheduler import Scheduler
from jvcs_dist.settings import make_settings
from jvcs_dist.solving.outcome import Controls
from jvcs_dist.solving.solve import pool_for
from jvcs_dist.support.errors import RunError

FORMAT = 1  # of the journal's lines; others are worked out again
_MOST_LOSSES = 5
_SILENCE_SECONDS = 1800  # beyond the study's own budget, before a worker counts as lost

Task = tuple[Any, ...]  # a method of the analyst, and its arguments
Progress = Callable[[str, int, int], None]  # what is being done, how much, and out of what


class Tasks(ExitStack):
    """Ray starts only when some answer is not in the journal.

    `analyst` is a kind of Worker, followed by its arguments.
    """

    def __init__(
        self,
        plan: Plan,
        analyst: tuple[Any, ...],
        options: Options,
        journal: Path | None,
        stop: Event,
        progress: Progress,
    ) -> None:
        super().__init__()
        problem, strategy, self._analyst = plan.process.problem, plan.strategy, analyst
        self._options, self._journal, self._stop, self._progress = options, journal, stop, progress
        graph = strategy.kind.tobytes() + strategy.first.tobytes() + strategy.second.tobytes()
        names = [strategy.describe(node) for node in range(len(strategy))]
        rest = json.dumps([problem.fingerprint(), names, strategy.root])
        if plan.follows_policy and plan.policy:
            rest += json.dumps([plan.rule.weights.tolist(), plan.policy.hand_over, strategy.margin])
        self._subject = hashlib.sha256(graph + rest.encode()).hexdigest()
        self._settings = make_settings({"cluster.workers": options.workers})
        self._answers: dict[str, Any] = {}
        self._pool: Pool | None = None
        self._losses = 0
        self.seconds = 0.0  # of work so far, without the workers' start
        if journal and journal.exists():
            for line in journal.read_bytes().splitlines():
                with suppress(ValueError, LookupError, TypeError):  # a line that was cut short
                    if (entry := json.loads(line))["format"] == FORMAT:
                        self._answers[entry["key"]] = entry["answer"]

    def _key(self, task: Task) -> str:
        return hashlib.sha256(json.dumps([self._subject, task]).encode()).hexdigest()[:24]

    def run(self, title: str, tasks: Sequence[Task], seconds: float = inf) -> list[dict[str, Any]]:
        """A task that was not begun within the seconds has an empty answer."""
        missing = {self._key(task): task for task in tasks if self._key(task) not in self._answers}
        waiting, lock = deque(missing.values()), Lock()
        began: float | None = None

        def take() -> Task | None:
            nonlocal began
            with lock:
                began = began or monotonic()
                if monotonic() - began > seconds:
                    while waiting:
                        del missing[self._key(waiting.pop())]
                return waiting.popleft() if waiting else None

        def keep(task: Task, answer: dict[str, Any]) -> None:
            with lock:
                self._answers[key := self._key(task)] = answer
                if self._journal:
                    with self._journal.open("a", encoding="utf-8") as file:
                        file.write(
                            "\n" + json.dumps({"format": FORMAT, "key": key, "answer": answer})
                        )
                del missing[key]
                self._progress(title, len(tasks) - len(missing), len(tasks))

        def report(_place: int, error: BaseException | None) -> None:
            if error:
                raise error

        while missing:  # again after a worker was lost
            self._progress(title, len(tasks) - len(missing), len(tasks))
            if self._stop.is_set():
                raise KeyboardInterrupt
            pool = self._pool = self._pool or self.enter_context(pool_for(self._settings))
            workers = self._options.workers
            one = make_settings({"cluster.workers": 0 if workers == 0 else 1})
            jobs = [one] * min(len(waiting), workers or pool.cores())
            serve = partial(self._serve, pool, waiting, take, keep)
            Scheduler(jobs, pool, report, Controls(self._stop)).run(serve)
        if began:
            self.seconds += monotonic() - began
        return [self._answers.get(self._key(task), {}) for task in tasks]

    def _serve(
        self,
        pool: Pool,
        waiting: deque[Task],
        take: Callable[[], Task | None],
        keep: Callable[..., None],
        _place: int,
    ) -> None:
        """One worker takes tasks until none is left, or until it is lost."""
        if not waiting:
            return
        timeout, task, is_idle = self._settings.cluster.timeout_seconds, None, False
        [actor] = pool.recruit(["generator"], timeout, False, self._stop)
        try:
            self._await(pool, actor.start(*self._analyst))
            while task := take():
                keep(task, self._await(pool, actor.call("work", *task)))
                if self._stop.is_set():
                    break
            is_idle = True
        except LostError as error:
            self._losses += 1
            if self._losses > _MOST_LOSSES:
                raise RunError(
                    f"the study's workers kept being lost ({error}); run it again"
                ) from None
            if task:
                waiting.append(task)
        finally:
            pool.dismiss(actor, is_idle)

    def _await(self, pool: Pool, reply: Reply) -> Any:
        deadline = monotonic() + self._options.seconds + _SILENCE_SECONDS
        while not pool.wait([reply], 0.2) and monotonic() < deadline:
            if self._stop.is_set():
                raise KeyboardInterrupt
        return reply.result(1)

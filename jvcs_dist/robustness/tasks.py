"""Runs a study's pieces of work side by side, and keeps each answer for a later run."""

import hashlib
import json
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from threading import Event
from time import monotonic
from typing import Any

from jvcs_dist.cluster.pool import Actor, LostError, Pool, Reply
from jvcs_dist.problem.schema import Problem
from jvcs_dist.robustness.analyst import Analyst
from jvcs_dist.settings import make_settings
from jvcs_dist.solving.solve import pool_for
from jvcs_dist.strategy.graph import Strategy
from jvcs_dist.support.errors import RunError

FORMAT = 1  # of the journal's lines; others are worked out again
_MOST_LOSSES = 5
_SILENCE_SECONDS = 1800  # beyond the study's own budget, before a worker counts as lost

Task = tuple[Any, ...]  # a method of Analyst, and its arguments
Progress = Callable[[str, int, int], None]  # what is being done, how much, and out of what


class Tasks(ExitStack):
    """Ray starts only when some answer is not in the journal."""

    def __init__(
        self,
        problem: Problem,
        strategy: Strategy,
        workers: int | None,
        seconds: float,
        journal: Path | None,
        stop: Event,
        progress: Progress,
    ) -> None:
        super().__init__()
        self._given, self._journal, self._stop, self._progress = (
            (problem, strategy),
            journal,
            stop,
            progress,
        )
        self._settings, self._patience = (
            make_settings({"cluster.workers": workers}),
            seconds + _SILENCE_SECONDS,
        )
        graph = b"".join(
            part.tobytes() for part in (strategy.kind, strategy.first, strategy.second)
        )
        names = [strategy.describe(node) for node in range(len(strategy))]
        self._subject = hashlib.sha256(
            graph + json.dumps([problem.fingerprint(), names, strategy.root]).encode()
        ).hexdigest()
        self._answers: dict[str, Any] = {}
        self._pool: Pool | None = None
        self._idle: list[Actor] = []
        self._busy: dict[Reply, tuple[Actor, Task | None, float]] = {}  # no task while it starts
        self._losses = 0
        for line in journal.read_bytes().splitlines() if journal and journal.exists() else []:
            with suppress(ValueError, LookupError, TypeError):  # a line that was cut short
                if (entry := json.loads(line))["format"] == FORMAT:
                    self._answers[entry["key"]] = entry["answer"]

    def _key(self, task: Task) -> str:
        return hashlib.sha256(json.dumps([self._subject, task]).encode()).hexdigest()[:24]

    def run(self, title: str, tasks: Sequence[Task]) -> list[dict[str, Any]]:
        missing = {self._key(task): task for task in tasks if self._key(task) not in self._answers}
        waiting = list(missing.values())[::-1]
        while left := len(waiting) + sum(task is not None for _, task, _ in self._busy.values()):
            self._progress(title, len(tasks) - left, len(tasks))
            if self._stop.is_set():
                raise KeyboardInterrupt
            pool = self._pool or self._start()
            while waiting and self._idle:
                actor, task = self._idle.pop(), waiting.pop()
                self._busy[actor.call("work", *task)] = actor, task, monotonic()
            ready = pool.wait(list(self._busy), 0.2)
            for reply, (_, _, since) in list(self._busy.items()):
                if reply in ready or monotonic() > since + self._patience:
                    waiting += self._take(pool, reply)
        return [self._answers[self._key(task)] for task in tasks]

    def _start(self) -> Pool:
        cluster = self._settings.cluster
        pool = self._pool = self.enter_context(pool_for(self._settings))
        count = max(1, pool.default_workers() if cluster.workers is None else cluster.workers)
        for actor in pool.recruit(
            ["generator"] * count, cluster.timeout_seconds, False, self._stop
        ):
            self._employ(actor)
        return pool

    def _employ(self, actor: Actor) -> None:
        self._busy[actor.start(Analyst, *self._given)] = actor, None, monotonic()

    def _take(self, pool: Pool, reply: Reply) -> list[Task]:
        """Returns the task if it must be done again."""
        actor, task, _ = self._busy.pop(reply)
        try:
            answer = reply.result(1)
        except LostError as error:
            self._losses += 1
            if self._losses > _MOST_LOSSES:
                raise RunError(
                    f"the study's workers kept being lost ({error}); run it again"
                ) from None
            pool.dismiss(actor, idle=False)
            self._employ(pool.replacement("generator", urgent=True))
            return [task] if task else []
        self._idle.append(actor)
        if task:
            self._answers[self._key(task)] = answer
            if self._journal:
                entry = {"format": FORMAT, "key": self._key(task), "answer": answer}
                with self._journal.open("a", encoding="utf-8") as file:
                    file.write(f"\n{json.dumps(entry)}")
        return []

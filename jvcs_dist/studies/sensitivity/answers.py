"""Has analysts answer a study's questions, and keeps each answer for a later run."""

import hashlib
import json
import pickle
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from math import inf
from pathlib import Path
from threading import Event
from time import monotonic
from typing import Any

from jvcs_dist.runs.cluster.pool import Actor, LostError, Pool, Reply
from jvcs_dist.runs.solve import pool_for
from jvcs_dist.settings import make_settings
from jvcs_dist.studies.sensitivity.analyst import Analyst, Subject
from jvcs_dist.studies.sensitivity.inputs import Options
from jvcs_dist.support.errors import RunError

FORMAT = 2  # of the journal's lines; others are worked out again
_MOST_LOSSES = 5
_SILENCE_SECONDS = 1800  # beyond the study's own budget, before an analyst counts as lost

Question = tuple[Any, ...]  # a method of the analyst, and its arguments
Progress = Callable[[str, int, int], None]  # what is being done, how much, and out of what


class Answers(ExitStack):
    """Ray starts only when some answer is not in the journal."""

    def __init__(
        self,
        subject: Subject,
        options: Options,
        journal: Path | None,
        stop: Event,
        progress: Progress,
    ) -> None:
        super().__init__()
        self._subject, self._journal, self._stop, self._progress = subject, journal, stop, progress
        content = subject._replace(problem=subject.problem.fingerprint())  # type: ignore[arg-type]
        self._digest = hashlib.sha256(pickle.dumps(content)).hexdigest()
        self._settings = make_settings({"cluster.workers": options.workers})
        self._silence = options.seconds + _SILENCE_SECONDS
        self._known: dict[str, Any] = {}
        self._pool: Pool | None = None
        self._idle: list[Actor] = []
        self._busy: dict[Reply, tuple[Actor, Question | None, float]] = {}  # None is its start
        self._losses = 0
        self.seconds = 0.0  # of work so far, without Ray's start
        if journal and journal.exists():
            for line in journal.read_bytes().splitlines():
                with suppress(ValueError, LookupError, TypeError):  # a line that was cut short
                    if (entry := json.loads(line))["format"] == FORMAT:
                        self._known[entry["key"]] = entry["answer"]

    def _key(self, question: Question) -> str:
        return hashlib.sha256(json.dumps([self._digest, question]).encode()).hexdigest()[:24]

    def ask(
        self, title: str, questions: Sequence[Question], seconds: float = inf
    ) -> list[dict[str, Any]]:
        """A question that was not begun within the seconds has an empty answer."""
        missing = {self._key(own): own for own in questions if self._key(own) not in self._known}
        waiting, done = deque(missing.values()), len(questions) - len(missing)
        if waiting and seconds > 0:
            self._progress(title, done, len(questions))
            pool, began = self._pool or self._recruit(), monotonic()
            while waiting or any(question for _, question, _ in self._busy.values()):
                if self._stop.is_set():
                    raise KeyboardInterrupt
                while waiting and self._idle:
                    actor, question = self._idle.pop(), waiting.popleft()
                    self._busy[actor.call("answer", *question)] = actor, question, monotonic()
                if answered := self._collect(pool, waiting):
                    self._progress(title, done := done + answered, len(questions))
                if monotonic() - began > seconds:
                    waiting.clear()
            self.seconds += monotonic() - began
        return [self._known.get(self._key(question), {}) for question in questions]

    def _recruit(self) -> Pool:
        pool = self._pool = self.enter_context(pool_for(self._settings))
        cluster = self._settings.cluster
        count = max(1, pool.default_workers() if cluster.workers is None else cluster.workers)
        self.callback(self._dismiss, pool)
        for actor in pool.recruit(
            ["generator"] * count, cluster.timeout_seconds, False, self._stop
        ):
            self._start(actor)
        return pool

    def _start(self, actor: Actor) -> None:
        self._busy[actor.start(Analyst, self._subject)] = actor, None, monotonic()

    def _collect(self, pool: Pool, waiting: deque[Question]) -> int:
        """Returns how many answers came. The question of a lost analyst waits for another."""
        ready, answered = pool.wait(list(self._busy), 0.2), 0
        for reply, (actor, question, since) in list(self._busy.items()):
            if reply not in ready and monotonic() < since + self._silence:
                continue
            try:
                answer = reply.result(1)
            except LostError as error:
                self._replace(pool, actor, error)
                waiting.extendleft([question] if question else [])
            else:
                self._idle.append(actor)
                if question:
                    self._keep(self._key(question), answer)
                    answered += 1
            del self._busy[reply]
        return answered

    def _replace(self, pool: Pool, actor: Actor, error: LostError) -> None:
        pool.dismiss(actor, idle=False)
        self._losses += 1
        if self._losses > _MOST_LOSSES:
            raise RunError(f"the study's workers kept being lost ({error}); run it again") from None
        self._start(pool.replacement("generator", urgent=True))

    def _keep(self, key: str, answer: dict[str, Any]) -> None:
        self._known[key] = answer
        if self._journal:
            with self._journal.open("a", encoding="utf-8") as file:
                file.write("\n" + json.dumps({"format": FORMAT, "key": key, "answer": answer}))

    def _dismiss(self, pool: Pool) -> None:
        for actor in [*self._idle, *(actor for actor, _, _ in self._busy.values())]:
            pool.dismiss(actor, idle=actor in self._idle)

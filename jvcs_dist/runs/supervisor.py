"""The generators and shards of one run: starting them, and replacing those that are lost."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from time import monotonic
from typing import Any

from jvcs_dist.runs.cluster.pool import Actor, LostError, Pool, Reply
from jvcs_dist.runs.cluster.store import Store
from jvcs_dist.runs.cluster.worker import Order, Worker
from jvcs_dist.runs.ledger import Ledger
from jvcs_dist.runs.outcome import Controls
from jvcs_dist.runs.sizes import shard_count, with_generators
from jvcs_dist.solvers.search.generator import RunSpec
from jvcs_dist.solvers.table.shard import Shard
from jvcs_dist.support.errors import RunError

POLL_SECONDS = 0.1  # the longest that a wait for a reply keeps a stop unnoticed
START_SECONDS = 900  # ample for many actors on few cores that each compile the kernels
_LAG_SECONDS = 5
_PATIENCE_FACTOR = 3  # a generator may spend two timeouts on a silent shard
_SLOW_START_SECONDS = 300  # far longer than a first run compiles

_LOOK_SECONDS = 1.0


@dataclass(eq=False)
class Seat:
    """One generator's place in the run."""

    actor: Actor
    busy: Reply | None  # to `order`, or without one to its start
    since: float
    order: Order | None = None
    node: str = ""
    epoch: int = 0
    forest: int = 0  # the version that it has
    setting: int = 0  # likewise; 0 until it has compiled a policy's kernels
    is_compiling: bool = False
    urgent: bool = False
    is_first: bool = False  # no generator has had this seat before
    has_table: bool = False  # that a new epoch should wait for

    @property
    def is_starting(self) -> bool:
        return self.busy is not None and self.order is None


class Supervisor:
    """Owns the seats and the shards. It keeps them filled, and bounds every wait for a start."""

    def __init__(
        self,
        pool: Pool,
        spec: RunSpec,
        ledger: Ledger,
        generators: list[Actor],
        shards: list[Actor],
    ) -> None:
        self._pool, self.spec, self._ledger = pool, spec, ledger
        self._generators = generators
        self.shards = shards
        self._next_shards: dict[Actor, Reply] = {}  # with the replies to their starts
        self.seats: list[Seat] = []
        self._start_limit = _PATIENCE_FACTOR * spec.timeout(0)  # seconds, for a newcomer

    def start(self, controls: Controls) -> None:
        """Build every actor's object, and wait until all have compiled their kernels.

        A timed run begins without generators that lag far behind the first.
        """
        needed = [self._start_shard(shard) for shard in self.shards]
        while self._generators:
            self.seats.append(self._seat(self._generators[-1], is_first=True))
            self._generators.pop()
        waiting = needed + [seat.busy for seat in self.seats if seat.busy]
        began, deadline, can_begin = monotonic(), monotonic() + START_SECONDS, False
        is_timed = self.spec.settings.budget.seconds is not None
        stop, is_said, spare_work = controls.stop, False, iter(controls.while_starting)
        while waiting and not stop.is_set() and monotonic() < deadline:
            ready = self._pool.wait(waiting, 0.2)
            waiting = [reply for reply in waiting if reply not in ready]
            for reply in ready:
                with suppress(LostError):  # it is replaced in the first round; a failure is raised
                    reply.result()
            needed = [reply for reply in needed if reply not in ready]
            if not (is_said or can_begin) and monotonic() > began + _SLOW_START_SECONDS:
                is_said = True
                controls.warn(f"{len(waiting)} actors are slow to start; are their nodes busy?")
            if waiting and not can_begin:
                next(spare_work, None)
            if is_timed and not (can_begin or needed) and len(waiting) < len(self.seats):
                can_begin, deadline = True, monotonic() + _LAG_SECONDS + (monotonic() - began) / 4
        if waiting and not (can_begin or stop.is_set()):
            raise RunError(f"{len(waiting)} actors did not start in {START_SECONDS} s")
        self._start_limit = max(self._start_limit, 2 * (monotonic() - began))

    @property
    def started(self) -> list[Seat]:
        return [seat for seat in self.seats if not seat.is_starting]

    @property
    def unplaced(self) -> list[Seat]:
        """Those whose generators have no process yet."""
        return [seat for seat in self.seats if seat.is_starting and not seat.actor.is_placed()]

    @property
    def timeout(self) -> float:
        return self.spec.timeout(self._ledger.totals.nodes)

    @property
    def store(self) -> Store:
        return Store(self.shards or [self.seats[0].actor], self.timeout)

    def _seat(self, actor: Actor, is_first: bool = False) -> Seat:
        starting = actor.start(Worker, self.spec, self._ledger.count_generator())
        return Seat(actor, starting, monotonic(), is_first=is_first)

    def take_on(self, spec: RunSpec) -> None:
        """Add seats until there are as many as `spec` has generators."""
        self.spec = spec
        while len(self.seats) < spec.generators:
            self.seats.append(self._seat(self._pool.replacement("generator", urgent=False)))

    def _start_shard(self, actor: Actor) -> Reply:
        return actor.start(Shard, self.spec.shape, self.spec.generators)

    def take_answer(self, seat: Seat) -> Any:
        """The answer that a seat has ready, or None if its generator is lost."""
        assert seat.busy is not None
        seat.actor.is_placed()  # which refuses a node that joined with another release
        try:
            answer = seat.busy.result()
        except LostError as error:
            self.replace(seat, "generator lost", str(error))
            return None
        if seat.order is None:
            seat.node = answer["node"]
        seat.has_table = seat.order is not None
        seat.busy = seat.order = None
        return answer

    def replace_if_stalled(self, seat: Seat) -> None:
        silent = monotonic() - seat.since
        if seat.order:
            # The order's own timeout, since the present one grows with the others' work.
            patience = START_SECONDS if seat.is_compiling else _PATIENCE_FACTOR * seat.order.timeout
            if silent > patience:
                self.replace(seat, "generator stalled", f"no report in {silent:.0f} s")
        elif seat.is_starting:
            if not (seat.urgent or seat.actor.is_placed()) and self._is_covered(seat):
                seat.since = monotonic()  # it may wait for a CPU for as long as others work
            elif silent > self._start_limit:
                self._allow_longer_starts()
                self.replace(seat, "generator stalled", f"it did not start in {silent:.0f} s")

    def _allow_longer_starts(self) -> None:
        """In case the start was only slow, on a node that has kernels to compile."""
        self._start_limit = max(self._start_limit, min(2 * self._start_limit, START_SECONDS))

    def _is_covered(self, seat: Seat) -> bool:
        """Whether another generator works, or will without waiting for a CPU."""
        return any(
            other is not seat and (other.urgent or not other.is_starting) for other in self.seats
        )

    def note_incident(self, seat: Seat, what: str, why: str) -> None:
        detail = f"on {seat.node or 'a node not yet known'}: {why}"
        self._ledger.incident(what, detail, seat.order.trees if seat.order else 0)

    def replace(self, seat: Seat, what: str, why: str) -> None:
        self.note_incident(seat, what, why)
        self._pool.dismiss(seat.actor, idle=False)
        urgent = not self._is_covered(seat)
        fresh = self._seat(self._pool.replacement("generator", urgent))
        fresh.urgent = urgent
        self.seats[self.seats.index(seat)] = fresh

    def clear_shards(self, give_up: Callable[[], bool]) -> None:
        """Empty every shard, and replace those that do not answer."""
        deadline = monotonic() + self.timeout
        restarting = []
        for position, reply in enumerate([shard.call("clear") for shard in self.shards]):
            try:
                reply.result(max(0.5, deadline - monotonic()))
            except LostError as error:
                self._ledger.incident("shard lost", f"shard {position}: {error}")
                self._pool.dismiss(self.shards[position], idle=False)
                self.shards[position] = self._pool.replacement("shard", urgent=True)
                restarting.append(self._start_shard(self.shards[position]))
        self._await_shards(restarting, give_up)

    def prepare_shards(self, count: int) -> None:
        """Start ones that are made for the generators that there are now, while the run goes on."""
        self._dismiss_next_shards()
        actors = [self._pool.replacement("shard", urgent=False) for _ in range(count)]
        self._next_shards = {actor: self._start_shard(actor) for actor in actors}

    @property
    def has_next_shards(self) -> bool:
        starts = list(self._next_shards.values())
        return bool(starts) and len(self._pool.wait(starts, 0)) == len(starts)

    def switch_shards(self) -> None:
        for shard in self.shards:
            self._pool.dismiss(shard, idle=False)
        self.shards, self._next_shards = list(self._next_shards), {}

    def _dismiss_next_shards(self) -> None:
        for shard in self._next_shards:
            self._pool.dismiss(shard, idle=False)

    def _await_shards(self, starting: list[Reply], give_up: Callable[[], bool]) -> None:
        """The next round finds one that is lost in turn, or stalls."""
        deadline = monotonic() + self._start_limit
        while starting and not give_up():
            for reply in self._pool.wait(starting, 0.2):
                starting.remove(reply)
                with suppress(LostError):
                    reply.result()
            if starting and monotonic() > deadline:
                self._allow_longer_starts()
                return

    def close(self, healthy: bool) -> None:
        self._dismiss_next_shards()
        for seat in self.seats:
            self._pool.dismiss(seat.actor, idle=healthy and seat.busy is None)
        for actor in (*self._generators, *self.shards):
            self._pool.dismiss(actor, idle=healthy and not self._generators)


class Growth:
    """Adds a generator for each CPU that arrives, where the user left their number open.

    It takes only free CPUs. To wait for one would call for a node, and so on without end.
    """

    def __init__(self, pool: Pool, spec: RunSpec) -> None:
        settings, self._pool = spec.settings, pool
        self._is_open = (
            pool.can_grow
            and settings.cluster.workers is None
            and settings.budget.seconds is not None
        )
        self._counted_cpus, self._looked_at = pool.cores(), monotonic()
        self._shards_made_for = spec.generators

    def take_on(self, supervisor: Supervisor) -> None:
        if not self._is_open or monotonic() < self._looked_at + _LOOK_SECONDS:
            return
        self._looked_at = monotonic()
        arrived = self._pool.cores() - self._counted_cpus
        more = arrived > 0 and min(arrived, self._pool.free_cpus() - len(supervisor.unplaced))
        if more <= 0:
            return
        self._counted_cpus += more
        generators = len(supervisor.seats) + more
        supervisor.take_on(with_generators(supervisor.spec, generators))
        if generators > 2 * self._shards_made_for:  # new shards cost an epoch, so not every time
            self._shards_made_for = generators
            supervisor.prepare_shards(shard_count(supervisor.spec.settings, generators))

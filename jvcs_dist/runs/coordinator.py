"""Takes a search from the recruiting of its actors to its outcome."""

from dataclasses import replace

import numpy as np

from jvcs_dist.process.process import Process
from jvcs_dist.runs.checkpointer import Checkpointer
from jvcs_dist.runs.cluster.pool import Actor, Pool, Role
from jvcs_dist.runs.coach import Coach
from jvcs_dist.runs.outcome import Controls, Ending, Outcome
from jvcs_dist.runs.proof import Proof
from jvcs_dist.runs.sizes import Sizes, size_run
from jvcs_dist.runs.supervisor import Growth, Supervisor
from jvcs_dist.runs.team import Team
from jvcs_dist.runs.training import Training
from jvcs_dist.settings import Settings
from jvcs_dist.solvers.search.recipe import GUIDED
from jvcs_dist.storage.checkpoint import MUCH_VISITED
from jvcs_dist.support.arrow import states_from


def coordinate(process: Process, settings: Settings, pool: Pool, controls: Controls) -> Outcome:
    sizes = size_run(process, settings, pool)
    spec, growth = sizes.spec, Growth(pool, sizes.spec)
    checkpointer = Checkpointer(process, spec, controls)
    ledger, learning = checkpointer.ledger, checkpointer.learning
    proof = Proof(process, settings, spec.recipe.has_forest)
    actors = _recruit(pool, sizes, controls)
    generators, shards = actors[: spec.generators], actors[spec.generators :][: sizes.shards]
    supervisor = Supervisor(pool, spec, ledger, generators, shards)
    team, healthy = Team(process, pool, controls, supervisor, checkpointer, growth, proof), False
    try:
        if spec.recipe.has_forest:
            team.training = Training(pool, actors[-1], spec, ledger)
        team.start()
        is_small = proof.is_possible or ledger.totals.optimal
        if settings.policy.enabled and spec.recipe.uses == GUIDED and not is_small:
            ending, found = Coach(team, process, spec, ledger.totals, learning).run()
        else:
            ending, found = team.search(lambda: False) or "trees", None
        _wind_down(team, supervisor, checkpointer, ending)
        outcome = _outcome(team, supervisor, checkpointer, ending)
        healthy = not ledger.totals.faults
        return replace(outcome, workers=sizes.workers and outcome.workers, policy=found)
    finally:
        supervisor.close(healthy)
        if team.training:
            team.training.close()


def _recruit(pool: Pool, sizes: Sizes, controls: Controls) -> list[Actor]:
    """The generators, then the shards, then any trainer."""
    spec, settings = sizes.spec, sizes.spec.settings
    roles: list[Role] = ["generator"] * spec.generators
    roles += ["shard"] * sizes.shards
    roles += ["trainer"] * spec.recipe.has_forest
    if spec.generators > (cores := pool.cores()):
        controls.warn(
            f"the Ray cluster has {cores} of the {spec.generators} CPUs that are wanted, "
            "and has been asked for the rest"
            if pool.can_grow
            else f"{spec.generators} generators share {cores} cores: with more generators "
            "than cores, times show contention and not scaling"
        )
    return pool.recruit(
        roles,
        settings.cluster.timeout_seconds,
        settings.cluster.workers is not None,
        controls.stop,
        some_will_do=pool.can_grow and settings.budget.seconds is not None,
    )


def _wind_down(
    team: Team, supervisor: Supervisor, checkpointer: Checkpointer, ending: Ending
) -> None:
    ledger = checkpointer.ledger
    team.await_last_rounds()
    for seat in team.rounds.working:
        seat.has_table = False
        if ending == "seconds":
            supervisor.note_incident(seat, "generator stalled", "no report when time was up")
    if missing := sum(seat.is_first for seat in supervisor.unplaced):
        detail = f"{missing} of {len(supervisor.seats)} never had a CPU"
        ledger.incident("generators missing", detail)
    ledger.count_time(team.clock.now(), max(1, len(supervisor.started)))


def _outcome(
    team: Team, supervisor: Supervisor, checkpointer: Checkpointer, ending: Ending
) -> Outcome:
    """If the table cannot be read, the best strategy that was harvested earlier stands."""
    rounds, ledger, best = team.rounds, checkpointer.ledger, checkpointer.best
    states, much_visited = 0, best.unfolding.states

    def gather() -> None:
        nonlocal states, much_visited
        team.epochs.gather_strategy()
        store = rounds.store()
        states = sum(store.ask_all("size"))
        much_visited = np.concatenate(list(map(states_from, store.most_visited(MUCH_VISITED))))
        ledger.close(best.value)
        checkpointer.save(store if rounds.is_settled else None, rounds.guide, best)

    has_table = supervisor.started or rounds.is_settled
    tries = 1 if ending == "interrupted" else 2
    if not (has_table and any(team.epochs.guard(gather) for _ in range(tries))):
        ledger.close(best.value)
        checkpointer.save(None, rounds.guide, best)
    return Outcome(
        best.unfolding,
        ending,
        ledger.totals,
        ledger.history(),
        workers=len(supervisor.seats),
        shards=len(supervisor.shards),
        states=states,
        much_visited=much_visited,
        learning=checkpointer.learning,
    )

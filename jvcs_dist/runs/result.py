"""What a run found, as its callers and its folder see it."""

from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cached_property
from importlib.metadata import version
from math import hypot
from typing import Any

import pyarrow as pa

from jvcs_dist.plans import replay as replaying
from jvcs_dist.plans.comparison import checklist_plan
from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.policy.policy import Policy
from jvcs_dist.plans.simulation import estimates
from jvcs_dist.plans.strategy.application import follow
from jvcs_dist.plans.strategy.evaluate import Evaluation, assess
from jvcs_dist.plans.strategy.graph import Strategy
from jvcs_dist.plans.strategy.limits import withheld_probability
from jvcs_dist.plans.strategy.unfold import Unfolding
from jvcs_dist.problem.schema import Problem
from jvcs_dist.process.process import Process
from jvcs_dist.runs.outcome import FoundPolicy, Outcome
from jvcs_dist.settings import Settings
from jvcs_dist.solvers.exact.induction import step_values
from jvcs_dist.storage import formats
from jvcs_dist.support.errors import InputError

_CHECKLIST_EFFORT = 0.3, 8, 10_000  # counted seconds, and the fewest and the most campaigns
_CEILING_SHARE, _LEAST_CEILING_SECONDS = 0.1, 0.05
_LEAST_LEAD = 1e-3  # of the revenue


@dataclass(frozen=True, repr=False)
class Result:
    strategy: Strategy
    evaluation: Evaluation
    history: pa.Table  # as in history.parquet
    details: dict[str, Any]  # as in result.json
    _problem: Problem  # a compiled one could not be copied or pickled
    _policy: Policy | None = None

    @cached_property
    def plan(self) -> Plan:
        valued = follow(Process(self._problem), self.strategy)
        solver = step_values if self.optimal else None
        return Plan(valued, self._policy, self.details["recommended"], solver=solver)

    @property
    def expected_value(self) -> float:
        """The strategy's exact value."""
        return self.evaluation.expected_value

    @property
    def optimal(self) -> bool:
        """True only where it was proved."""
        return bool(self.details["optimal"])

    def __repr__(self) -> str:
        return f"<Result: expected value {self.expected_value:.3f}, {self.strategy!r}>"


def describe_strategy(unfolding: Unfolding, evaluation: Evaluation) -> dict[str, Any]:
    """The part of result.json that does not depend on how the strategy was found."""
    strategy = unfolding.strategy
    return {
        "format": formats.RESULT.version,
        "version": version("jvcs-dist"),
        "problem": unfolding.process.problem.name,
        "margin": strategy.margin,
        "first_action": strategy.describe(strategy.root),
        "strategy_nodes": len(strategy),
        **asdict(evaluation),
        "faults_model": unfolding.process.problem.rules.faults,
        "replay": replay_of(unfolding),
        "withheld_probability": withheld_probability(unfolding),
    }


def describe_policy(
    best: Unfolding, found: FoundPolicy | None, seed: int, is_chosen: bool = False
) -> dict[str, Any]:
    """The policy is recommended only where it is ahead by more than its interval, and by enough
    to be worth giving up an exact value."""
    process = best.process
    if found is None:
        return {"policy": None, "recommended": "strategy"} | _checklist(best, None, None, seed)
    claim = estimates.value_of(found.valued.rows, process.problem.total_revenue)
    evaluation = asdict(estimates.evaluation_of(process, found.valued))
    del evaluation["expected_value"]
    first = Plan(best, found.policy, "policy").advise()
    policy = {
        **claim._asdict(),
        "confidence": estimates.passing_shares(process, found.valued),
        "campaigns": len(found.valued.rows),
        "first_action": f"{first.do} {first.activity or ''}".rstrip(),
        "kind": found.policy.kind,
        "hand_over": found.policy.hand_over,
        **evaluation,
        "replay": found.replayed
        and asdict(replaying.replay_of(process.problem, found.replayed, claim)),
    }
    least_lead = max(claim.interval, _LEAST_LEAD * process.problem.total_revenue)
    is_ahead = is_chosen or claim.value > best.value + least_lead
    described: dict[str, Any] = {
        "policy": policy,
        "recommended": "policy" if is_ahead else "strategy",
    }
    if is_ahead and found.policy.procedure:
        described["procedure"] = [line._asdict() for line in found.policy.procedure.lines]
    return described | _checklist(best, found, claim if is_ahead else None, seed)


def _checklist(
    best: Unfolding, found: FoundPolicy | None, claim: estimates.Estimate | None, seed: int
) -> dict[str, Any]:
    """With lasting faults, what the plain checklist earns and how much more the recommended plan
    does. That is the policy if it has a `claim`."""
    process = best.process
    if not process.is_lasting:
        return {}
    rows = found.checklist if found and not best.strategy.margin else None
    if found and claim and rows is not None:  # they met the same systems, which tells the gain best
        gain = estimates.gain_of(found.valued.rows[: len(rows)], rows)
        value, interval = claim.value - gain.value, hypot(claim.interval, gain.interval)
    else:
        if rows is None:
            rows = checklist_plan(process).sample(*_CHECKLIST_EFFORT, seed=seed).rows
        value, interval = estimates.value_of(rows, process.problem.total_revenue)
        own = claim or estimates.Estimate(best.value, 0.0)
        gain = estimates.Estimate(own.value - value, hypot(own.interval, interval))
    figures = {"value": value, "interval": interval, "gain": gain.value}
    return {"checklist": figures | {"gain_interval": gain.interval}}


def _ceiling(outcome: Outcome, settings: Settings) -> dict[str, Any]:
    """With lasting faults, a value that no plan can exceed. It takes a share of the run's work."""
    process, totals = outcome.best.process, outcome.totals
    if not process.is_lasting:
        return {"ceiling": None, "ceiling_source": None}
    if totals.optimal:
        return {"ceiling": outcome.best.value, "ceiling_source": "It is the proved optimum."}
    from jvcs_dist.solvers.exact.ceiling import (
        find_ceiling,  # so that no other run loads its kernels
    )

    searched = 1e-9 * totals.nodes * process.faults.look_ahead_nanoseconds(process.model, True)
    seconds = (searched + outcome.learning.work) / max(1, outcome.workers)
    if outcome.ended_by in ("seconds", "interrupted"):
        seconds = (outcome.ended_by == "seconds") * (settings.budget.seconds or 0.0)
    value, source = find_ceiling(process, max(_CEILING_SHARE * seconds, _LEAST_CEILING_SECONDS))
    return {"ceiling": value, "ceiling_source": source}


def replay_of(unfolding: Unfolding) -> dict[str, Any] | None:
    """None where the start's results cannot come from one system that keeps its faults."""
    with suppress(InputError):
        return asdict(replaying.replay(Plan(unfolding)))
    return None


def make_result(outcome: Outcome, settings: Settings, wall_seconds: float) -> Result:
    totals, evaluation = outcome.totals, assess(outcome.best)
    busy = max(totals.generator_seconds, totals.search_seconds + totals.exchange_seconds, 1e-9)
    shares = {"search": totals.search_seconds / busy, "exchange": totals.exchange_seconds / busy}
    details = {
        "format": formats.RESULT.version,
        "method": settings.method,
        "variant": settings.variant,
        "seed": settings.seed,
        "workers": outcome.workers,
        "shards": outcome.shards,
        "expected_value": evaluation.expected_value,
        "optimal": totals.optimal,
        "ended_by": outcome.ended_by,
        "trees": totals.trees,
        "states": outcome.states,
        "priors_fitted": totals.priors_fitted,
        "search_seconds": totals.seconds,
        "wall_seconds": wall_seconds,
        **describe_strategy(outcome.best, evaluation),
        **describe_policy(outcome.best, outcome.policy, settings.seed),
        **_ceiling(outcome, settings),
        "first_action_values": dict(sorted(totals.root_values.items(), key=lambda pair: -pair[1])),
        "tree_nodes": totals.nodes,
        "rounds": totals.rounds,
        "exchanged_bytes": totals.exchanged_bytes,
        "exchanged_rows": totals.exchanged_rows,
        "time_shares": shares | {"waiting": max(0.0, 1 - sum(shares.values()))},
        "trees_by_node": totals.trees_by_node,
        "evictions": totals.evictions,
        "campaigns": outcome.learning.campaigns,
        "policy_seconds": outcome.learning.seconds,
        "lost_trees": sum(each.get("lost_trees", 0) for each in totals.faults),
        "faults": totals.faults,
    }
    best, policy = outcome.best, outcome.policy.policy if outcome.policy else None
    return Result(best.strategy, evaluation, outcome.history, details, best.process.problem, policy)

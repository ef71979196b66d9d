"""What a run found, as its callers and its folder see it."""

from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cached_property
from importlib.metadata import version
from typing import Any

import pyarrow as pa

from jvcs_dist.plan.plan import Plan
from jvcs_dist.policy import estimates
from jvcs_dist.policy.policy import Policy
from jvcs_dist.problem.schema import Problem
from jvcs_dist.process.process import Process
from jvcs_dist.settings import Settings
from jvcs_dist.solving.outcome import Outcome
from jvcs_dist.storage import formats
from jvcs_dist.strategy.application import follow
from jvcs_dist.strategy.evaluate import Evaluation, assess
from jvcs_dist.strategy.graph import Strategy
from jvcs_dist.strategy.limits import withheld_probability
from jvcs_dist.strategy.replay import replay
from jvcs_dist.strategy.unfold import Unfolding
from jvcs_dist.support.errors import InputError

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
        return Plan(
            follow(Process(self._problem), self.strategy), self._policy, self.details["recommended"]
        )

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


def describe_policy(outcome: Outcome) -> dict[str, Any]:
    """The policy is recommended only where it is ahead by more than its interval, and by enough
    to be worth giving up an exact value."""
    found, process = outcome.policy, outcome.best.process
    if found is None:
        return {"policy": None, "recommended": "strategy"}
    claim = estimates.estimate(found.valued.rows["worth"], found.valued.rows["luck"])
    evaluation = asdict(estimates.evaluation_of(process, found.valued))
    del evaluation["expected_value"]
    first = Plan(outcome.best, found.policy, "policy").advise()
    policy = {
        **claim._asdict(),
        "confidence": estimates.passing_shares(process, found.valued),
        "campaigns": len(found.valued.rows),
        "first_action": f"{first.do} {first.activity or ''}".rstrip(),
        "hand_over": found.policy.hand_over,
        **evaluation,
        "replay": found.replayed and asdict(estimates.replay_of(process, found.replayed, claim)),
    }
    least_lead = max(claim.interval, _LEAST_LEAD * process.problem.total_revenue)
    is_ahead = claim.value > outcome.best.value + least_lead
    return {"policy": policy, "recommended": "policy" if is_ahead else "strategy"}


def replay_of(unfolding: Unfolding) -> dict[str, Any] | None:
    """None where the start's results cannot come from one system that keeps its faults."""
    with suppress(InputError):
        return asdict(replay(unfolding))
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
        **describe_policy(outcome),
        "first_action_values": dict(sorted(totals.root_values.items(), key=lambda pair: -pair[1])),
        "tree_nodes": totals.nodes,
        "rounds": totals.rounds,
        "exchanged_bytes": totals.exchanged_bytes,
        "exchanged_rows": totals.exchanged_rows,
        "time_shares": shares | {"waiting": max(0.0, 1 - sum(shares.values()))},
        "trees_by_node": totals.trees_by_node,
        "evictions": totals.evictions,
        "campaigns": outcome.lessons.campaigns,
        "policy_seconds": outcome.lessons.seconds,
        "lost_trees": sum(each.get("lost_trees", 0) for each in totals.faults),
        "faults": totals.faults,
    }
    best, policy = outcome.best, outcome.policy.policy if outcome.policy else None
    return Result(best.strategy, evaluation, outcome.history, details, best.process.problem, policy)

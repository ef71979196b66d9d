"""A program written against the second release. It uses the names that were new there."""

from pgmpy.factors.discrete import TabularCPD
from pgmpy.models import DiscreteBayesianNetwork
from sklearn.ensemble import ExtraTreesRegressor

import jvcs_dist as jvcs

network = DiscreteBayesianNetwork([("seal", "leak_test")])
seal, leak = {"seal": ["ok", "worn", "split"]}, {"leak_test": ["dry", "drips"]}
rows = [[0.95, 0.7, 0.1], [0.05, 0.3, 0.9]]
network.add_cpds(
    TabularCPD("seal", 3, [[0.6], [0.2], [0.2]], state_names=seal),
    TabularCPD("leak_test", 2, rows, ["seal"], [3], state_names=seal | leak),
)
problem = jvcs.problem_from_pgmpy(
    network,
    verifications={"leak_test": {"cost": 40, "required": True, "waiver_cost": 30}},
    targets={"seal": {"revenue": 1000, "threshold": 0.85}},
    corrections={"replace": {"parameter": "seal", "cost": 90, "success": 0.9}},
    pass_states={"leak_test": "dry", "seal": ["ok", "worn"]},
    rules={"faults": "lasting", "retest": True},
)

edited = jvcs.solve(problem, method="exact", settings={"edit.targets.seal.revenue": 2000})
result = jvcs.solve(problem, method="exact", settings={"margin": 0.01})
print(f"{edited.expected_value:.6f} {result.expected_value:.6f}", result.details["margin"])
for spent in result.evaluation.activities:
    print(spent.name, f"{spent.runs:.6f} {spent.waived:.6f} {spent.waiver_cost:.6f}")

replay = jvcs.replay(problem, result.strategy, campaigns=20_000, seed=1)
assert isinstance(replay, jvcs.Replay)
print(replay.campaigns, replay.falls_short, f"{replay.claimed_confidence['seal']:.6f}")
print(
    abs(replay.value - result.expected_value) < 2 * replay.interval, replay.deploy_probability > 0.9
)
print(list(replay.confidence), list(replay.confidence_interval))

study = jvcs.sensitivity(
    problem,
    result.strategy,
    out="study",
    only=["*.revenue"],
    ranges={"verifications.leak_test.cost": (10, 90)},
    draws=3,
    replan=1,
    margin=0.01,
)
assert isinstance(study, jvcs.Sensitivity)
print(f"{study.expected_value:.6f}", len(study.draws), sorted(study.margins[0]))
for row in study.inputs:
    print(
        row["input"], row["side"], row["setting"], f"{row['held_value']:.6f}", row["first_action"]
    )
print([(row["margin"], round(row["expected_value"], 6)) for row in study.margins])


def rule(best, mean, variance, visits, parent_visits, exploration):
    return best + 1 / (1 + visits)


own = jvcs.solve(problem, trees=50, rule=rule, prior=ExtraTreesRegressor(5))
print(f"{own.expected_value:.6f}")

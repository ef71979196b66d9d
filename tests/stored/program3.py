"""A program written against the third release. It uses the names that were new there."""

import jvcs_dist as jvcs

problem = jvcs.Problem(
    parameters={
        "bulb": {"p_pass": 0.8},
        "wire": {"p_pass": 0.85},
        "lamp": {"parents": ["bulb", "wire"], "at_least": {"count": 2, "leak": 0.01}},
    },
    setups={"bench": {"cost": 15, "duration": 1}},
    verifications={
        "look": {"parents": ["bulb"], "p_pass": {"P": 0.95, "F": 0.1}, "cost": 10, "duration": 1},
        "light": {
            "parents": ["lamp"],
            "p_pass": {"P": 0.98, "F": 0.02},
            "cost": 30,
            "setup": "bench",
            "duration": 2,
        },
    },
    corrections={
        "swap": {"parameter": "bulb", "cost": 20, "success": 0.8, "attempts": 2, "duration": 1},
        "rewire": {"parameter": ["bulb", "wire"], "cost": 90, "success": 0.9, "duration": 3},
    },
    targets={"lamp": {"revenue": 1000, "loss": 500, "threshold": 0.9}},
    rules={"faults": "lasting", "ending": "by_choice"},
    limits={"spending": 250, "duration": 11},
)
result = jvcs.solve(problem, method="exact", out="run")
evaluation = result.evaluation
print(f"{result.expected_value:.6f} {evaluation.expected_loss:.6f}", result.details["recommended"])
print(f"{evaluation.spending.mean:.6f} {evaluation.duration.most:g}")

plan = jvcs.load_plan("run")
assert isinstance(plan, jvcs.Plan)
for events in ([], ["look=fail"], ["look=fail", "swap"], ["look=pass"]):
    advice = plan.advise(events)
    assert isinstance(advice, jvcs.Advice)
    assert advice == result.plan.advise(events)
    print(advice.do, advice.activity, advice.source, advice.cost, advice.duration, advice.notes)
    print(f"{advice.confidence['lamp']:.6f}", advice.open_items)

print(sorted(jvcs.problem_to_pgmpy(jvcs.load_scenario(1)).nodes)[:3])

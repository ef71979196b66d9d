import csv

import numpy as np
import pytest

import jvcs_dist as jvcs
from jvcs_dist.problem.schema import Start
from jvcs_dist.process.process import Process
from jvcs_dist.solvers.exact.induction import Optimum
from tests.problems import changed, example, interesting_problems, outside

SEARCHES = [
    (m, v)
    for m in ("ucbrb1", "ucbrb2", "uct", "sp_mcts", "monte_carlo")
    for v in ("paper", "tuned")
]


def test_every_value_of_the_authors_table():
    with outside("reference/five_by_five_values.csv").open() as file:
        rows = list(csv.DictReader(file))
    process, words = Process(example("five_by_five")), {"P": "pass", "F": "fail"}
    starts = [
        Start(
            results={name: words[cell] for name, cell in row.items() if cell in words},
            corrections=[name for name in process.problem.corrections if row[name] == "1"],
            deciding=row["deciding"],
        )
        for row in rows
    ]
    values, _ = Optimum(process).look_up(np.array([process.state(start) for start in starts]))
    assert len(rows) == 15_520
    assert np.abs(values - [float(row["value"]) for row in rows]).max() < 1e-5


@pytest.mark.parametrize("method", ["exact", "ucbrb2"])
@pytest.mark.parametrize(
    ("name", "rule", "optimum"),
    [
        ("five_by_five", "after_fail", 7281.019363),
        ("five_by_five", "after_any_result", 7849.187679),
        ("scenario1", "after_fail", 7895.165090),
        ("scenario1", "after_any_result", 9777.467222),
        ("breakdown_6_10", "after_fail", 13220.777744),
        ("breakdown_6_10", "after_any_result", 13718.668795),
    ],
)
def test_known_optima(name, rule, optimum, method):
    problem = jvcs.load_scenario(1) if name == "scenario1" else example(name)
    problem = changed(problem, rules={"correction": rule})
    result = jvcs.solve(problem, method=method, settings={"search.prove": False})
    assert result.expected_value == pytest.approx(
        optimum, abs=1e-6 if method == "exact" else 1e-4 * optimum
    )
    assert result.optimal == (method == "exact")
    assert (result.details["priors_fitted"] > 0) == (method == "ucbrb2")


def test_exact_equals_the_recursive_solver_and_no_search_reports_more(tmp_path):
    kinds = set()
    for number, (problem, reference) in enumerate(interesting_problems(20)):
        kinds |= {fix.kind for fix in problem.corrections.values()} | {len(problem.targets)}
        optimum = reference.optimum()
        for method, variant in [("exact", "tuned"), *SEARCHES]:
            light = {"prior.trees": 3, "prior.first_period": 200}
            result = jvcs.solve(
                problem, method=method, variant=variant, seed=number, trees=200, settings=light
            )
            jvcs.save_strategy(result.strategy, path := tmp_path / "strategy.json")
            assert result.expected_value == pytest.approx(reference.value(path), abs=1e-8)
            assert result.expected_value <= optimum + 1e-8
            assert result.optimal == (method == "exact")
            if method == "exact":
                assert result.expected_value == pytest.approx(optimum, abs=1e-8)
            for name, value in result.details["first_action_values"].items():
                if name in problem.activities:
                    best = reference.worth(reference.start, name)
                    assert value == pytest.approx(best) if result.optimal else value <= best + 1e-8
    assert kinds == {"repair", "rework", "redesign", 1, 2}


def test_a_problem_that_will_not_fit_is_refused():
    with pytest.raises(jvcs.InputError, match=r"6\.4e13 states.*method=ucbrb2"):
        jvcs.solve(jvcs.load_scenario(2), method="exact")

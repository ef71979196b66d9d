import numpy as np
import pytest

import jvcs_dist as jvcs
from jvcs_dist.problem.generate import generate_problem
from tests.problems import changed, example, outside


def same(a, b):
    return all(
        np.array_equal(getattr(a, f), getattr(b, f))
        for f in ("kind", "activity", "first", "second")
    )


@pytest.mark.parametrize("method", ["ucbrb2", "uct", "monte_carlo"])
def test_a_seed_repeats_and_another_differs(method):
    problem = example("breakdown_10_22")
    first, again, other = (
        jvcs.solve(problem, method=method, seed=s, trees=600) for s in (1, 1, 10**30)
    )
    assert same(first.strategy, again.strategy)
    assert first.history["value"] == again.history["value"]
    assert first.details["trees"] == 600
    assert first.details["states"] != other.details["states"]


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("scenario2", 10_299.59),
        ("breakdown_10_22", 14_790),
        ("breakdown_20_30", 12_835),
        ("instrument50", 10_053),
    ],
)
def test_a_short_tuned_search_comes_near_the_best_known(name, least):
    if name == "instrument50":
        problem = jvcs.load_problem(outside("problems/instrument50.yaml"))
    else:
        problem = jvcs.load_scenario(2) if name == "scenario2" else example(name)
    result = jvcs.solve(problem, trees=5000)
    assert result.expected_value >= least
    assert result.details["priors_fitted"] >= 1
    assert not result.optimal


def test_the_search_alone_finds_the_optimum_of_a_small_problem():
    result = jvcs.solve(jvcs.load_scenario(1), trees=10_000, settings={"search.prove": False})
    assert result.expected_value == pytest.approx(7895.165090)
    assert not result.optimal


def test_a_state_of_many_words():
    assert (
        jvcs.solve(generate_problem(50, 75, seed=1), method="ucbrb1", trees=1000).expected_value
        > 1000
    )


def test_the_forest_changes_what_the_paper_variant_does():
    problem, light = jvcs.load_scenario(1), {"prior.trees": 5}
    plain, primed = (
        jvcs.solve(problem, method=m, variant="paper", trees=400, settings=light)
        for m in ("ucbrb1", "ucbrb2")
    )
    assert primed.details["priors_fitted"] >= 2
    assert plain.history["root_ucb"][1] == primed.history["root_ucb"][1]
    assert plain.history["root_trees"][-1] != primed.history["root_trees"][-1]


def test_the_unit_of_money_does_not_change_the_strategy():
    content = jvcs.load_scenario(1).model_dump()
    for section in ("verifications", "corrections", "targets"):
        for entry in content[section].values():
            entry.update(
                {k: 1024 * entry[k] for k in ("cost", "failure_cost", "revenue") if k in entry}
            )
    for variant in ("paper", "tuned"):
        small, large = (
            jvcs.solve(problem, method="ucbrb1", variant=variant, trees=500)
            for problem in (jvcs.load_scenario(1), jvcs.Problem(**content))
        )
        assert same(small.strategy, large.strategy)


def test_monte_carlo_keeps_to_its_node_limit():
    for limit in (10, 50):
        options = {"monte_carlo.max_nodes": limit}
        result = jvcs.solve(
            example("five_by_five"), method="monte_carlo", trees=2000, settings=options
        )
        assert 1 < len(result.strategy) < limit


def test_patience_ends_a_search_that_has_stopped_improving():
    result = jvcs.solve(
        jvcs.load_scenario(2), method="ucbrb1", trees=10**7, settings={"budget.patience": 2000}
    )
    trees, values = (result.history[column].to_numpy() for column in ("trees", "value"))
    assert result.details["ended_by"] == "patience"
    assert trees[-1] - trees[np.argmax(values > values[-1] - 1e-6)] == 2000


def test_a_time_budget_replaces_the_default_one():
    result = jvcs.solve(
        jvcs.load_scenario(2), method="ucbrb1", seconds=0.3, settings={"search.default_trees": 1}
    )
    assert result.details["ended_by"] == "seconds"
    assert result.details["trees"] > 1


def test_the_history_counts_every_tree_once_at_the_root():
    history = jvcs.solve(jvcs.load_scenario(1), method="uct", variant="paper", trees=500).history
    assert history["trees"].to_pylist() == list(range(0, 501, 50))
    assert [sum(counts) for counts in history["root_trees"].to_pylist()] == history[
        "trees"
    ].to_pylist()


def test_the_history_gives_what_a_run_that_ended_there_would_hand_over():
    def run(trees):
        return jvcs.solve(example("breakdown_10_22"), method="uct", variant="paper", trees=trees)

    history = run(400).history["value"].to_pylist()
    assert len(set(history)) > 2
    assert history[1:8:2] == pytest.approx(
        [run(trees).expected_value for trees in (50, 150, 250, 350)]
    )


@pytest.mark.parametrize(
    ("method", "trees", "released"),
    [
        ("ucbrb1", 3000, (11433.754481, 57138, 190379)),
        ("uct", 1000, (8211.834879, 15618, 32233)),
        ("monte_carlo", 1000, (5612.745464, 44226, 50774)),
    ],
)
def test_the_paper_variant_grows_the_trees_of_the_first_release(method, trees, released):
    found = jvcs.solve(
        example("breakdown_10_22"), method=method, variant="paper", trees=trees
    ).details
    assert (found["expected_value"], found["states"], found["tree_nodes"]) == pytest.approx(
        released, abs=1e-5
    )


def test_the_paper_variant_breaks_the_ties_of_scenario_2_as_the_last_release_did():
    """Rounding breaks them, so this also guards the order of the circuit's operations."""
    found = jvcs.solve(jvcs.load_scenario(2), method="ucbrb1", variant="paper", trees=2000).details
    assert (found["expected_value"], found["states"], found["tree_nodes"]) == pytest.approx(
        (10235.846968, 10696, 33784), abs=1e-5
    )


def test_a_search_hands_a_small_problem_over_to_the_exact_solver():
    for faults, optimum in (("forgotten", 888.032287), ("lasting", 778.296825)):
        result = jvcs.solve(changed(example("lamp"), rules={"faults": faults}))
        assert result.optimal
        assert result.expected_value == pytest.approx(optimum)


def test_finishing_one_strategy_pays_where_there_is_no_time_for_all():
    problem = changed(example("coverage"), rules={"faults": "lasting"})

    def total(finish_from):
        options = {"method": "ucbrb1", "trees": 600, "settings": {"guide.finish_from": finish_from}}
        return sum(jvcs.solve(problem, seed=seed, **options).expected_value for seed in range(2))

    assert total(0.4) > 1.05 * total(1)


@pytest.mark.parametrize(
    ("name", "least"), [("five_by_five", 5640.62), ("breakdown_6_10", 11820.37)]
)
def test_a_short_search_under_lasting_faults_reaches_the_best_known(name, least):
    problem = changed(example(name), rules={"faults": "lasting"})
    assert jvcs.solve(problem, trees=6000).expected_value >= least - 0.005


def test_the_keys_of_dropped_ingredients_are_accepted_and_change_nothing():
    problem, plain = jvcs.load_scenario(2), {"method": "ucbrb1", "trees": 600}
    old_keys = {"guide.reopen_after": 1, "search.jitter": 0.9}
    with_keys, without = (
        jvcs.solve(problem, **plain, settings=keys).details for keys in (old_keys, {})
    )
    assert with_keys["tree_nodes"] == without["tree_nodes"]
    assert with_keys["expected_value"] == without["expected_value"]

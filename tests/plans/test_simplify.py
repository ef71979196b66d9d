import pytest

import jvcs_dist as jvcs
from jvcs_dist.plans.strategy.application import follow
from jvcs_dist.plans.strategy.simplify.annealer import Annealer
from jvcs_dist.plans.strategy.simplify.choices import list_choices
from jvcs_dist.plans.strategy.simplify.frontier import Frontier, Goal
from jvcs_dist.plans.strategy.simplify.prices import sweep_prices
from jvcs_dist.plans.strategy.simplify.shapes import Shapes
from jvcs_dist.process.process import Process
from tests.problems import changed, example, interesting_problems
from tests.reference import Reference


@pytest.fixture(scope="module")
def solved():
    problem = example("five_by_five")
    return problem, Reference(problem), jvcs.solve(problem, method="exact")


@pytest.mark.parametrize("loss", [0, None, 0.1])
def test_a_simpler_strategy_keeps_the_rules_and_the_stated_loss(solved, tmp_path, loss):
    problem, reference, result = solved
    small = jvcs.simplify(problem, result.strategy, loss=loss)
    jvcs.save_strategy(small, tmp_path / "small.json")
    value = reference.value(tmp_path / "small.json")
    assert value == pytest.approx(jvcs.evaluate(problem, small).expected_value)
    assert value >= result.expected_value * (1 - (0.01 if loss is None else loss)) - 1e-6
    assert len(small) < len(result.strategy)


def test_a_higher_node_limit_is_kept_and_worth_more(solved):
    problem, _, result = solved
    values = []
    for limit in (1, 10, 1000):
        small = jvcs.simplify(problem, result.strategy, max_nodes=limit)
        assert len(small) <= limit
        values.append(jvcs.evaluate(problem, small).expected_value)
    assert values[0] < values[1] < values[2] == pytest.approx(result.expected_value)


@pytest.mark.parametrize("limits", [{"loss": 2}, {"max_nodes": 0}, {"loss": 0.1, "max_nodes": 5}])
def test_bad_limits_are_refused(solved, limits):
    with pytest.raises(jvcs.InputError, match=r"loss|limit"):
        jvcs.simplify(solved[0], solved[2].strategy, **limits)


def test_every_rewired_strategy_keeps_the_rules_and_has_the_value_claimed(solved, tmp_path):
    """The reference asserts each rule, and that paths which meet share their node."""
    checked = 0
    for problem, reference in [
        solved[:2],
        *interesting_problems(20, verifications=5, corrections=4),
    ]:
        shapes = Shapes(process := Process(problem))
        first = shapes.of(follow(process, jvcs.solve(problem, method="exact").strategy))
        way = Annealer(shapes).anneal(first, 0.5, lambda nodes, _: nodes > 15, 0.1, 0.3)
        for root, nodes, value in way:
            jvcs.save_strategy(strategy := shapes.strategy(root), tmp_path / "small.json")
            assert reference.value(tmp_path / "small.json") == pytest.approx(value)
            assert len(strategy) == nodes
            checked += 1
    assert checked >= 25


def test_rewiring_beats_pricing_alone():
    process = Process(example("breakdown_10_22"))
    given = follow(process, jvcs.solve(process.problem, method="ucbrb1", trees=8000).strategy)
    frontier = Frontier.thorough(given, given.states, Goal())
    small = frontier.pick(Goal())
    assert small.value >= 0.99 * given.value
    assert (len(small.strategy), pytest.approx(small.value)) in frontier.points
    choices = list_choices(given.process.model, given.process.faults, given.states)
    priced = [p.nodes for p in sweep_prices(given, choices, 1.2) if p.value >= small.value]
    assert len(small.strategy) < 0.6 * min(priced)


def test_simplifying_repeats(solved):
    problem, _, result = solved
    given = follow(Process(problem), result.strategy)
    assert Frontier.quick(given, given.states).points == Frontier.quick(given, given.states).points


@pytest.mark.parametrize(("revenue", "threshold"), [(0, 0.9), (20_000, 0.01), (20_000, 1)])
def test_a_strategy_with_nothing_to_do_stays_as_it_is(solved, revenue, threshold):
    [target] = solved[0].targets
    problem = changed(solved[0], targets={target: {"revenue": revenue, "threshold": threshold}})
    small = jvcs.simplify(problem, jvcs.solve(problem, method="exact").strategy)
    assert (len(small), small.describe(small.root)) == (1, "deploy" if threshold < 0.5 else "stop")

import math

import pytest

import jvcs_dist as jvcs
from jvcs_dist.problem.generate import generate_problem
from jvcs_dist.solvers.search.bounds import SP_MCTS, UCBRB, UCT, SelectionRule, upper_bound
from tests.reference import Reference

# A state that gave 4,000, 10,000 and 7,000, under a parent of nine visits, with D7 = 20,000.
SEEN = (0.5, 9, math.log(10), 3, 10_000.0, 21_000.0, 165e6)


@pytest.mark.parametrize(
    ("kind", "by_hand"),
    [
        (UCBRB, 0.5 + 0.5 * 2.302585 / 4),
        (UCT, 0.35 + 0.5 * 1.072983),  # the root is of 2 * 2.302585 / 4
        (SP_MCTS, 0.35 + 0.5 * 1.072983 + 2121.9095 / 20_000),  # of (165e6 - 147e6 + 1e4) / 4
    ],
)
def test_each_rule_agrees_with_its_equation(kind, by_hand):
    assert upper_bound(SelectionRule(kind, 20_000.0, 10_000.0, 0), *SEEN) / 20_000 == pytest.approx(
        by_hand, abs=1e-6
    )


def plain_ucbrb1(reference, trees, scale):
    """The paper's Algorithm 1 on dictionaries. Returns the root's value after each tree."""
    best, visits, curve = {}, {}, []
    for _ in range(trees):
        nodes = [{"state": reference.start}]
        for index, node in enumerate(nodes):
            results, done, correcting = state = node["state"]
            bonus = 0.5 * math.log(visits.get(state, 0) + 1)

            def bound(after, bonus=bonus, index=index):
                revenue, deploys = reference.ending(after)
                if deploys:
                    return revenue
                return best.get(after, revenue) + scale * (
                    bonus / (visits.get(after, 0) + 1) - index // 50
                )

            section = reference.spec["corrections" if correcting else "verifications"]
            names = [name for name in section if name not in done and name not in dict(results)]
            options = [[("", 1.0, 0.0, (results, done, False))] if correcting else []]
            options += [reference.outcomes(state, name) for name in names]
            scores = [sum(p * (bound(s) - paid) for _, p, paid, s in option) for option in options]
            scores[0] = scores[0] if correcting else reference.ending(state)[0]
            node["children"] = []
            for _, p, paid, after in options[scores.index(max(scores))]:
                child = {"state": after, "value": reference.ending(after)[0]}
                node["children"].append((p, paid, child))
                if not reference.ending(after)[1]:
                    nodes.append(child)
        for node in reversed(nodes):
            state, stop = node["state"], reference.ending(node["state"])[0]
            parts = [p * (child["value"] - paid) for p, paid, child in node["children"]]
            node["value"] = sum(parts) if parts else stop
            best[state] = max(best.get(state, stop), node["value"])
            visits[state] = visits.get(state, 0) + 1
        curve.append(best[reference.start])
    return curve


def test_the_paper_variant_is_algorithm_1_tree_for_tree():
    problem = generate_problem(4, 6, seed=3)  # its costs all differ, so there are no ties
    expected = plain_ucbrb1(Reference(problem), 150, problem.total_revenue)
    result = jvcs.solve(
        problem, method="ucbrb1", variant="paper", trees=150, settings={"search.record_every": 1}
    )
    assert len(set(expected)) > 5
    assert result.history["value"].to_pylist()[1:-1] == pytest.approx(expected[:-1])


def test_the_bandit_plays_each_arm_and_then_the_highest_bound():
    bandit = jvcs.RepeatableBandit(3)
    for arm, reward in enumerate([0.2, 0.9, 0.5]):
        assert (bandit.choose(), bandit.density) == (arm, 1.0)
        bandit.record(arm, reward)
    assert bandit.choose() == 1
    bandit.record(1, 0.4)
    bandit.record(2, 0.5)  # two equal rewards say nothing of the spread
    assert bandit.density == pytest.approx(1 / (3 * 0.5))
    bonus = 4 * math.log(5) * 1.5
    assert bandit.bounds() == pytest.approx([0.2 + bonus, 0.9 + bonus / 2, 0.5 + bonus / 2])
    assert bandit.choose() == 0


def test_the_bandit_takes_a_given_density_and_refuses_nonsense():
    bandit = jvcs.RepeatableBandit(2, density=8)
    bandit.record(0, 0.1)
    bandit.record(1, 0.3)
    assert bandit.bounds() == pytest.approx([0.1 + math.log(2) / 2, 0.3 + math.log(2) / 2])
    with pytest.raises(jvcs.InputError, match="finite reward"):
        bandit.record(0, math.nan)

import pytest

from jvcs_dist import Problem, solve
from jvcs_dist.problem.relevance import idle_activities, idle_waivers, obstacles
from jvcs_dist.process.process import Process
from tests.problems import changed, random_problem, with_rules

READING = {"P": 0.9, "F": 0.1}


def problem(coin=(), look=(), threshold=0.9, **keys):
    """A lamp, and a coin that says nothing of it."""
    content = {
        "parameters": {"lamp": {"p_pass": 0.7}, "moon": {"p_pass": 0.5}},
        "verifications": {
            "look": {"parents": ["lamp"], "p_pass": READING, "cost": 5, **dict(look)},
            "coin": {"parents": ["moon"], "p_pass": READING, "cost": 1, **dict(coin)},
        },
        "corrections": {
            "swap": {"parameter": "lamp", "cost": 10, "likelihood_ratio": 9},
            "wish": {"parameter": "moon", "cost": 1, "likelihood_ratio": 9},
        },
        "targets": {"lamp": {"revenue": 100, "threshold": threshold}},
    }
    return Problem(**content | keys)


@pytest.mark.parametrize(
    ("given", "idle"),
    [
        (problem(), {"coin": "unlock", "wish": "never"}),
        (problem(rules={"correction": "any_time"}), {"coin": "never", "wish": "never"}),
        (problem(rules={"correction": "after_related_fail"}), {"coin": "never", "wish": "never"}),
        (problem(rules={"retest": True}), {"coin": "unlock"}),
        (problem(coin={"required": True}), {}),
        (problem(coin={"required": True, "cost": 500}), {}),
        (problem(look={"after": ["coin"]}), {}),
        (problem(rules={"retest": True}, start={"events": ["coin=fail"]}), {}),
    ],
)
def test_what_is_idle_depends_on_the_rules(given, idle):
    found = idle_activities(given)
    assert found.keys() == idle.keys()
    assert all(word in found[name] for name, word in idle.items())


def test_a_waiver_that_can_never_apply():
    assert "never an open item" in idle_waivers(problem(coin={"waiver_cost": 1}))["coin"]
    assert not idle_waivers(problem(coin={"waiver_cost": 1}, rules={"retest": True}))
    assert not idle_waivers(problem(coin={"waiver_cost": 1, "required": True}))
    assert "revenue" in idle_waivers(problem(coin={"waiver_cost": 100, "required": True}))["coin"]


ROOM = {"lamp": {"p_pass": 0.7}, "moon": {"p_pass": 0.5}}
ROOM["room"] = {"parents": ["lamp"], "noisy_or": {"leak": 0.15, "weights": {"lamp": 1}}}
NEVER = {"required": True, "p_pass": {"otherwise": 0}}
STUCK = {"events": ["wish", "coin=fail"]}


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        (problem(), None),
        (problem(threshold=1), "threshold of 1"),
        (problem(verifications={}, corrections={}), "no activity can raise lamp from 0.7"),
        (
            problem(parameters=ROOM, targets={"room": {"revenue": 9, "threshold": 0.9}}),
            "0.85 at best",
        ),
        (problem(parameters=ROOM, targets={"room": {"revenue": 9, "threshold": 0.8}}), None),
        (problem(coin=NEVER), "coin can never pass"),
        (problem(coin=NEVER | {"waiver_cost": 3}), None),
        (problem(rules={"retest": True}, start=STUCK), "coin has failed"),
        (problem(rules={"retest": True}, start={"events": ["coin=fail", "wish"]}), None),
        (problem(start=STUCK), None),
        (
            problem(coin={"required": True, "cost": 60}, look={"required": True, "cost": 40}),
            "at least 100",
        ),
    ],
)
def test_plain_reasons_why_nothing_can_be_deployed(given, reason):
    found = obstacles(given, {"lamp": 0.7, "room": 0.595})
    assert [reason in text for text in found] == [True] if reason else not found


def test_what_is_said_to_be_plain_holds_of_the_optimum():
    """Leaving out what can never matter costs nothing, and an obstacle stops every deployment."""
    removals = blocked = 0
    for seed in range(48):
        given = with_rules(
            random_problem(seed, parameters=5, width=2),
            seed // 2,
            ("forgotten", "lasting")[seed // 8 % 2],
        )
        best, process = solve(given, method="exact"), Process(given)
        if obstacles(given, process.confidence(process.model.start)):
            blocked += 1
            assert best.evaluation.deploy_probability == 0
        idle = {name for name, why in idle_activities(given).items() if "never" in why}
        if idle and best.expected_value > 0:
            removals += 1
            content = given.model_dump()
            for name in idle:
                (content["verifications"] | content["corrections"])[name]["cost"] = 1e9
            without = solve(changed(given, **content), method="exact")
            assert without.expected_value == pytest.approx(best.expected_value, abs=1e-6)
    assert min(removals, blocked) >= 3


RIG = {"rig": {"cost": 20, "duration": 2}}


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        (problem(limits={"spending": 4}), "within the spending limit of 4, no activity can raise"),
        (problem(limits={"spending": 5}), None),
        (
            problem(look={"required": True, "setup": "rig"}, setups=RIG, limits={"duration": 1}),
            "the duration limit of 1 is less than the 2 that it takes to run look",
        ),
        (
            problem(look={"required": True, "after": ["coin"]}, limits={"spending": 5.5}),
            "the spending limit of 5.5 is less than the 6 that it takes to run look, coin",
        ),
        (problem(look={"required": True, "after": ["coin"]}, limits={"spending": 6}), None),
    ],
)
def test_a_limit_that_plainly_allows_no_deployment_is_named(given, reason):
    process = Process(given)
    found = obstacles(given, process.confidence(process.model.start))
    assert [reason in sentence for sentence in found] == ([True] if reason else [])
    assert (solve(given, method="exact").evaluation.deploy_probability == 0) == bool(reason)


def test_an_activity_past_a_limit_is_idle_and_one_that_keeps_a_set_up_is_not():
    shared = problem(coin={"setup": "rig"}, look={"setup": "rig"}, setups=RIG)
    assert "coin" not in idle_activities(shared)
    assert (
        "spending limit of 24" in idle_activities(changed(shared, limits={"spending": 24}))["look"]
    )

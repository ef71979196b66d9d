"""Procedures, comparisons, and plans that are written in Python."""

import json
import shutil
from collections import Counter
from functools import partial

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from hypothesis import strategies as st

import jvcs_dist as package
from jvcs_dist.plans.drafting import draft_procedure
from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.policy.policy import untrained
from jvcs_dist.plans.procedure import WHEN, Line, Procedure, checklist
from jvcs_dist.plans.simulation.campaigns import seeds_of
from jvcs_dist.plans.simulation.estimates import estimate
from jvcs_dist.process.process import Process
from jvcs_dist.runs import simplification
from tests.draws import Draws
from tests.problems import (
    ROOT,
    example,
    random_problem,
    sheet,
    with_campaign,
    with_realism,
    with_rules,
)

PROCEDURE = ROOT / "examples/battery_pack/procedure.csv"


def by_the_book(draws, lines, state, events):
    """What a procedure does, as the manual states it."""
    valid, rows = dict(state.results), {line.test: line for line in lines}
    legal = draws.legal(state._replace(correcting=False))
    legal += draws.legal(state) if state.correcting else []
    done = Counter(event.split("=")[0] for event in events)
    fails = [
        e[:-5] for e in reversed(events) if e.endswith("=fail") and valid.get(e[:-5]) == "fail"
    ]

    def is_open(test):
        return test in state.unanswered or (
            draws.tests[test]["required"] and valid.get(test) != "pass"
        )

    for test in fails:
        if test in rows and (allowed := [name for name in rows[test].on_fail if name in legal]):
            return min(allowed, key=done.__getitem__)
    if any(is_open(test) and draws.tests[test]["waiver_cost"] is None for test in fails):
        return None
    for test, _, when in lines:
        is_over = when == "diagnosis" or (when == "once" and f"{test}=pass" in events)
        if test in valid or (is_over and not is_open(test)):
            continue
        while missing := [
            t for t in draws.tests if t in draws.tests[test]["after"] and t not in valid
        ]:
            test = missing[0]
        if test in legal:
            return test
    return None


@given(st.integers(0, 10**6))
@settings(max_examples=30)
def test_a_procedure_does_what_its_rules_say_and_earns_what_the_brute_force_gives(seed):
    problem = with_realism(
        with_campaign(with_rules(random_problem(seed), seed, "lasting"), seed), seed
    )
    draws, random = Draws(problem), np.random.default_rng(seed)
    lines = tuple(
        Line(
            test,
            tuple(random.permutation([*problem.activities]).tolist()[:3]),
            WHEN[random.integers(3)],
        )
        for test in random.permutation([*problem.verifications]).tolist()
    )
    plan = Plan.of_procedure(Process(problem), Procedure(lines))

    def walk(state, events):
        earned, ends, _ = draws.ending(state)
        name = None if ends else by_the_book(draws, lines, state, events)
        assert plan.advise(events).activity == name
        if name is None:
            return earned
        return draws.worth(
            state,
            name,
            lambda link, after: walk(
                after, [*events, name if link == "next" else f"{name}={link}"]
            ),
        )

    real = plan.simulate(seeds_of(seed, 20_000)).rows["real"]
    assert real.mean() == pytest.approx(walk(draws.start, []), abs=4.5 * real.std() / 141 + 1)


def test_the_checklist_takes_the_parts_first_and_the_likeliest_cheap_repair():
    assert checklist(Process(example("two_requirements"))).lines == (
        Line("probe_board", ("new_board",)),
        Line("leak_test", ("new_seal",)),
        Line("acceptance", ("new_seal", "new_board")),  # 0.15 / 250, before 0.2 / 400
    )


@pytest.mark.parametrize(
    ("duration", "company", "plain"), [(None, 1_681_000, 1_753_000), (75, 1_489_000, 1_475_000)]
)
def test_the_packs_procedures_earn_what_a_separate_simulator_found(duration, company, plain):
    plans = {"company": package.load_procedure(PROCEDURE)}
    found = package.compare(sheet("battery_pack", duration=duration), plans, campaigns=10_000).plans
    assert [own.name for own in found] == ["company", "checklist"]
    assert [own.value for own in found] == pytest.approx([company, plain], rel=0.025)


@pytest.fixture
def small_run(run):
    return run(f"problem={ROOT}/examples/two_requirements.yaml", "method=exact")


def test_compare_values_a_run_a_sheet_and_the_checklist_on_the_same_systems(
    jvcs, small_run, tmp_path
):
    (tmp_path / "ours.csv").write_text(
        "Our procedure\n\nTest;On fail\nacceptance;acceptance | new_board\n"
    )
    found = json.loads(jvcs("compare", "run", "ours.csv", "./run", "--json").out)
    first, ours, again, plain = found["plans"]
    assert [own["name"] for own in found["plans"]] == ["run", "ours.csv", "./run", "checklist"]
    assert first["value"] == pytest.approx(small_run["expected_value"])
    assert first["spending"] == pytest.approx(small_run["spending"]["mean"], rel=0.03)
    assert (again["gain"], again["gain_interval"]) == (0, 0)
    assert ours["gain"] > ours["gain_interval"] > 0
    stored = small_run["checklist"]
    assert plain["gain"] == pytest.approx(stored["gain"], abs=2 * stored["gain_interval"])
    assert "ours.csv" in (tmp_path / "run/compare/report.html").read_text("utf-8")
    worth = json.loads(jvcs("evaluate", "run", "ours.csv", "--json").out)
    assert worth["expected_value"] == pytest.approx(ours["value"], abs=3 * worth["interval"])
    assert "Replayed value" in jvcs("replay", "run", "ours.csv", "--campaigns", 100).out


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            "acceptance,\nleak_tst,",
            "row 3, test: 'leak_tst' is not a test; did you mean 'leak_test'",
        ),
        ("acceptance,new_bord", "row 2, on_fail: 'new_bord' is no correction or test"),
        ("acceptance,,often", "row 2, when: 'often' is not one of"),
        ("acceptance,\nacceptance,", "row 3, test: 'acceptance' has an earlier row"),
        ("acceptance,\n,new_seal", "row 3, test: it is blank"),
        ("new_seal,", "row 2, test: 'new_seal' is a correction"),
        ("leak_test,new_seal", "every required test needs a row; add acceptance"),
    ],
)
def test_a_wrong_row_is_named(rows, message, tmp_path):
    (path := tmp_path / "ours.csv").write_text(f"test,on_fail,when\n{rows}\n")
    with pytest.raises(package.InputError, match=f"ours.csv.*{message}"):
        package.evaluate(example("two_requirements"), package.load_procedure(path))


def test_a_function_that_follows_a_plan_earns_just_what_the_plan_does():
    problem = example("two_requirements")
    plan = package.solve(problem, method="exact").plan

    def whole(known):
        advice = plan.advise(known.events)
        assert known.confidence["works"] == pytest.approx(advice.confidence["works"])
        return advice.activity

    plans = {
        "plan": plan,
        "whole": whole,
        "parts": lambda events, _, legal: plan.advise(events).activity,
    }
    for own in package.compare(problem, plans, campaigns=60).plans[1:3]:
        assert (own.gain, *own.differences["spending"]) == pytest.approx((0, 0, 0), abs=1e-9)
    with pytest.raises(package.InputError, match=r"rash: it chose 'new_seal' where that is not"):
        package.compare(problem, {"rash": lambda known: "new_seal"}, campaigns=2)


def test_the_environment_passes_its_check_and_pays_what_a_plan_is_worth():
    problem = example("two_requirements")
    env, result = package.make_env(problem), package.solve(problem, method="exact")
    check_env(env, skip_render_check=True)
    totals, info = [], env.reset(seed=0)[1]
    for _ in range(400):
        events, total, is_over = [], 0.0, False
        while not is_over:
            name = result.plan.advise(events).activity
            action = env.activities.index(name) if name else len(env.activities)
            assert info["action_mask"][action] and env.action_masks()[action]
            seen, reward, is_over, _, info = env.step(action)
            total += reward
            if name in problem.verifications:
                name += "=pass" if seen[len(problem.nodes) + action] else "=fail"
            events.append(name)
        totals.append(total)
        info = env.reset()[1]
    assert np.mean(totals) == pytest.approx(result.expected_value, abs=4 * np.std(totals) / 20)


def test_a_policy_becomes_a_procedure_that_earns_nearly_as_much_and_reads_back(tmp_path):
    process = Process(problem := sheet("battery_pack", realistic=True))
    plan = Plan.of(process, untrained(process.model))
    package.save_procedure(draft := draft_procedure(plan, 3.0), tmp_path / "p.xlsx")
    read = package.load_procedure(tmp_path / "p.xlsx")
    assert read.lines == draft.lines
    _, fixed, plain = package.compare(problem, {"a": plan, "b": read}, campaigns=3000).plans
    assert fixed.gain < 0.3 * plain.gain


def test_under_the_realistic_rules_it_never_gives_up_while_a_repair_pays():
    process = Process(problem := sheet("battery_pack", realistic=True))
    plan, stops = Plan.of(process, untrained(process.model)), 0
    for story in plan.stories(seeds_of(0, 150)):
        if story.outcome.rows["deploys"][0]:
            continue
        stops, state = stops + 1, plan.after(story.events)[1]
        for name in problem.corrections:
            if process.why_illegal(state, process.action_of[name]) is None:
                gain = estimate(plan.simulate(seeds_of(1, 300), story.events, name).rows["worth"])
                assert gain.value < gain.interval + 0.005 * problem.total_revenue
    assert stops > 5


def test_simplify_writes_a_policy_as_a_procedure_that_compare_reads_back(
    jvcs, tmp_path, monkeypatch
):
    monkeypatch.setattr(
        "jvcs_dist.cli.simplification.draft_procedure", partial(draft_procedure, seconds=0.3)
    )
    monkeypatch.setattr("jvcs_dist.cli.simplification._VALUING_SECONDS", 0.2)
    monkeypatch.setitem(simplification._SEARCH, "budget.trees", 50)
    shutil.copytree(ROOT / "tests/stored/policy3", tmp_path / "run")
    assert "simplified from a policy" in jvcs("simplify", "run").out
    small = json.loads((tmp_path / "run/simplified/result.json").read_text())
    said = jvcs(
        "compare", "run/simplified", "run/simplified/procedure.xlsx", "--json", "--campaigns", 3000
    )
    own, read, _ = json.loads(said.out)["plans"]
    assert (read["gain"], read["gain_interval"]) == (0, 0)
    assert own["value"] == pytest.approx(small["policy"]["value"], abs=2 * own["interval"])
    assert 'id="procedure"' in (tmp_path / "run/simplified/report.html").read_text("utf-8")

"""The reasons for a step, the worth of tests and the remaining risk, against the brute force."""

from collections import Counter
from functools import partial

import numpy as np
import pytest

import jvcs_dist as jvcs
from jvcs_dist.plans.comparison import checklist_plan
from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.risk import remaining_risks, slipping_faults
from jvcs_dist.plans.simulation.campaigns import seeds_of
from jvcs_dist.plans.strategy.simplify.frontier import Frontier
from jvcs_dist.plans.tally import tally_of_campaigns, tally_of_strategy
from jvcs_dist.plans.worth import Basis, replanned_losses, simulated_losses, worth_of_tests
from jvcs_dist.process.process import Process
from tests.draws import Draws
from tests.problems import changed, example

pytestmark = pytest.mark.xdist_group("review")


@pytest.fixture(autouse=True)
def _fewer_campaigns(monkeypatch):
    monkeypatch.setattr("jvcs_dist.plans.explanation._MOST", 3000)


@pytest.fixture(scope="module", params=["lamp_with_rules", "lamp_campaign"])
def solved(request):
    problem = example(request.param)
    return jvcs.solve(problem, method="exact").plan, Draws(problem)


def state_after(draws, events):
    state = draws.start
    for event in events:
        state = draws.after(state, *[*event.split("="), None][:2])
    return state


def step_values(draws, state, value_of):
    declined = state._replace(correcting=False)
    options = [(own, name) for own in {state, declined} for name in draws.legal(own)]
    values = {name: draws.worth(own, name, value_of) for own, name in options}
    return values | {None: draws.ending(state)[0]}


def test_the_losses_of_a_proved_plan_are_those_of_the_brute_force(solved):
    plan, draws = solved
    longest = max((story.events for story in plan.stories(seeds_of(0, 12))), key=len)
    legal = draws.legal(draws.start._replace(correcting=False))
    astray = next(name for name in legal if name != plan.advise().activity)
    for events in (longest[:1], longest[:2], longest[:-1], [f"{astray}=fail"]):
        values = step_values(draws, state_after(draws, events), lambda _, s: draws.optimum(s))
        advised, found = values.pop(plan.advise(events).activity), plan.explain(events)
        losses = sorted(advised - value for value in values.values())
        assert [own.loss for own in found.alternatives][:3] == pytest.approx(losses[:3], abs=1e-6)
        assert (None in values) == any(own.activity is None for own in found.alternatives)
        for own in found.alternatives:
            assert (own.loss, own.interval) == (pytest.approx(advised - values[own.activity]), 0)
        assert ("clearly better" in found.verdict) == (losses[0] < -1e-6)


def test_simulated_losses_agree_with_following_the_plan_on_every_path():
    problem = changed(example("lamp"), rules={"faults": "lasting"})
    plan, draws = checklist_plan(Process(problem)), Draws(problem)

    def after(events, name):
        state = state_after(draws, events)
        if name is None:
            return draws.ending(state)[0]

        def going_on(link, _):
            later = [*events, name if link == "next" else f"{name}={link}"]
            return after(later, plan.advise(later).activity)

        return draws.worth(state, name, going_on)

    for events in ([], ["switch_on=fail"]):
        found, advised = plan.explain(events), after(events, plan.advise(events).activity)
        assert len(found.alternatives) >= 3
        for own in found.alternatives:
            truth = advised - after(events, own.activity)
            assert own.loss == pytest.approx(truth, abs=1.5 * own.interval)
            assert 0 < own.interval < 30
    assert plan.explain(events) == found


def test_the_reason_names_the_part_in_doubt_and_the_verdict_a_better_step():
    problem = jvcs.Problem(
        parameters={"seal": {"p_pass": 0.8}},
        verifications={
            name: {"parents": ["seal"], "p_pass": {"P": 1, "F": 0.25}, "cost": cost}
            for name, cost in (("look", 1), ("twin", 1))
        },
        corrections={"mend": {"parameter": "seal", "cost": 30, "success": 0.9}},
        targets={"seal": {"revenue": 1000, "threshold": 0.85}},
        rules={"faults": "lasting"},
    )
    plan = jvcs.solve(problem, method="exact").plan
    first, second = plan.advise().activity, plan.explain().alternatives[0].activity
    assert plan.explain().reason == (
        f"Here, seal is faulty with a chance of 20%, and {first} checks it; a pass would cut the "
        "chance that seal fails from 20% to 5.9%."
    )
    assert plan.explain().verdict.startswith(f"It is just as good to verify {second}.")
    assert "cannot tell" in checklist_plan(plan.process).explain().verdict
    assert plan.explain(["look=fail"]).reason.startswith("Here, after the fail of look, seal is")
    assert plan.explain(["look=pass"]).alternatives == ()
    idle = plan.without("look").without("twin").explain()
    assert "its threshold allows less than 15%" in idle.reason
    assert idle.verdict.startswith("It is clearly better to verify")


def test_a_tests_worth_is_exact_where_proved_and_else_no_less(solved):
    plan, problem = solved[0], solved[0].process.problem
    name = next(n for n, test in problem.verifications.items() if not test.required)
    dear = problem.verifications[name].model_dump() | {"cost": 10**6}
    without = changed(problem, verifications=problem.model_dump()["verifications"] | {name: dear})
    truth = plan.valued.value - Draws(without).optimum()
    frontier = partial(Frontier.quick, plan.valued, plan.valued.states)
    basis, exact = replanned_losses(plan, frontier, 10, [name])[name]
    assert (basis, exact.value) == (Basis.EXACT, pytest.approx(truth, abs=1e-6))
    basis, bound = replanned_losses(Plan(plan.valued), frontier, 1, [name])[name]
    assert basis == Basis.AT_MOST
    assert truth - 1e-6 <= bound.value < plan.valued.value


def test_a_simulated_worth_agrees_with_simulating_every_campaign_again():
    plan = checklist_plan(Process(example("two_requirements")))
    tests = [n for n, test in plan.process.problem.verifications.items() if not test.required]
    sample, seeds = plan.sample(9, 5000, 5000), seeds_of(1, 10_000)
    whole = plan.simulate(seeds).rows["worth"]
    found = simulated_losses(plan, sample, 0.02, tests)
    assert list(found) == tests
    for name, (_, loss) in found.items():
        truth = (whole - plan.without(name).simulate(seeds).rows["worth"]).mean()
        assert loss.value == pytest.approx(truth, abs=2 * loss.interval)
        assert loss.interval < 0.02 * whole.mean()
    assert simulated_losses(plan, sample, 1e-6, tests) == {}


def test_the_risks_and_outcomes_agree_with_what_really_happens_on_simulated_systems():
    problem = changed(example("lamp_campaign"), rules={"faults": "lasting", "ending": "by_choice"})
    result = jvcs.solve(problem, method="exact")
    plan, real = result.plan, result.evaluation.outcomes
    found = plan.simulate(seeds_of(3, 100_000))
    rows, [risk] = found.rows, remaining_risks(tally_of_strategy(plan.valued))
    faulty = rows["is_faulty"].sum() / rows["delivers"].sum()
    assert (risk.failing.value, real.faulty_probability) == pytest.approx((faulty,) * 2, rel=0.1)
    assert real.loss_probability == pytest.approx(np.mean(rows["real"] < 0), abs=0.003)
    assert real.loss_probability > result.evaluation.spread.loss_probability + 0.005
    assert (real.worst, real.best) == pytest.approx((rows["real"].min(), rows["real"].max()))
    assert real.deviation == pytest.approx(rows["real"].std(), rel=0.03)
    [estimated] = remaining_risks(tally_of_campaigns(plan.process, found))
    assert estimated.money.value == pytest.approx(
        risk.money.value, abs=2 * estimated.money.interval
    )


def test_a_case_worked_by_hand_has_its_slips_and_its_reasons_for_leaving_tests_out():
    def test(part, cost):
        return {"parents": [part], "p_pass": {"P": 1, "F": 0}, "cost": cost}

    unit = {"parents": ["seen", "hidden"], "noisy_or": {"leak": 0.01}}
    unit["noisy_or"]["weights"] = {"seen": 1, "hidden": 1}
    problem = jvcs.Problem(
        parameters={"seen": {"p_pass": 0.5}, "hidden": {"p_pass": 0.97}, "unit": unit},
        verifications={
            "look": test("seen", 1),
            "again": test("seen", 9),
            "xray": test("hidden", 200),
            "gold": test("unit", 5000),
        },
        targets={"unit": {"revenue": 1000, "threshold": 0.9}},
        rules={"faults": "lasting"},
    )
    plan = jvcs.solve(problem, method="exact").plan
    slips, tally = slipping_faults(plan, None, 1), tally_of_strategy(plan.valued)
    expected = Counter(hidden=0.015 * slips.campaigns, unit=0.00485 * slips.campaigns)
    assert slips.faults["unit"] == pytest.approx(expected, rel=0.25)
    measure = partial(replanned_losses, plan, None, 1)
    look, *others = worth_of_tests(tally, plan.valued, remaining_risks(tally), measure)
    assert (look.test, look.when, look.loss) == ("look", "step 1", pytest.approx((8, 0)))
    assert [own.when for own in others] == [
        "all that it checks is also checked by the cheaper look",
        "it costs more than the risk that remains in the targets that it bears on",
        "it can never matter: it costs at least the whole revenue",
    ]

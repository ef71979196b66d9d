"""Tables, as the simulator follows them, against a brute force."""

from functools import cache

import numpy as np
import pytest

from jvcs_dist.plans.policy.tables import bind_tables
from jvcs_dist.plans.simulation.campaigns import Choosers, choice, seeds_of, simulate
from jvcs_dist.plans.simulation.known import SILENT, STOP
from jvcs_dist.plans.simulation.simulator import Simulator
from jvcs_dist.problem.schema import CORRECTION_RULES
from jvcs_dist.process.process import Process
from jvcs_dist.solvers.exact.groups import Splitter
from jvcs_dist.solvers.exact.pricing import solve_groups, table_jobs
from jvcs_dist.solvers.exact.stages import assemble
from tests.draws import Draws
from tests.problems import changed, with_campaign, with_realism, with_rules
from tests.solvers.series import subsystems

NO_WEIGHTS = np.zeros((1, 0))
WHOLE_TEST = {"whole": {"parents": ["system"], "p_pass": {"P": 0.97, "F": 0.1}, "cost": 50}}


def candidates(process, seconds=10.0):
    jobs = table_jobs(process.problem, seconds, 2**20)
    return assemble(process, [group for job in jobs for group in solve_groups(job)])


class Follower:
    def __init__(self, process, tables):
        self.process, self.simulator = process, Simulator(process)
        own = bind_tables(self.simulator.known, tables, process.activities)
        self.choosers = Choosers(tables=own)

    def after(self, *events):
        state = self.process.after_history(events)[1]
        course = self.simulator.at(state, self.process.events(events))
        action = choice(course, self.choosers, NO_WEIGHTS)
        return action if action < 0 else self.process.activities[action]

    def value(self, draws):
        """If it stops where it is silent. Asserts that it keeps every rule."""

        def walk(state, events):
            earned, ends, _ = draws.ending(state)
            if ends or (name := self.after(*events)) in (STOP, SILENT):
                return earned
            if name in draws.tests:
                state = state._replace(correcting=False)
            assert name in draws.legal(state)
            texts = {"next": name, "pass": f"{name}=pass", "fail": f"{name}=fail"}
            return draws.worth(state, name, lambda link, then: walk(then, (*events, texts[link])))

        return walk(draws.start, ())


@pytest.mark.parametrize("rule", ["any_time", "while_failed"])
@pytest.mark.parametrize("faults", ["lasting", "forgotten"])
def test_the_tables_of_unrelated_parts_are_optimal(rule, faults):
    problem = subsystems(3, 2, in_series=False, correction=rule, faults=faults, ending="by_choice")
    tests = problem.model_dump()["verifications"]
    tests["check0_part0"]["reruns"] = int(faults == "lasting")
    process, draws = Process(problem := changed(problem, verifications=tests)), Draws(problem)
    best = candidates(process)[0]
    assert draws.pays_to_act()
    assert best.value == pytest.approx(draws.optimum())
    assert Follower(process, best.tables).value(draws) == pytest.approx(draws.optimum())


@pytest.mark.parametrize("seed", range(5))
def test_a_series_earns_what_its_tables_claim(seed):
    problem = subsystems(seed, 3, correction=CORRECTION_RULES[seed], ending="by_choice")
    process = Process(problem)
    best = candidates(process)[0]
    assert best.value > 0.3 * problem.total_revenue
    assert Follower(process, best.tables).value(Draws(problem)) == pytest.approx(best.value, 1e-3)


def test_the_tables_of_a_short_series_are_nearly_optimal():
    problem = subsystems(1, 2, correction="any_time")
    process, draws = Process(problem), Draws(problem)
    assert Follower(process, candidates(process)[0].tables).value(draws) > 0.99 * draws.optimum()


def test_tables_keep_every_rule():
    followed = 0
    for seed in range(24):
        problem = with_rules(subsystems(seed, 2, in_series=seed % 2 == 0), seed, "lasting")
        problem = with_realism(with_campaign(problem, seed), seed)
        process = Process(problem)
        for own in candidates(process)[:1]:
            Follower(process, own.tables).value(Draws(problem))
            followed += 1
    assert followed >= 3


@cache
def long_series():
    process = Process(subsystems(0, 8, tests=3))
    return process, candidates(process)[0]


def test_simulated_campaigns_earn_the_claim_with_little_noise():
    process, best = long_series()
    own = Follower(process, best.tables)
    rows = simulate(own.simulator.course(), own.choosers, seeds_of(0, 3000), NO_WEIGHTS).rows
    calm = rows["worth"] - rows["fortune"]
    assert calm.std() < rows["worth"].std() / 4
    assert calm.mean() == pytest.approx(best.value, rel=0.01)


def test_the_order_of_the_file_changes_nothing():
    process, best = long_series()
    content = process.problem.model_dump()
    sections = ("parameters", "verifications", "corrections")
    other = changed(
        process.problem, **{key: dict(reversed(content[key].items())) for key in sections}
    )
    assert candidates(Process(other))[0].value == pytest.approx(best.value)


def test_a_group_that_is_off_its_table_is_left_to_the_rule():
    problem = subsystems(3, 2, in_series=False, correction="any_time", ending="by_choice")
    process = Process(problem)
    own = Follower(process, candidates(process)[0].tables)
    first = own.after()
    second = own.after(f"{first}=pass")
    assert {first, second} == set(problem.verifications)
    assert own.after(f"{first}=pass", f"{second}=pass") == STOP
    assert own.after(f"{second}=pass") == first  # the groups can be taken in any order
    unasked = first.replace("check0", "fix")
    assert own.after(unasked) == second
    assert own.after(unasked, f"{second}=pass") == SILENT
    own.simulator.known.is_barred[process.action_of[first]] = True
    assert (own.after(), own.after(f"{second}=pass")) == (second, SILENT)


def test_a_test_of_the_whole_system_is_left_out_and_costs_the_tables_nothing():
    process, best = long_series()
    tests = process.problem.model_dump()["verifications"] | WHOLE_TEST
    wider = changed(process.problem, verifications=tests)
    assert [len(group) for group in Splitter(wider).find_groups(2**30)] == [4] * 8
    found = candidates(Process(wider))
    assert found[0].value == pytest.approx(best.value)
    assert any(own.value is None and not own.tables.stops for own in found)


def test_jobs_fit_their_budget_by_looking_less_far_ahead():
    problem = subsystems(0, 4, tests=5, in_series=False)
    whole, cut = (table_jobs(problem, seconds, 2**20) for seconds in (10.0, 0.05))
    assert 0 < sum(job.seconds for job in cut) <= 0.05 < sum(job.seconds for job in whole)
    assert table_jobs(problem, 0.001, 2**20) == []
    values = [candidates(Process(problem), seconds)[0].value for seconds in (10.0, 0.05)]
    assert 0.8 * values[0] < values[1] <= values[0]

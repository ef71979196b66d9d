"""A campaign that leaves its plan, or whose problem changes, on the page and in the terminal."""

import html
import io
import json
import re
import shutil
import time

import openpyxl
import pytest

import jvcs_dist as package
from jvcs_dist.cli.following.pages import make_app
from jvcs_dist.cli.following.shelf import Shelf
from jvcs_dist.problem.edits import apply_edits
from jvcs_dist.storage.record import read_record, record_path
from tests.draws import Draws
from tests.problems import ROOT, changed, example

pytestmark = pytest.mark.xdist_group("following")
LAMP = example("lamp_campaign")
OFF = ["continuity=fail", "look_at_bulb=fail"]
DEARER = apply_edits(
    LAMP, {"edit.verifications.switch_on.cost": 45, "edit.targets.lamp.threshold": 0.99}
)[0]


class Tab:
    """The pages of a server that has just been started."""

    def __init__(self, run):
        self.client = make_app(Shelf(run), "t", 80, 60).test_client()

    def get(self, unit, path="/"):
        return self.client.get(path, query_string={"token": "t", "unit": unit})

    def post(self, unit, path, **form):
        revision = re.search(r'name="revision" value="(\w+)"', self.get(unit, "/activities").text)
        form["revision"] = revision[1]
        return self.client.post(path, query_string={"token": "t", "unit": unit}, data=form)

    def text(self, unit, path="/", waits=True):
        while "data-busy>" in (page := self.get(unit, path).text) and waits:
            time.sleep(0.3)
        page = re.sub(r"<[^>]+>", "", page.partition("<main>")[2])
        return " ".join(html.unescape(page).split())

    def summary(self, unit):
        book = openpyxl.load_workbook(io.BytesIO(self.get(unit, "/matrix").data))
        return dict(book["Summary"].values)


@pytest.fixture
def lamp(tmp_path):
    """An optimal plan, with a unit that is deployed and one under way, as a release wrote them."""
    return shutil.copytree(ROOT / "tests/stored/records3", tmp_path / "run")


@pytest.fixture
def ask(jvcs, lamp):
    return lambda unit, *more: json.loads(jvcs("next", lamp, "--unit", unit, "--json", *more).out)


def optimum(problem, events, spending, duration):
    """By brute force, with so much money and time left."""
    limits = {"spending": spending, "duration": duration}
    return Draws(changed(problem, start={"events": events}, limits=limits)).optimum()


def plan_anew(jvcs, problem):
    package.save_problem(problem, "new.yaml")
    jvcs("run", "problem=new.yaml", "method=exact", "out=run", "overwrite=true")


def test_a_new_run_rewrites_no_history_and_a_running_server_notices_it(jvcs, lamp, ask):
    tab = Tab(lamp)
    ask("new", "look_at_bulb=pass", "switch_on=pass", "--cost", 50, "--duration", 2.5)
    ask("new", "continuity=pass", "deploy")
    ask("open", "look_at_bulb=pass")
    before = {unit: (tab.text(unit), tab.summary(unit)) for unit in ("new", "SN 7.1")}
    assert (before["new"][1]["Spending"], before["new"][1]["Duration"]) == (6 + 50 + 12, 4.5)
    assert before["SN 7.1"][1]["Spending"] == 6 + 45 + 90 + 35

    plan_anew(jvcs, DEARER)
    for own in (tab, Tab(lamp)):
        assert {unit: (own.text(unit), own.summary(unit)) for unit in before} == before
    assert "plan was replaced" in tab.text("open")
    assert "threshold of 99%" in tab.text("open")
    ask("open", "switch_on=pass")
    first, second = read_record(record_path(lamp, "open")).entries
    assert (first.planned_cost, second.planned_cost) == (6, 65)
    assert "" != first.advised_by != second.advised_by


def test_a_unit_keeps_its_problem_if_the_new_one_lacks_one_of_its_steps(jvcs, lamp, ask):
    value = ask("unit-2")["value"]
    plan_anew(jvcs, changed(LAMP, corrections={"new_bulb": LAMP.corrections["new_bulb"]}))
    assert ask("unit-2")["value"] == pytest.approx(value)
    assert "keeps its old problem" in Tab(lamp).text("unit-2")


def test_off_the_plan_the_page_and_next_and_a_restart_agree(jvcs, lamp, ask):
    tab, best = Tab(lamp), optimum(LAMP, OFF, 220 - 38, 14 - 4)
    for event in OFF:
        tab.text("u")
        assert tab.post("u", "/add", event=event).status_code == 303
    assert "The next step is not known yet" in tab.text("u", waits=False)
    for page in (tab.text("u"), Tab(lamp).text("u", waits=False)):
        assert "correct rewire It costs" in page
        assert f"Value from here {best:.0f}" in page
    said = jvcs("next", lamp, "--unit", "u").out
    assert "Planning again" not in said
    assert f"Value:       {best:.3f}" in said
    assert ask("u", "--undo")["value"] == pytest.approx(optimum(LAMP, OFF[:1], 220 - 32, 14 - 3))


def test_a_real_cost_counts_against_the_limit(ask):
    found = ask("u", "look_at_bulb=pass", "--cost", 100)
    assert found["value"] == pytest.approx(optimum(LAMP, ["look_at_bulb=pass"], 120, 13))
    assert found["value"] < ask("v", "look_at_bulb=pass")["value"] - 1


@pytest.mark.parametrize("on_the_page", [False, True])
def test_a_changed_problem_is_planned_with_what_is_left(jvcs, lamp, ask, on_the_page):
    test = {"parents": ["lamp"], "p_pass": {"P": 0.99, "F": 0.02}, "cost": 9, "duration": 1}
    tests = DEARER.model_dump()["verifications"] | {"meter": test}
    tests["look_at_bulb"] |= {"cost": 60, "duration": 4}
    new = changed(LAMP, verifications=tests, units={"currency": "EUR"})
    package.save_problem(new, path := lamp.parent / "new.yaml")
    other = ask("other", *(events := ["look_at_bulb=fail", "rewire"]))
    best = optimum(new, events, 220 - 96, 14 - 6)
    if on_the_page:
        tab = Tab(lamp)
        with path.open("rb") as file:
            assert tab.post("unit-2", "/change_problem", problem=file).status_code == 303
        said = tab.text("unit-2")
    else:
        said = jvcs("next", lamp, "--unit", "unit-2", "--replan", "--problem", path).out
        assert f"Value:       {best:.3f} EUR" in jvcs("next", lamp, *events, "--problem", path).out
    path.unlink()
    assert "The advice was to verify continuity, worth 850 EUR. It is now to verify meter" in said
    assert "96 EUR of 220 EUR" in said
    assert ask("unit-2")["value"] == pytest.approx(best)
    assert ask("other") == other
    assert ask("unit-2", "meter=pass")["confidence"]["lamp"] > 0.99
    assert "not an activity" in jvcs("next", lamp, "--unit", "other", "meter=pass", status=2).err


def test_a_change_that_would_lose_or_repeat_steps_changes_nothing(jvcs, lamp):
    def files():
        return {x: x.read_bytes() for x in lamp.rglob("[!.]*") if x.is_file()}

    package.save_problem(changed(LAMP, corrections={}), "fewer.yaml")
    package.save_problem(changed(LAMP, start={"events": ["look_at_bulb=fail"]}), "begun.yaml")
    before = files()
    for unit, more, message in (
        ("unit-2", ("-o", lamp, "--overwrite"), "would follow a plan that starts after"),
        ("unit-2", ("--problem", "fewer.yaml"), "fewer.yaml: a step in the unit's record"),
        ("unit-2", ("--problem", "begun.yaml"), "begun.yaml: start"),
        ("unit-2", ("--problem", "none.yaml", "switch_on=pass"), "none.yaml: no such file"),
        ("unit-2", ("switch_on=pass", "--cost", "nan"), "a number that is 0 or more"),
        ("SN 7.1", ("--problem", lamp / "problem.yaml"), "has ended"),
    ):
        assert message in jvcs("next", lamp, "--unit", unit, "--replan", *more, status=2).err
    assert files() == before
    assert "nearest known name is 'unit-2'" in jvcs("next", lamp, "--unit", "unti-2").err


def test_a_stop_gives_its_reason_and_offers_no_search_that_cannot_help(lamp, ask):
    ask("u", "look_at_bulb=pass", "switch_on=fail", "rewire", "switch_on=fail")
    tab = Tab(lamp)
    reason = (
        "It cannot be deployed, because the confidence in lamp is 31.2% and must be above 90%. "
        "Every activity that is left could pass the duration limit."
    )
    assert reason in tab.text("u")
    assert "Search" not in tab.text("u")
    tab.post("u", "/add", end="stop")
    assert reason in tab.text("u")
    assert tab.summary("u")["Reason"] == reason
    assert "The advice was to go on" in ask("unit-2", "stop")["reason"]


def test_the_list_of_units_warns_when_their_results_disagree_with_the_model(lamp):
    tab = Tab(lamp)
    assert "disagree" not in tab.text("", "/units")
    for number in range(20):
        (lamp / f"records/x ({number}).csv").write_text("action,result\nlook_at_bulb,fail\n")
    assert re.search(
        r"disagree with the model: .* failed in .* x \(19\) under way", tab.text("", "/units")
    )


def test_what_the_rules_bar_is_recorded_with_a_warning_and_counts_as_evidence(jvcs, lamp, ask):
    tab, events = Tab(lamp), ["new_bulb", "look_at_bulb=pass", "look_at_bulb=fail"]
    for event, is_barred in zip(events, (True, False, True), strict=True):
        assert tab.post("u", "/add", event=event).status_code == 303
        assert (f"{event} is recorded, though the rules bar it" in tab.text("u")) == is_barred
    assert "the rules bar it" in jvcs("next", lamp, "--unit", "v", *events).err
    draws = Draws(LAMP)
    state = draws.after(draws.start, "new_bulb")
    for result in ("pass", "fail"):
        state = draws.after(state, "look_at_bulb", result)
    expected = {"lamp": pytest.approx(draws.confidence(state[:3], "lamp"))}
    assert ask("u")["confidence"] == ask("v")["confidence"] == expected


def test_why_gives_the_losses_under_the_plan_that_a_unit_has_found(jvcs, lamp, ask):
    found = ask("u", *OFF, "--why")
    losses = {x["activity"] or x["do"]: x["loss"] for x in found["alternatives"]}
    best = optimum(LAMP, OFF, 220 - 38, 14 - 4)
    assert losses["new_bulb"] == pytest.approx(
        best + 30 - optimum(LAMP, [*OFF, "new_bulb"], 152, 9)
    )
    assert losses["stop"] == pytest.approx(best)
    said = jvcs("next", lamp, "--unit", "u", "--why").out
    assert found["reason"] in said
    assert f"stop would lose {best:.0f}" in said

import csv
import json
import shutil
import subprocess
from types import SimpleNamespace
from xml.etree import ElementTree

import openpyxl
import pytest

import jvcs_dist as jvcs
from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.strategy.application import follow
from jvcs_dist.plans.strategy.evaluate import assess
from jvcs_dist.plans.strategy.simplify.frontier import Point
from jvcs_dist.problem.generate import generate_problem
from jvcs_dist.process.process import Process
from jvcs_dist.report.readable import write_readable
from jvcs_dist.runs.result import describe_strategy
from jvcs_dist.storage.strategy_file import load_strategy
from tests.problems import example
from tests.report.pages import complaints, rows

TEST = '</script><img src=x onerror="document.title=1"> $x^$ &lt; \\N'
FIX = '=HYPERLINK("x");@b'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    problem = jvcs.Problem(
        name=TEST,
        parameters={"<b>lamp</b>": {"p_pass": 0.5, "description": TEST}},
        verifications={
            TEST: {
                "parents": ["<b>lamp</b>"],
                "p_pass": {"P": 1, "F": 0.2},
                "cost": 1000,
                "failure_cost": 500,
            }
        },
        corrections={FIX: {"parameter": "<b>lamp</b>", "cost": 3000, "likelihood_ratio": 9}},
        targets={"<b>lamp</b>": {"revenue": 12_000, "threshold": 0.8}},
    )
    jvcs.solve(problem, trees=300, out=(out := tmp_path_factory.mktemp("report") / "run"))
    return out


def test_the_page_shows_the_plan_and_keeps_names_as_text(browser, folder):
    browser.get((folder / "report.html").as_uri())
    assert browser.find_element("id", "first-action").text == f"verify {TEST}"
    assert browser.find_element("id", "expected-value").text == "7,920"
    assert rows(browser) == [
        [f"verify {TEST}", "100.0%", "50.0%", "1,000", "500", "0", "7,920"],
        [f"fail 40.0%correct {FIX}", "40.0%", "0.0%", "3,000", "", "1,500", "7,800"],
        ["thendeploy", "40.0%", "90.0%", "", "", "4,500", "10,800"],
        ["pass 60.0%deploy", "60.0%", "83.3%", "", "", "1,000", "10,000"],
    ]
    browser.find_element("css selector", "#tree button").click()
    assert len(rows(browser)) == 1
    assert not browser.find_elements("tag name", "img")
    assert browser.title.endswith(TEST)
    assert complaints(browser) == []
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []


def test_a_strategy_of_100_000_states_builds_only_the_rows_that_are_open(browser, tmp_path):
    process = Process(generate_problem(40, 40))
    chain = [{"do": "verify", "activity": f"t{n}", "pass": n + 1, "fail": n + 1} for n in range(16)]
    (tmp_path / "strategy.json").write_text(
        json.dumps({"format": 1, "root": 0, "nodes": [*chain, {"do": "stop"}]})
    )
    unfolding = follow(process, load_strategy(tmp_path))
    assert len(unfolding.shown) > 100_000
    details = describe_strategy(unfolding, assess(unfolding)) | {"optimal": False}
    details["simplified_from"] = {"nodes": 17, "expected_value": 0}
    frontier = SimpleNamespace(points=[Point(1, 0.0)], value_without=lambda _: 0.0)
    write_readable(tmp_path, Plan(unfolding), details, None, lambda: frontier)
    browser.get((tmp_path / "report.html").as_uri())
    assert len(rows(browser)) == 15
    browser.find_element("id", "open-likely").click()
    assert len(rows(browser)) == 55
    assert complaints(browser) == []


def test_the_csv_has_no_formula(folder):
    with (folder / "strategy.csv").open(newline="") as file:
        steps = list(csv.DictReader(file))
    assert [step["activity"] for step in steps] == [TEST, "", f"'{FIX}", ""]
    assert steps[int(steps[0]["if_fail"])]["do"] == "correct"


def test_graphviz_draws_the_names_as_they_are(folder):
    if not shutil.which("dot"):
        pytest.skip("it needs Graphviz")
    drawn = subprocess.run(
        ["dot", "-Tsvg", folder / "strategy.dot"], capture_output=True, check=True
    )
    texts = [text.text for text in ElementTree.fromstring(drawn.stdout).findall(".//{*}text")]
    assert {f"verify {TEST}", f"correct {FIX}", "pass 60%", "deploy"} <= set(texts)


def test_an_error_on_our_page_is_counted(browser, tmp_path):
    (tmp_path / "broken.html").write_text("<script>nothing()</script>")
    browser.get((tmp_path / "broken.html").as_uri())
    assert len(complaints(browser)) == 1


def test_the_matrix_of_a_plan_worked_by_hand_keeps_names_as_text(folder):
    book = openpyxl.load_workbook(folder / "matrix.xlsx")
    header, row = book["Matrix"].iter_rows(values_only=True)
    assert header[-1] == f"Chance of running {TEST}"
    assert row[:2] + row[6:7] == ("<b>lamp</b>", TEST, FIX)
    assert row[2:6] + row[7:] == pytest.approx((0.8, 0.5, 0.86, 5 / 6, 0.4, 0, 1))
    assert {cell.data_type for sheet in book for cells in sheet for cell in cells} == {"s", "n"}


def test_a_plan_says_why_under_process_rules(browser, tmp_path):
    result = jvcs.solve(example("lamp_with_rules"), method="exact", out=tmp_path / "run")
    with (tmp_path / "run/strategy.csv").open(newline="") as file:
        steps = {int(step["step"]): step for step in csv.DictReader(file)}
    waived, ran = {}, set()

    def walk(step, chance, failed, passed):
        """Every path, keeping its own account of what is open."""
        still_open = failed | {"continuity"} - passed
        assert set(filter(None, step["open_items"].split(", "))) == still_open
        name = step["activity"]
        assert ("retest" in step["why"], "required" in step["why"]) == (
            name in failed,
            name == "continuity",
        )
        ran.add(step["why"].split(" ")[0].strip(","))
        if step["do"] == "verify":
            passes = float(step["p_pass"])
            walk(steps[int(step["if_pass"])], chance * passes, failed - {name}, passed | {name})
            walk(steps[int(step["if_fail"])], chance * (1 - passes), failed | {name}, passed)
        elif step["do"] == "correct":
            walk(steps[int(step["next"])], chance, failed, set() if name == "new_cable" else passed)
        for item in still_open if step["do"] == "deploy" else ():
            assert step["why"].startswith("waive") and item in step["why"]
            waived[item] = waived.get(item, 0) + chance

    walk(next(iter(steps.values())), 1.0, set(), set())
    assert ran == {"", "retest", "required", "waive"}
    assert {a.name: a.waived for a in result.evaluation.activities if a.waived} == pytest.approx(
        waived, abs=1e-5
    )
    spent = sum(a.cost + a.failure_cost + a.waiver_cost for a in result.evaluation.activities)
    assert result.evaluation.expected_revenue - spent == pytest.approx(879.219711)
    browser.get((tmp_path / "run/report.html").as_uri())
    assert "required" in {
        mark.text for mark in browser.find_elements("css selector", "#tree .mark")
    }
    assert "falls short" in browser.find_element("class name", "caution").text
    assert complaints(browser) == []


def test_the_sensitivity_page_has_its_tornado_and_keeps_names_as_text(browser, folder):
    problem, out = jvcs.load_problem(folder / "problem.yaml"), folder / "sensitivity"
    jvcs.sensitivity(
        problem,
        jvcs.load_strategy(folder),
        out=out,
        draws=5,
        replan=20,
        ranges={f"verifications.{TEST}.cost": (0, 11_000)},
    )
    browser.get((out / "report.html").as_uri())
    tornado = browser.find_element("id", "tornado").text
    assert "<b>lamp</b>.revenue" in tornado
    assert "first action changes" in tornado
    assert f"changes with verifications.{TEST}.cost" in browser.find_element("id", "findings").text
    assert not browser.find_elements("tag name", "img")
    assert complaints(browser) == []

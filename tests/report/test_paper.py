"""The report as a review board meets it: on paper, on a tablet, and beside other plans."""

import base64
import csv
import json
import re
import shutil
import subprocess

import openpyxl
import pytest

import jvcs_dist as package
from jvcs_dist import cli
from jvcs_dist.problem.generate import generate_problem
from jvcs_dist.report.network_drawing import draw_network
from tests.problems import ROOT
from tests.report.pages import complaints, rows

pytestmark = pytest.mark.xdist_group("paper")
LONG = "thermal_vacuum_chamber_qualification_of_the_{}_flight_model_unit"
TWO = """format: 1
units: {currency: EUR, time: days}
parameters: {pump: {p_pass: 0.9}, valve: {p_pass: 0.5}}
verifications:
  look: {parents: [valve], p_pass: {P: 1, F: 0}, cost: 10, failure_cost: 7, duration: 2}
  audit: {p_pass: 0.5, cost: 900, required: true, waiver_cost: 25}
targets: {pump: {revenue: 1000, threshold: 0.8, loss: 2000}, valve: {revenue: 500, threshold: 0.8}}
rules: {faults: lasting}
"""


@pytest.fixture(scope="module")
def satellite(tmp_path_factory):
    folder = tmp_path_factory.mktemp("satellite")
    sheet, problem = ROOT / "examples/satellite/system.csv", folder / "system.yaml"
    cli.main(["import", str(sheet), "--faults", "lasting", "-o", str(problem)])
    package.solve(package.load_problem(problem), trees=20, out=folder / "run")
    return folder / "run"


def overflowing(browser):
    script = "return [...document.querySelectorAll('.scroll > table')]"
    return browser.execute_script(f"{script}.filter(t => t.offsetWidth > t.parentNode.clientWidth)")


def test_every_row_and_column_of_the_satellites_report_is_printed(browser, satellite, tmp_path):
    if not shutil.which("pdftotext"):
        pytest.skip("it needs pdftotext")
    browser.get((satellite / "report.html").as_uri())
    printed = browser.execute_cdp_cmd("Page.printToPDF", {"paperWidth": 8.27})["data"]
    (tmp_path / "report.pdf").write_bytes(base64.b64decode(printed))
    text = subprocess.check_output(["pdftotext", "-layout", "report.pdf", "-"], cwd=tmp_path)
    lines = [" ".join(line.split()) for line in text.decode().split("\n")]
    first_page, second_page, *_ = text.decode().split("\f")
    assert "Gain over checklist" in first_page
    assert second_page.lstrip().startswith(("The order of work", "The procedure"))

    # Each row's first word and its figures must stand on one line, in their order.
    script = """return [...document.querySelectorAll("tbody tr")].map(row => [...row.cells]
        .filter((cell, place) => !place || !cell.classList.contains("text"))
        .map(cell => cell.firstChild?.textContent.trim().split(" ")[0] ?? ""))"""
    table_rows = browser.execute_script(script)
    for cells in table_rows:
        pattern = re.compile(".*".join(re.escape(cell) for cell in cells if cell))
        assert any(map(pattern.search, lines)), cells
    problem, firsts = package.load_problem(satellite / "problem.yaml"), [x[0] for x in table_rows]
    assert all(firsts.count(name) >= 2 for name in problem.nodes)
    assert len(table_rows) > 150


def test_the_matrix_workbook_prints_with_names_on_every_page(satellite):
    for sheet in openpyxl.load_workbook(satellite / "matrix.xlsx"):
        assert (sheet.print_title_rows, sheet.print_title_cols) == ("$1:$1", "$A:$A")
        assert sheet.sheet_properties.pageSetUpPr.fitToPage
        assert sheet.page_setup.fitToWidth <= 2


def test_the_figures_stay_in_view_however_far_the_paths_are_opened(browser, satellite):
    browser.get((satellite / "report.html").as_uri())
    for _ in range(5):
        browser.find_element("id", "open-likely").click()
    assert len(rows(browser)) > 150
    assert overflowing(browser) == []


def test_long_names_stay_in_view_and_apart(browser, tmp_path):
    names = [LONG.format(letter) for letter in "ab"]
    tests = {f"{x}_test": {"parents": [x], "p_pass": {"P": 1, "F": 0}, "cost": 1} for x in names}
    problem = package.Problem(
        parameters={name: {"p_pass": 0.7} for name in names},
        verifications=tests,
        corrections={f"{x}_fix": {"parameter": x, "cost": 9, "success": 0.9} for x in names},
        targets={name: {"revenue": 1000, "threshold": 0.8} for name in names},
    )
    package.solve(problem, method="exact", out=tmp_path)
    browser.get((tmp_path / "report.html").as_uri())
    assert overflowing(browser) == []
    assert len({box.label for box in draw_network(problem).boxes}) == 4


def test_a_large_network_is_drawn_from_its_targets_down():
    problem = generate_problem(400, 100)
    drawn = {box.name for box in draw_network(problem).boxes}
    parts = {part for name in drawn for part in problem.nodes[name].parents}
    assert 20 < len(drawn) <= 120
    assert drawn - parts == set(problem.targets)


def test_a_case_worked_by_hand_shows_its_units_waiver_losses_and_partial_delivery(jvcs, tmp_path):
    (tmp_path / "two.yaml").write_text(TWO)
    out = " ".join(jvcs("run", "problem=two.yaml", "method=exact", "out=run").out.split())
    assert "Duration 2 days" in out
    assert "Chance of a loss 10.0% counting faulty deliveries; worst -2,042 EUR" in out
    assert "stop (waive audit, delivers pump but not valve) waivers cost 25" in out
    with (tmp_path / "run/order_of_work.csv").open(newline="") as file:
        look, deploy = csv.DictReader(file)
    assert (float(look["failure_cost"]), float(deploy["cost"])) == (7, 25)
    assert "waivers cost 25 EUR" in look["if_fail"]
    page = (tmp_path / "run/report.html").read_text("utf-8")
    assert "pump fails in 10.0% of its deliveries, which costs 300 EUR on average" in page
    assert "left out: the plan pays for its waiver instead" in page


def test_a_comparison_has_its_page_and_joins_the_runs_summary(jvcs, browser, tmp_path):
    (tmp_path / "two.yaml").write_text(TWO)
    (tmp_path / "<i>.csv").write_text("test\naudit\nlook\n")
    jvcs("run", "problem=two.yaml", "method=exact", "out=run")
    assert "more than <i>.csv" in jvcs("compare", "run", "<i>.csv", "--campaigns", 500).out
    browser.get((tmp_path / "run/compare/report.html").as_uri())
    assert "EUR more than <i>.csv" in browser.find_element("id", "findings").text
    assert (complaints(browser), overflowing(browser)) == ([], [])

    stored = tmp_path / "run/compare/comparison.json"
    found = json.loads(stored.read_text())
    found["plans"][1] |= {"gain": -432.1, "gain_interval": 123.4}
    stored.write_text(json.dumps(found))
    jvcs("report", "run")
    browser.get((tmp_path / "run/report.html").as_uri())
    assert browser.find_element("id", "gain-0").text == "-430 ± 120 EUR"
    caution = browser.find_element("class name", "caution").text
    assert caution == "This plan earns less than <i>.csv, by 430 ± 120 EUR."
    stored.write_text('{"format": 1, "plans": [1, 2]}')
    assert "comparison.json is damaged" in jvcs("report", "run", status=2).err

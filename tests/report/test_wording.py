import csv
import json
import os
import re
import subprocess
import sys

import matplotlib
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jvcs_dist
from jvcs_dist.report import words
from tests.problems import ROOT, changed, example

NEAR_ONE = st.floats(0.01, 12).map(lambda nines: 1 - 10**-nines)
RARE = """format: 1
parameters: {part: {p_pass: 0.999999996}}
verifications: {test: {parents: [part], p_pass: {P: 0.99, F: 0.01}, cost: 1}}
targets: {part: {revenue: 1000, threshold: 0.999999998}}
"""


@given(NEAR_ONE, NEAR_ONE)
def test_a_confidence_reads_below_1_and_on_its_side_of_the_threshold(confidence, threshold):
    percent = float(words.percent(confidence, threshold).removesuffix("%")) / 100
    for read in (float(words.confidence(confidence, threshold)), percent):
        assert 1 - read == pytest.approx(1 - confidence, rel=0.06)
        if abs(confidence - threshold) > 1e-13:
            assert (read > threshold) == (confidence > threshold)


@given(st.floats(-1e7, 1e7), st.floats(0.01, 1e6))
def test_an_estimate_keeps_two_digits_of_its_interval_and_stays_well_within_it(value, interval):
    shown, width = (
        float(x.replace(",", "")) for x in words.estimate(value, interval, 1).split("±")
    )
    assert len(f"{width:f}".replace(".", "").strip("0")) <= 2
    assert max(abs(shown - value), abs(width - interval)) <= 0.0501 * interval


@pytest.mark.parametrize(
    ("units", "figures", "text"),
    [
        ({"currency": "EUR"}, (5_446_542, 11_849), "5,447,000 ± 12,000 EUR"),
        ({"currency": "$"}, (-3300,), "-$3,300"),
        ({}, (-0.2, 104), "0 ± 100"),
        ({"currency": "EUR", "time": "days"}, (0.1 + 0.2, 0, "duration"), "0.3 days"),
    ],
)
def test_an_amount_has_the_problems_unit(units, figures, text):
    assert words.amount(changed(example("lamp"), units=units), *figures) == text


def test_many_nines_show_wherever_a_confidence_does(jvcs, run, tmp_path):
    (tmp_path / "rare.yaml").write_text(RARE)
    assert re.search(r"above 0\.999999998 +0\.9999999960", jvcs("check", "rare.yaml").out)
    run("problem=rare.yaml", "method=exact")
    assert "0.9999999960 in part (threshold 0.999999998)" in jvcs("next", "run").out
    page = (tmp_path / "run/report.html").read_text("utf-8")
    assert page.count("above 99.9999998%") == 2
    assert page.count("<td>99.99999960%</td>") == 2
    tree = json.loads(re.search(r'id="tree-data"[^>]*>(.*?)</script>', page)[1])
    assert tree["confidence"][tree["root"]] == 0.999999996
    cell = openpyxl.load_workbook(tmp_path / "run/matrix.xlsx")["Matrix"]["D2"]
    assert (cell.value, cell.number_format) == (pytest.approx(0.999999996), "0.00000000%")


def test_a_shared_step_says_what_holds_always_and_what_sometimes(jvcs, tmp_path):
    (tmp_path / "run").mkdir()
    (tmp_path / "run/problem.yaml").write_text("""format: 1
parameters: {part: {p_pass: 0.8}}
verifications:
  look: {parents: [part], p_pass: {P: 0.9, F: 0.5}, cost: 1, waiver_cost: 5}
  audit: {p_pass: 0.5, cost: 90, required: true, waiver_cost: 5}
targets: {part: {revenue: 1000, threshold: 0.1}}
rules: {retest: true}
""")
    nodes = [{"do": "verify", "activity": "look", "pass": 1, "fail": 1}, {"do": "deploy"}]
    (tmp_path / "run/strategy.json").write_text(
        json.dumps({"format": 1, "root": 0, "nodes": nodes})
    )
    jvcs("report", "run")
    _, deploy = csv.DictReader((tmp_path / "run/strategy.csv").read_text().splitlines())
    assert deploy["why"] == "waive audit; sometimes waive look"
    assert deploy["open_items"] == "audit; sometimes look"


def test_a_callers_plot_settings_neither_harm_the_report_nor_change(tmp_path):
    problem = jvcs_dist.load_problem(ROOT / "examples/lamp.yaml")
    own = {"text.usetex": True, "font.size": 40, "axes.facecolor": "#123456"}
    with matplotlib.rc_context(own):
        jvcs_dist.solve(problem, method="exact", out=tmp_path)
        assert {key: matplotlib.rcParams[key] for key in own} == own
    page = (tmp_path / "report.html").read_text("utf-8")
    assert ">Share of campaigns</text>" in page
    assert "#123456" not in page


@pytest.mark.parametrize("flags", ["--info defaults", "--cfg job"])
def test_a_closed_pipe_ends_a_command_quietly(flags):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "jvcs_dist.cli", "run", *flags.split()]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, cwd=ROOT, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")

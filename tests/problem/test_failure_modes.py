"""Sheets that began as a failure-mode analysis, or as a table of tests against faults."""

import math

import pytest

from jvcs_dist import InputError, load_problem
from jvcs_dist.problem.importers.sheet import read_sheet
from jvcs_dist.process.process import Process
from tests.problem.networks import INPUTS

VALVE = """\
Item,Potential failure mode,part_of,p_fault,effect,added_test,detection,false_alarm,cost,\
correction,correction_cost,success,revenue,required
rig,,,,,,,,,,,,100
valve,sticks,rig,0.1,,stroke,0.9,0.01,5,,,,,WAHR
valve,leaks,rig,0.2,0.5,,,,,new seal,3,0.8
valve,,,,,,0.7,0.02,9,new valve,20,0.9
"""


@pytest.fixture
def read(tmp_path):
    def call(text, warnings=None, **options):
        (path := tmp_path / "a.csv").write_text(text, "utf-8")
        return read_sheet(
            None, path, {}, warn=[].append if warnings is None else warnings.append, **options
        )

    return call


def risk(problem):
    process = Process(problem)
    return 1 - process.confidence(process.model.start)[next(iter(problem.targets))]


@pytest.mark.parametrize(
    ("name", "chance"),
    [
        ("modes_of_one_item.csv", 0.142625),
        ("item_1_10.xlsx", 0.142625),
        ("wrapped_heading.csv", 0.1),
    ],
)
def test_every_fault_counts(name, chance):
    assert risk(read_sheet(None, INPUTS / "sheets" / name, {})) == pytest.approx(chance)


def test_an_activity_is_of_its_row_s_mode_or_else_of_the_whole_item(read):
    problem = read(VALVE)
    assert risk(problem) == pytest.approx(1 - 0.9 * (1 - 0.2 * 0.5))
    tests = {name: (test.parents, test.required) for name, test in problem.verifications.items()}
    assert tests == {"stroke": (["valve: sticks"], True), "test valve": (["valve"], False)}
    assert {name: fix.parameters for name, fix in problem.corrections.items()} == {
        "new seal": ["valve: leaks"],
        "new valve": ["valve: sticks", "valve: leaks"],
    }


def test_modes_with_equal_figures_have_a_repair_each(read):
    text = "node,failure mode,p_fault,correction_cost,success,revenue\na,x,0.1,5,1,9\na,y,0.1,5,1\n"
    assert [*read(text).corrections] == ["repair a: x", "repair a: y"]


def test_one_name_under_two_items_is_told_to_be_one_part():
    read_sheet(None, INPUTS / "sheets/one_mode_name_two_items.csv", {}, warn=(said := []).append)
    assert "one shared part with one fault, as for 'leak'" in said[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("valve,leaks,rig", "valve,leaks,pump", "row 4, part_of: another failure mode"),
        ("valve,,,,", "valve,,,0.3,", "row 5, failure_mode: .*their sum"),
        ("rig,,,,", "a,,rig,0.1\na,,rig,0.1\nrig,,,,", "row 3, node: .* would count once"),
        ("stroke", "UT-1|UT-2", "row 3, added_test: .* names several"),
        ("stroke", '"UT-1, UT-2"', "row 3, added_test: .* names several"),
        ("new seal", "a|b", "row 4, correction: .* names several"),
        *((",5,", f",{cell},", "row 3, cost: expected") for cell in ("<5", "5-9", "B2", "5/1000")),
    ],
)
def test_what_leaves_doubt_is_refused(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(VALVE.replace(old, new, 1))


def test_a_placeholder_is_no_name(read):
    text = "node,part_of,p_fault,added_test,revenue\nrig,,,,9\na,rig,0.1,TBD\nb,rig,0.1,tbd\n"
    assert not read(text, said := []).verifications
    assert "'TBD in row 3', 'tbd in row 4'" in said[0]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Failure rate", "2e-5"),
        ("Failure rate (1/h)", "0.00002"),
        ("Failure rate [FIT]", "20000"),
        ("failure_rate (per million hours)", "20"),
        ("Failure rate (/10^6 h)", "20"),
        ("Failure rate (per 1000 h)", "0.02"),
        ("Failure rate (per year)", "0.1752"),
        ("p_fault (FPMH)", "20"),
        ("p_fault", "2e-5 /h"),
    ],
)
def test_a_rate_becomes_a_chance_over_the_mission(read, heading, cell):
    text = f"node,{heading},revenue\na,{cell},9\n"
    assert read(text, mission_time=5000).parameters["a"].p_pass == pytest.approx(math.exp(-0.1))
    with pytest.raises(InputError, match="--mission-time"):
        read(text)


def test_the_command_takes_a_mission_time_only_with_plain_rates(jvcs, tmp_path):
    def imported(text, status):
        (tmp_path / "a.csv").write_text(text)
        return jvcs("import", "a.csv", "--mission-time", 100, status=status).err

    assert "name its unit" in imported("node,failure_rate,revenue\na,3.2,9\n", 2)
    assert "the sheet has none" in imported("node,p_fault,revenue\na,0.1,9\n", 2)
    imported("node,failure_rate,revenue\na,0.01,9\n", 0)
    assert load_problem(tmp_path / "a.yaml").parameters["a"].p_pass == pytest.approx(1 / math.e)


def test_a_table_of_tests_that_would_take_gigabytes_is_refused(jvcs):
    said = jvcs("import", INPUTS / "sheets/dense_table.csv", "--realistic", status=2)
    assert "too dense" in said.err

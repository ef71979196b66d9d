import csv
import datetime
import io

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jvcs_dist as jvcs
from jvcs_dist.problem.importers.formats import read_network
from jvcs_dist.problem.importers.sheet import read_sheet
from jvcs_dist.problem.importers.template import write_template
from jvcs_dist.problem.numbers import read_number
from tests.problem.networks import INPUTS, imported
from tests.problems import ROOT

CLEAN = (
    (ROOT / "tests/problem/inputs/pump_costs.csv").read_text().replace("Shaft seal", "Étanchéité")
)
HEADER, BODY = CLEAN.split("\n", 1)
GERMAN = CLEAN.replace(",", ";").replace("0.93", "0,93").replace("50000", "50.000,00 €")


@pytest.fixture(scope="module")
def network():
    return read_network(ROOT / "examples/pump/pump.bif")


@pytest.fixture
def read(network, tmp_path):
    def call(content, **options):
        path = tmp_path / "costs, v=2.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_sheet(network, path, {"units": {}}, **options)

    return call


def workbook(rows, merged=()):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = "Read me first"
    sheet = book.create_sheet("Costs")
    for row in [["Pump costs"], [], *rows]:
        sheet.append(row)
    for cells in merged:
        sheet.merge_cells(cells)
    book.save(buffer)
    return buffer.getvalue()


def test_the_clean_sheet(read):
    problem = read(CLEAN)
    assert problem.verifications["leak_test"].p_pass == {"P": 0.95, "F": 0.1}  # dry comes second
    assert problem.verifications["endurance_run"].failure_cost == 8000
    assert problem.corrections["rewind_stator"].kind == "rework"
    assert problem.targets["pump"].threshold == 0.93


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        GERMAN,
        "sep=;\n" + GERMAN,
        CLEAN.replace("50000", '"$50,000"').replace("0.93", "93%").replace("9000", "9e3"),
        CLEAN.replace("50000", "50 000").replace(",600,0,", ",600,-,"),
        f"Pump costs, 2026\n\n{HEADER}\n,,,\n" + BODY.replace("\n", "\n\n"),
        CLEAN.replace(",", " , "),
        HEADER.title().replace("_", " ").replace("Revenue", "REVENUE ($)") + "\n" + BODY,
        CLEAN.replace("verification", "Verification")
        .replace("dry", "DRY")
        .replace("rework", "Rework"),
        workbook(
            [float(c) if c[:1].isdigit() and " " not in c else c for c in row]
            for row in csv.reader(io.StringIO(CLEAN))
        ),
    ],
    ids=lambda _: "",
)
def test_a_sheet_as_people_save_it_reads_the_same(read, content):
    assert read(content) == read(CLEAN)


def test_an_ambiguity_is_named_and_an_option_settles_it(read):
    with pytest.raises(jvcs.InputError, match=r"line 3.*--encoding"):
        read(GERMAN.replace(" €", "").encode("cp1252"))
    assert read(GERMAN.encode("cp1252"), encoding="cp1252") == read(CLEAN)
    unclear = CLEAN.replace(",", ";").replace("0.93", "93%").replace("50000", "50.000")
    with pytest.raises(
        jvcs.InputError, match=r"row 2, revenue: '50.000' may be 50 or 50000.*--decimal"
    ):
        read(unclear)
    assert read(unclear, decimal=",") == read(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seal,parameter", "sael,parameter", "row 3.*'sael'.*did you mean 'seal'"),
        ("failure_cost", "failure_cots", "did you mean 'failure_cost'"),
        ("leak_test,verification", "leak_test,", "row 7: 'leak_test' has a cost"),
        ("leak_test,verification", "leak_test,check", "row 7.*not 'check'"),
        (",dry,", ",,", r"leak_test \(drips or dry\) in row 7"),
        (",dry,", ",wet,", "row 7, pass_state: .*no state 'wet'"),
        (",400,", ",four hundred,", "row 7, cost"),
        (",400,", ",,", "row 7, cost: it is blank"),
        (",400,", ",(400),", "row 7, cost: .*greater than or equal to 0"),
        (",400,100,", ",$400,€100,", "differ in currency"),
        (",400,", ',"400,5",', "decimal point.*decimal comma"),
        (",5000,", ",5,000,", "row 11.*under no heading"),
        ("0.93", "93", "row 2, threshold: a chance is from 0 to 1"),
        ("50000", "", "row 2, revenue: it is blank"),
        ("50000,0.93", ",", "no row has a revenue"),
        ("rework", "redo", "row ., correction_kind: the kind is repair, rework or redesign"),
        ("rework", "redesign", "row ., likelihood_ratio: a redesign takes none"),
        ("replace_seal", "rotor" * 50, "row 3, correction: .*at most 200"),
        ("replace_bearing", "replace_seal", "row 4.*'replace_seal' is repeated"),
        ("Vibration at", '"Vibration at', "quotes"),
        ("node,role", "a,b", "header"),
    ],
)
def test_a_bad_sheet_is_refused_with_its_place(read, old, new, message):
    with pytest.raises(jvcs.InputError, match=message):
        read(CLEAN.replace(old, new, 1))


def test_a_formula_without_a_result_is_not_a_blank(read):
    with pytest.raises(jvcs.InputError, match=r"row 4, failure_cost: the formula =2\*50"):
        read(
            workbook([["node", "role", "cost", "failure_cost"], ["spin_test", "test", 1, "=2*50"]])
        )


def test_several_corrections_and_nodes_that_are_left_out(read):
    problem = read(
        "node;role;pass_state;cost;correction_kind;correction_cost;likelihood_ratio;redesign_p_pass;revenue;threshold\n"
        "pump;;;;repair;5;2;;100;0,9\n"
        "pump;;;;redesign;7;;PP=0,99 otherwise=50%\n"
        "leak_test;test;dry;1\n"
    )
    assert problem.corrections["redesign pump"].p_pass == {"PP": 0.99, "otherwise": 0.5}
    assert problem.corrections["repair pump"].likelihood_ratio == 2
    assert "spin_test" in problem.parameters


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_filled_template_imports_and_runs_no_formula(network, tmp_path, suffix):
    network = {"=1+1": network["seal"]}
    write_template(network, path := tmp_path / f"sheet.{suffix}")
    if suffix == "xlsx":
        book = openpyxl.load_workbook(path)
        assert book.active["A2"].data_type == "s"
        book.active["L2"], book.active["M2"] = 10, 0.9
        book.save(path)
    else:
        assert "\n'=1+1,,ok / faulty,ok," in path.read_text()
        path.write_text(path.read_text().replace("ok" + "," * 10, "ok" + "," * 8 + "10,0.9,"))
    assert read_sheet(network, path, {}).targets["=1+1"].revenue == 10


@given(
    st.integers(0, 10**12),
    st.sampled_from([",.", ".,", " ,", "'."]),
    st.sampled_from(["${}", "{} €", "{}"]),
)
def test_grouped_money_reads_back(cents, marks, form):
    text = form.format(f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks)))
    assert read_number(text).values == {marks[1]: cents / 100}


@pytest.mark.parametrize("name", ["strict.xlsx", "unknown_chart.xlsx"])
def test_workbooks_that_openpyxl_cannot_open(name):
    assert imported("base.net", name) == imported("base.net", "costs.csv")


def test_a_merged_failure_cost_reaches_both_tests(read):
    tests = read((INPUTS / "merged_pump_costs.xlsx").read_bytes()).verifications
    assert [tests[name].failure_cost for name in ("spin_test", "endurance_run")] == [8000, 8000]


def test_merged_cells_as_values_as_titles_and_in_the_header(read):
    rows = [
        [None, "node", "role", "Money", None, "Mending", None, "revenue", "threshold"],
        [None, None, None, "cost", "correction_cost", "correction", "likelihood_ratio"],
        [None, "The parts"],
        ["Wet end", "pump", None, None, 5, "one", 2, 100, 0.9],
        [None, None, None, None, 7, "two"],
        [None, "The tests"],
        [None, "spin_test", "test", 3],
        [None, "insulation_test"],
        [],
    ]
    merged = "A1:I1 B3:B4 C3:C4 D3:E3 F3:G3 H3:H4 I3:I4 B5:I5 A6:A7 B6:B7 G6:G7 B8:I8 C9:C11 D9:D10"
    problem = read(workbook(rows, merged.split()))
    fixes = {
        name: (c.parameter, c.cost, c.likelihood_ratio) for name, c in problem.corrections.items()
    }
    assert fixes == {"one": ("pump", 5, 2), "two": ("pump", 7, 2)}
    assert [test.cost for test in problem.verifications.values()] == [3, 3]


def test_a_number_that_became_a_date_is_refused(read):
    rows = [["node", "role", "cost"], ["spin_test", "test", datetime.date(2026, 5, 1)]]
    with pytest.raises(jvcs.InputError, match=r"row 4, cost: .*date"):
        read(workbook(rows))


def test_columns_of_ones_own_may_resemble_the_optional_ones(read):
    warnings = []
    own = f"{HEADER},Detection,requires\n" + BODY.replace("\n", ",7,bench\n")
    assert read(own, warn=warnings.append) == read(CLEAN)
    assert "did you mean 'required'" in warnings[1]


def template(network, tmp_path):
    write_template(read_network(INPUTS / network), path := tmp_path / "template.csv")
    return {row["node"]: row for row in csv.DictReader(io.StringIO(path.read_text("utf-8-sig")))}


def test_the_template_carries_labels_and_genies_marks(tmp_path):
    assert template("labels.net", tmp_path)["node4"]["description"] == "Seal of the rig"
    cost = '<observationcost><node id="gauge"><cost>12.5</cost></node></observationcost>'
    text = (INPUTS / "diagnostic.xdsl").read_text().replace("</nodes>", f"</nodes>{cost}")
    (path := tmp_path / "priced.xdsl").write_text(text)
    seal, rotor, _, gauge = template(path, tmp_path).values()
    assert (seal["pass_state"], seal["description"]) == ("tight", "Shaft seal")
    assert (gauge["role"], gauge["cost"], rotor["role"]) == ("verification", "12.5", "")


@pytest.fixture
def rig(tmp_path):
    """Imports a sheet for the rig, in which each row is a dict."""

    def call(*rows, network="base.net", warnings=None, **rules):
        rows = [{"node": "flow", "role": "", "revenue": 1000, "threshold": 0.9}, *rows]
        with (path := tmp_path / "rig.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list({column: 0 for row in rows for column in row}))
            writer.writeheader()
            writer.writerows(rows)
        return imported(network, path, warnings, **rules)

    return call


GAUGE = {"node": "gauge", "role": "test", "cost": 12}
REPAIR = {"node": "seal", "correction_cost": 30, "likelihood_ratio": 10}
DIP = {"node": "seal", "added_test": "dip", "cost": 3, "detection": "90%", "false_alarm": 0.05}


def test_only_nodes_that_are_tested_corrected_or_targets_need_a_pass_state(rig):
    seal = rig(GAUGE, network="three_states.bif").parameters["seal"]
    assert (seal.states, seal.passing) == (["ok", "worn", "split"], [])
    for row in (REPAIR, DIP):
        with pytest.raises(jvcs.InputError, match=r"seal \(ok or worn or split\) in row 3"):
            rig(row, network="three_states.bif")
    several = rig(REPAIR | {"pass_state": "Worn | ok"}, network="three_states.bif")
    assert several.parameters["seal"].passing == ["ok", "worn"]
    interval = rig(REPAIR | {"pass_state": "(0,5]"}, network="interval_states.bif")
    assert interval.parameters["seal"].p_pass == 0.9


def test_a_row_adds_a_test_of_any_node(rig):
    again = {"node": "gauge", "role": "test", "cost": 1, "detection": 1, "false_alarm": 0}
    problem = rig(GAUGE, REPAIR | DIP, again)
    dip = problem.verifications["dip"]
    assert (dip.parents, dip.p_pass, dip.cost) == (["seal"], {"P": 0.95, "F": 0.1}, 3)
    assert problem.corrections["repair seal"].cost == 30
    assert [problem.verifications[name].cost for name in ("gauge", "test gauge")] == [12, 1]


def test_a_test_that_feeds_a_hidden_node_gains_an_inspection(rig):
    problem = imported("base.net", "observed_part.csv", warnings := [])
    look = problem.verifications["inspect seal"]
    assert (look.parents, look.p_pass, look.cost) == (["seal"], {"P": 1, "F": 0}, 2)
    assert problem.corrections["repair seal"].parameter == "seal"
    assert "stays a parameter" in warnings[0]
    ordered = rig(GAUGE | {"after": "rotor"}, {"node": "rotor", "role": "test", "cost": 1})
    assert ordered.verifications["gauge"].after == ["inspect rotor"]


def test_the_sheet_says_which_choice_of_a_decision_holds(rig, tmp_path):
    text = (INPUTS / "base.net").read_text().replace("node rotor", "decision rotor")
    (path := tmp_path / "choice.net").write_text(text)
    assert template(path, tmp_path)["rotor"]["role"] == "decision"
    flow = rig({"node": "rotor", "choice": "fault"}, network=path).parameters["flow"]
    assert (flow.parents, flow.p_pass) == (["seal"], {"P": 0.3, "F": 0.05})
    with pytest.raises(jvcs.InputError, match=r"row 3, choice: .*'rotor'.*ok or fault"):
        rig({"node": "rotor"}, network=path)


def test_the_columns_of_a_process_and_of_lasting_faults(rig):
    rules = {"after": "dip | test rotor", "required": "Yes", "waiver_cost": "$50"}
    mend = {"node": "seal", "correction_cost": 30, "success": "85%"}
    spin = DIP | {"node": "rotor", "added_test": "", "waiver_cost": 9, "required": "no"}
    problem = rig(GAUGE | rules, mend, DIP, spin, warnings=(warnings := []), faults="lasting")
    gauge = problem.verifications["gauge"]
    assert (gauge.after, gauge.required, gauge.waiver_cost) == (["dip", "test rotor"], True, 50)
    assert problem.corrections["repair seal"].success == 0.85
    [warning] = warnings
    assert "row 6, waiver_cost: the waiver of 'test rotor' can never apply" in warning


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([GAUGE | {"after": "dipp"}, DIP], "row 3, after: 'dipp' is not.*did you mean 'dip'"),
        ([GAUGE | {"after": "dip"}, DIP | {"after": "gauge"}], "row [34], after: the cycle"),
        ([GAUGE | {"required": "maybe"}], "row 3, required: write yes or no"),
        ([REPAIR | {"required": "yes"}], "row 3: 'seal' has a value under required"),
        ([REPAIR | {"likelihood_ratio": 0.5}], "row 3, likelihood_ratio: with lasting faults"),
        ([REPAIR | {"likelihood_ratio": 0}], "row 3, likelihood_ratio: should be greater"),
        ([REPAIR | {"likelihood_ratio": ""}], "row 3, likelihood_ratio: .*or success"),
        ([REPAIR | {"correction_kind": "rework", "success": 1}], "row 3, success: a rework"),
        ([REPAIR | {"pass_state": "ok|fault"}], "row 3, pass_state: some but not all"),
        ([DIP | {"false_alarm": ""}], "row 3, false_alarm: it is blank"),
        ([DIP | {"added_test": "rotor"}], "row 3, added_test: the name 'rotor' is repeated"),
        (
            [
                {
                    "node": "flow",
                    "correction_kind": "redesign",
                    "correction_cost": 1,
                    "redesign_p_pass": "PP=1",
                }
            ],
            "row 3, redesign_p_pass: lacks the row PF",
        ),
    ],
)
def test_an_error_names_its_row_and_column(rig, rows, message):
    with pytest.raises(jvcs.InputError, match=f"rig.csv, {message}"):
        rig(*rows, faults="lasting")

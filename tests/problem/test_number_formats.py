"""A workbook gives what its cells show."""

import csv
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jvcs_dist import InputError
from jvcs_dist.problem.importers.number_formats import show_number
from jvcs_dist.problem.importers.sheet import read_sheet
from tests.problem.networks import INPUTS

ACCOUNTS = '_("$"* #,##0.00_);_("$"* \\(#,##0.00\\);_("$"* "-"??_);_(@_)'
TIERS = '[>=1000000]0.0,,"M";[>=1000]0.0,"k";0'


def read(path, warnings=None, **options):
    return read_sheet(
        None, path, {}, warn=[].append if warnings is None else warnings.append, **options
    )


@pytest.mark.parametrize(
    ("value", "code", "shown"),
    [
        (1.1, "0.00", "1.10"),
        (2.675, "0.0#", "2.68"),
        (0.5, "#.##", ".5"),
        (1234.5, "#,##0.00 [$zł-415]", "1,234.50 zł"),
        (1234.5, "#\\ ##0", "1 235"),
        (1234.5, "0.00E+00", "1.23E+03"),
        (0.5, "0.0%", "50.0%"),
        (0.5, "0.0_%", "0.5"),
        (150, TIERS, "150"),
        (1234.5, TIERS, "1.2k"),
        (2500000, TIERS, "2.5M"),
        (-15, ACCOUNTS, "$(15.00)"),
        (-15, "#,##0;[Red]#,##0", "15"),
        (1, '"REQ-"000', "REQ-001"),
        (150, "00\\.00", "01.50"),
        (1.1, 'General" h"', "1.1 h"),
        (1, '[=1]"yes";"no"', "yes"),
    ],
)
def test_cells_show_what_libreoffice_showed(value, code, shown):
    assert show_number(value, code) == shown


def test_neither_rounding_nor_a_dash_loses_a_figure():
    assert show_number(0.0049, "0%").exact == "0.4900%"
    assert show_number(0.0, ACCOUNTS) == "0"


# Each is a part of a format, with what it shows.
BEFORE = [("", ""), ("", ""), ('"$"', "$"), ("[$€-407] ", "€ "), ("[Red]", ""), ("_(* ", "")]
AFTER = [("", ""), ("_%", ""), ("_€", ""), ("\\%", "%"), (" [$zł-415]", " zł"), ("\\k", "k")]
AFTER += [(f'" {word}"', f" {word}") for word in ("T€", "€", "FIT", "h", "min", "ppm", "pcs")]
HEADINGS = {
    "p_fault": ["", " (%)", " (FIT)"],
    "cost": ["", " ($k)", " (EUR)"],
    "duration": ["", " (h)"],
    "added_test": [""],
}


@st.composite
def cells(draw):
    """A value and a format, made backwards from what they are to show."""
    number = Decimal(draw(st.integers(1, 10 ** draw(st.integers(1, 6))))) / 100
    groups = draw(st.sampled_from(["", ","]))
    scaling, factor, sign = draw(
        st.sampled_from([("", 1, ""), (",", 1000, ""), ("%", "0.01", "%")])
    )
    (before, left), (after, right) = draw(st.sampled_from(BEFORE)), draw(st.sampled_from(AFTER))
    code = f"{before}#{groups}##0.00{scaling}{after}"
    among = draw(st.sampled_from(["{}", '{};-0,"M";0%', '[<0]0,," h";{}', '[>1e12]0,"%";{};@']))
    text = f"{left}{number:{groups}.2f}{sign}{right}"
    return float(number * Decimal(factor)), among.format(code), text


@settings(max_examples=120)
@given(cells(), st.sampled_from([(c, u) for c, units in HEADINGS.items() for u in units]))
def test_a_workbook_gives_the_result_or_the_refusal_of_its_csv(tmp_path_factory, cell, heading):
    (value, code, text), (column, unit) = cell, heading
    row = {"node": "a", "p_fault": "5%", "revenue": 9, "added_test": "t", "cost": 1, "duration": 1}
    row |= {"detection": "90%", "false_alarm": 0, column: text}
    header = [name + unit * (name == column) for name in row]
    path = tmp_path_factory.mktemp("formats") / "sheet"

    def outcome():
        try:
            return read(path)
        except InputError as error:
            return str(error)

    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, row.values()])
    of_csv = outcome()
    book = openpyxl.Workbook()
    book.active.append(header)
    book.active.append([*row.values()])
    book.active.cell(2, 1 + [*row].index(column), value).number_format = code
    book.save(path)
    assert outcome() == of_csv


def test_units_in_formats_are_applied():
    rig = read(INPUTS / "sheets/format_thousand_euros.xlsx").targets["rig"]
    assert (rig.revenue, rig.loss) == (90_000, 200_000)
    assert read(INPUTS / "sheets/format_padded_percent.xlsx").parameters["sys"].p_pass == 0.995
    assert read(INPUTS / "sheets/format_sections.xlsx").verifications["t"].cost == 150_000
    pump = read(INPUTS / "sheets/format_failure_rate.xlsx", mission_time=1000).parameters["pump"]
    assert 1 - pump.p_pass == pytest.approx(5e-7)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("failure_rate", "row 3, p_fault: '0.5 FIT' .*--mission-time"),
        ("two_currencies", "€ .* and zł .* differ in currency"),
        ("hours_as_cost", "row 3, cost: .*'3.0 h'"),
    ],
)
def test_a_unit_in_a_format_that_does_not_fit_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        read(INPUTS / f"sheets/format_{name}.xlsx")


@pytest.mark.parametrize("code", ["General", "0.000", "0.00E+00", "# ?/8", "#\\ ##0"])
@pytest.mark.parametrize("decimal", [None, ","])
def test_a_stored_number_needs_no_decimal_mark(tmp_path, code, decimal):
    book = openpyxl.Workbook()
    book.active.append(["node", "p_fault", "revenue"])
    book.active.append(["a", 0, 1.125])
    book.active["C2"].number_format = code
    book.save(path := tmp_path / "a.xlsx")
    assert read(path, decimal=decimal).total_revenue == 1.125


def test_thousands_that_no_unit_names_are_read_as_shown_and_told(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["node", "p_fault", "revenue"])
    book.active.append(["a", 0.1, 15000])
    book.active["C2"].number_format = "#,##0,"
    book.save(path := tmp_path / "a.xlsx")
    assert read(path, said := []).total_revenue == 15
    assert "'row 2, revenue'" in said[0]

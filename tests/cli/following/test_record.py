"""The record, as it comes back from a spreadsheet and as `jvcs next` adds to it."""

import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from jvcs_dist import InputError
from jvcs_dist.storage.record import (
    Entry,
    changing,
    read_histories,
    read_record,
    record_path,
    shown_time,
    tidy_note,
)
from tests.problems import ROOT, example

pytestmark = pytest.mark.xdist_group("following")
LAMP = example("lamp_campaign")
RECORD = """step,time,action,result,note,undone,format
1,2026-03-02T09:00:00+01:00,verify switch_on,pass,,2026-03-02T09:01:00+01:00,1
2,2026-03-02T09:02:00+01:00,verify switch_on,fail,Müller,,1
3,2026-03-02T10:00:00+01:00,correct new_bulb,done,,,1
"""


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        (RECORD.replace(",", ";").replace("\n", "\r\n"), "utf-8-sig"),
        (RECORD.replace(",", "\t"), "utf-16"),
        ("Bench 4,,\n\n" + RECORD.replace("fail", "FAIL ") + ",,,,,,\n", "utf-8"),
        ("".join(f'"{line}"\n' for line in RECORD.splitlines()), "utf-8"),
        (RECORD.replace(",1\n", ",1.00\n").replace("3,2026", ",2026"), "utf-8"),
        ("Action,Result,Note\nswitch_on,failed,Müller\nnew_bulb,,\n", "utf-8"),
    ],
)
def test_it_is_read_as_spreadsheets_save_it(tmp_path, content, encoding):
    (path := tmp_path / "a.csv").write_bytes(content.encode(encoding))
    with changing(path) as record:
        record.add(Entry("stop"))
    found = [(x.event or x.do, x.note) for x in read_record(path).standing]
    assert found == [("switch_on=fail", "Müller"), ("new_bulb", ""), ("stop", "")]


def test_what_people_added_is_kept(tmp_path):
    content = RECORD.replace("format\n", "format,Signed\n").replace("done,,,1", "done,,,1,AB")
    (path := tmp_path / "a.csv").write_text(f"Bench 4\n{content}", "utf-8")
    with changing(path) as record:
        record.add(Entry("stop"))
    lines = path.read_text("utf-8-sig").splitlines()
    assert (lines[0], lines[1].split(",")[7], lines[4].split(",")[7]) == ("Bench 4", "Signed", "AB")


def test_the_records_of_a_release_open_whole(jvcs, tmp_path):
    shutil.copytree(ROOT / "tests/stored/records3", run := tmp_path / "run")
    entries = read_record(record_path(run, "SN 7.1")).entries
    assert [(x.event or x.do, x.note, bool(x.undone)) for x in entries] == [
        ("look_at_bulb=pass", "Filament whole; 2.4 Ω, cold", False),
        ("switch_on=pass", "", True),
        ("switch_on=fail", "=dark", False),
        ("rewire", "", False),
        ("switch_on=pass", "", False),
        ("deploy", "Shipped", False),
    ]
    assert entries[0].time == "2026-12-24T19:59:53+00:00"
    assert "ended with 'deploy'" in jvcs("next", run, "--unit", "SN 7.1").out
    assert "verify switch_on" in jvcs("next", run, "--unit", "unit-2", "continuity=pass").out
    assert [(x.unit, len(x.events)) for x in read_histories(run)] == [("SN 7.1", 4), ("unit-2", 3)]


def test_it_is_read_after_libreoffice_has_cut_it_at_a_semicolon(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        '"step"",""action"",""result"",""note"",""format";;\n'
        '"1,""verify switch_on"",""fail"",""dark"; cold;" 2,4 V"",1"\n'
        '"2,""correct new_bulb"",""done"","""",1";;\n'
    )
    found = [(x.event, x.note) for x in read_record(path).standing]
    assert found == [("switch_on=fail", "dark; cold; 2,4 V"), ("new_bulb", "")]


def test_real_costs_are_read_as_people_type_them_and_their_own_columns_are_not(tmp_path):
    (tmp_path / "records").mkdir()
    (path := tmp_path / "records/x (1).CSV").write_text(
        "action;result;undone;Real_cost;real_duration;cost\n"
        "switch_on;fail;FALSCH;1.250,50 €;;a lot\nrewire;;WAHR;;;\nnew_bulb;;FAUX;;0,5;7\nstop",
        "utf-8",
    )
    expected = [("x (1)", ["switch_on=fail", "new_bulb"], [1250.5, None], [None, 0.5])]
    assert read_histories(tmp_path) == expected
    text = path.read_text("utf-8")
    with changing(record_path(tmp_path, "x (1)")):
        pass
    assert read_histories(tmp_path) == expected
    for wrong, message in (("1.250", "may be 1.25 or 1250"), ("-3", "0 or more"), ("x", "'x'")):
        path.write_text(text.replace("1.250,50 €", wrong), "utf-8")
        with pytest.raises(InputError, match=f"row 2, real_cost: .*{message}"):
            read_histories(tmp_path)


def test_only_our_own_times_are_shortened():
    assert shown_time("2026-03-02T09:00:07+01:00") == "2026-03-02 09:00"
    for time in ("12/24/2026 5:41 PM", "24-OCT"):
        assert shown_time(time) == time


@pytest.mark.parametrize("unit", ["AUX", "con", "Nul.1", "lpt1", "../out", "a:b"])
def test_a_new_unit_needs_a_name_that_any_system_allows(tmp_path, unit):
    with pytest.raises(InputError, match="cannot name a unit"):
        record_path(tmp_path, unit)
    assert record_path(tmp_path, "console").name == "console.csv"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Müller,,1", "Müller,,2", "row 3, format: .* newer"),
        ("3,2026", "1,2026", "row 4, step: .* sort"),
        ("fail", "", "row 3: .*switch_on=pass"),
        ("new_bulb", "new_bulbs", "row 4: .*not an activity"),
        ("Müller", '"Müller', "check its quotes"),
        ("Müller", "one, two", "row 3"),
        ("action", "what", "no row is a header"),
    ],
)
def test_a_damaged_record_is_named_and_left_as_it_is(tmp_path, old, new, message):
    (path := tmp_path / "a.csv").write_text(RECORD.replace(old, new), "utf-8")
    with pytest.raises(InputError, match=message), changing(path) as record:
        record.match(LAMP)
    assert path.read_text("utf-8") == RECORD.replace(old, new)


@given(st.lists(st.text(st.sampled_from("=+-@'\",;\t\n é\0a1") | st.characters()), max_size=4))
def test_any_note_comes_back(tmp_path_factory, notes):
    path, notes = tmp_path_factory.mktemp("notes") / "a.csv", [*map(tidy_note, notes)]
    with changing(path) as record:
        for note in notes:
            record.add(Entry("correct", "new_bulb", note=note))
    assert [entry.note for entry in read_record(path).entries] == notes


def test_next_adds_all_of_its_events_or_none(jvcs, pump):
    def run(*arguments, status=0):
        return jvcs("next", pump, "--unit", "typed", *arguments, status=status)

    assert "not an activity" in run("leak_test=pass", "leak=fail", status=2).err
    assert "no steps" in run().out
    assert "no step to undo" in run("--undo", status=2).err
    run("insulation_test=pass", "vibration_scan=pass")
    said = run("--undo", "vibration_scan=fail").out
    assert said.endswith(jvcs("next", pump, "insulation_test=pass", "vibration_scan=fail").out)
    assert "the rules bar it" in run("endurance_run=pass", "stop").err
    assert "has ended" in run("replace_seal", status=2).err
    assert "--unit" in jvcs("next", pump, "--undo", status=2).err

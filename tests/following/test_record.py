"""The record, as it comes back from a spreadsheet and as `jvcs next` adds to it."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from jvcs_dist import InputError
from jvcs_dist.following.record import Entry, changing, read_record, tidy_note
from tests.problems import example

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
    with changing(path, LAMP) as record:
        record.add(Entry("stop"))
    found = [(x.event or x.do, x.note) for x in read_record(path, LAMP).standing]
    assert found == [("switch_on=fail", "Müller"), ("new_bulb", ""), ("stop", "")]


def test_what_people_added_is_kept(tmp_path):
    content = RECORD.replace("format\n", "format,Signed\n").replace("done,,,1", "done,,,1,AB")
    (path := tmp_path / "a.csv").write_text(f"Bench 4\n{content}", "utf-8")
    with changing(path, LAMP) as record:
        record.add(Entry("stop"))
    lines = path.read_text("utf-8-sig").splitlines()
    assert (lines[0], lines[1][-6:], lines[4][-5:]) == ("Bench 4", "Signed", ",1,AB")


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
    with pytest.raises(InputError, match=message), changing(path, LAMP):
        pass
    assert path.read_text("utf-8") == RECORD.replace(old, new)


@given(st.lists(st.text(st.sampled_from("=+-@'\",;\t\n é\0a1") | st.characters()), max_size=4))
def test_any_note_comes_back(tmp_path_factory, notes):
    path, notes = tmp_path_factory.mktemp("notes") / "a.csv", [*map(tidy_note, notes)]
    with changing(path, LAMP) as record:
        for note in notes:
            record.add(Entry("correct", "new_bulb", note=note))
    assert [entry.note for entry in read_record(path, LAMP).entries] == notes


def test_next_adds_all_of_its_events_or_none(jvcs, pump):
    def run(*arguments, status=0):
        return jvcs("next", pump, "--unit", "typed", *arguments, status=status)

    assert "already has a result" in run("leak_test=pass", "leak_test=fail", status=2).err
    assert "no steps" in run().out
    assert "no step to undo" in run("--undo", status=2).err
    run("insulation_test=pass", "vibration_scan=pass")
    said = run("--undo", "vibration_scan=fail").out
    assert said.endswith(jvcs("next", pump, "insulation_test=pass", "vibration_scan=fail").out)
    assert "the rules bar it" in run("endurance_run=pass", "stop").err
    assert "has ended" in run("replace_seal", status=2).err
    assert "--unit" in jvcs("next", pump, "--undo", status=2).err

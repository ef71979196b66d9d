"""Tables other than a system's sheet, such as a procedure or a log."""

from datetime import datetime

import pytest

from jvcs_dist import InputError
from jvcs_dist.problem.importers.table import read_table
from jvcs_dist.support.spreadsheet import write_xlsx

LOG = ("unit", "activity", "result"), ("time", "cost", "duration")


def test_a_table_is_found_by_its_header_and_tells_each_row_s_place(tmp_path):
    (path := tmp_path / "a.csv").write_text("Test\n\nOn fail;TEST;Owner\na|b;leak;me\n;;\n-;spin\n")
    rows = read_table(path, ["test"], ["on_fail", "when"], warn=(said := []).append)
    assert [row.cells for row in rows] == [{"test": "leak", "on_fail": "a|b"}, {"test": "spin"}]
    assert str(rows[1].error("test", "no")) == f"{path}, row 6, test: no"
    assert "'Owner'" in said[0]
    with pytest.raises(InputError, match="a header with the columns 'unit', 'activity', 'result'"):
        read_table(path, *LOG)


def test_a_workbook_s_names_numbers_and_times_are_read(tmp_path):
    line = [7, "leak", "pass", datetime(2025, 3, 4, 10, 30), 1.5]
    write_xlsx(path := tmp_path / "a.xlsx", [[*LOG[0], "Time", "Cost ($k)"], line])
    book = pytest.importorskip("openpyxl").load_workbook(path)
    book.active["D2"].number_format = "yyyy-mm-dd h:mm"
    book.save(path)
    [row] = read_table(path, *LOG)
    assert [*row.cells.values()] == ["7", "leak", "pass", "2025-03-04 10:30:00", 1500]

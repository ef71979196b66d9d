from openpyxl import load_workbook

from jvcs_dist.support.spreadsheet import write_workbook


def test_a_workbook_opens_whatever_characters_its_text_has(tmp_path):
    notes = [f"a{chr(code)}b" for code in (0, 0x1B, 0xD800, 0xDFFF, 0xFFFE, 0xFFFF)]
    write_workbook(tmp_path / "notes.xlsx", {"Notes": [[*notes, "=泵\n\U0001f527"]]})
    [row] = load_workbook(tmp_path / "notes.xlsx").active.values
    assert row == (*["a b"] * 6, "=泵\n\U0001f527")

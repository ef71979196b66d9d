"""Reads any table of a CSV file or a workbook by the names in its header."""

from collections.abc import Sequence
from pathlib import Path

from jvcs_dist.problem.importers.cells import Row, read_cells
from jvcs_dist.problem.importers.headings import Layout
from jvcs_dist.problem.importers.network import Warn
from jvcs_dist.problem.importers.values import read_values

__all__ = ["Row", "read_table"]


def read_table(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    warn: Warn = lambda message: None,
) -> list[Row]:
    """The rows under the header that has all the `required` columns, as a system's sheet is read.

    A row's `cells` lack the blank ones, and its `error` names its place. Cells are text, except
    under a name that holds numbers in a system's sheet too, such as `cost` or `duration`.
    """
    table = read_cells(path, Layout(required, optional), encoding, warn)
    read_values(table, decimal, warn)
    return table.rows

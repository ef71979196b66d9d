"""Tells which of a sheet's headings are ours, which are the user's own, and which are misspelt."""

import re
from collections.abc import Collection, Iterator, Sequence
from difflib import get_close_matches
from itertools import zip_longest
from typing import Any, NamedTuple

from jvcs_dist.problem.importers.columns import COLUMNS, CUSTOMARY, NUMBERS, STRUCTURE, kind_of
from jvcs_dist.problem.importers.network import Warn, some
from jvcs_dist.problem.importers.units import NO_UNIT, read_unit
from jvcs_dist.problem.importers.workbook import MAX_ROWS, Grid, Unreadable
from jvcs_dist.support.errors import InputError

_ALIASES = dict.fromkeys(("name", "part", "item", "component", "event"), "node")
_ALIASES |= {"pass": "pass_state", "pass_states": "pass_state", "kind": "correction_kind"}
_ALIASES |= dict.fromkeys(("potential_failure_mode", "failure_modes", "fault_mode"), "failure_mode")
# A header has the node and one of these.
_SURE_SIGNS = {"role", "part_of", "p_fault", "added_test"}
_SIGNS = _SURE_SIGNS | {"false_alarm", "correction_cost", "revenue"}
# A failure-mode analysis has columns of these names too. They are ours only beside one of those.
_COMPANIONS = {
    "detection": ("false_alarm", "added_test"),
    "setup": ("setup_cost", "setup_duration"),
}
_MAY_BE_PROSE = ("effect", "loss", "duration")
# These are words in their own right, though each is a slip of the finger from one of ours.
_WORDS = {"rule", "roll", "post", "host", "cast", "coat", "lost", "lots", "less", "logs", "seeds"}
_WORDS |= {"feeds", "affect", "effects", "alter", "requires", "acquired", "status", "start"}
_WORDS |= {"corrective", "corrected", "connection", "collection", "correlation", "selection"}
_WORDS |= {"direction", "deflection", "detector", "detected", "defective", "rotation", "location"}


class Heading(NamedTuple):
    name: str  # one of our columns, or else the text
    text: str
    unit: str = ""  # whatever stands around the name
    is_loose: bool = False  # it gives way to a heading that has the very name


class Layout:
    """The columns of one kind of table. Its header has all that are `required`."""

    def __init__(
        self, required: Sequence[str], optional: Collection[str], most_rows: int = MAX_ROWS
    ) -> None:
        self.most_rows = most_rows
        self.key = required[0]  # the column that says what a row is about
        self.required, self.ours = required, [*dict.fromkeys([*required, *optional, "currency"])]
        self.wanted = f"the column{'s' * (len(required) > 1)} {some(required)}"
        self._patterns = _patterns(self.ours)

    def read(self, cell: Any) -> Heading:
        """'Failure cost ($k)' is failure_cost, with the unit '($k)'."""
        text = "(unreadable)" if isinstance(cell, Unreadable) else " ".join(str(cell).split())[:200]
        for name, pattern in self._patterns.items():
            if not (found := pattern.fullmatch(text)):
                continue
            unit = found[1] + found[2]
            if not re.search(r"[^\W_]", re.sub(r"[(\[].*", "", found[2])):
                is_alias = name in _ALIASES and name not in self.ours
                return Heading(
                    _ALIASES[name] if is_alias else name, text, unit, is_alias or name in CUSTOMARY
                )
            if _is_unit(unit, name):
                return Heading(name, text, unit, is_loose=True)
        return Heading(text, text)

    def likeness(self, line: Sequence[Any]) -> int:
        """Of a line to a header. The first of the likeliest is taken, and never one with 0."""
        names = {self.read(cell).name for cell in line}
        return len(names.intersection(self.ours)) if names.issuperset(self.required) else 0


class SystemLayout(Layout):
    """The sheet of a system, which knows other words for some columns."""

    def __init__(self, ours: Collection[str]) -> None:
        super().__init__(["node"], ours)
        self._patterns = _patterns([*COLUMNS, *_ALIASES])
        self.wanted += (
            " and one such as 'role' or 'part_of'; `jvcs import --template FILE` writes a sheet to "
            "fill in"
        )

    def likeness(self, line: Sequence[Any]) -> int:
        found = [*map(self.read, line)]
        nodes = [heading for heading in found if heading.name == "node"]
        # Any table may have an item and a revenue, so another word for the node needs a surer sign.
        signs = _SURE_SIGNS if all(heading.is_loose for heading in nodes) else _SIGNS
        return bool(nodes) and any(heading.name in signs for heading in found)


def _patterns(names: Collection[str]) -> dict[str, re.Pattern[str]]:
    """Case, spaces and signs between the letters do not matter. The longest name comes first."""
    return {
        name: re.compile(
            r"(?is)(\W*+)" + r"[\W_]*+".join(name.replace("_", "")) + r"(?![^\W_])(.*)"
        )
        for name in sorted(names, key=len, reverse=True)
    }


def _is_unit(text: str, name: str) -> bool:
    return name in NUMBERS and read_unit(text, kind_of(name)) not in (None, NO_UNIT)


def read_header(grid: Grid, at: int, layout: Layout) -> tuple[list[Heading], int]:
    """The heading of each column, and the header's last row.

    Merged cells can make a header of several tiers, in which the lowest name counts. A unit may
    stand in a tier above its name, or in the row below it.
    """
    header = [*map(layout.read, grid.lines[at])]
    _, key = min(
        (h.is_loose, position) for position, h in enumerate(header) if h.name == layout.key
    )
    tall = (m.rows[-1] for m in grid.merges if m.rows and (m.rows[0], m.columns.start) == (at, key))
    last = next(tall, at)
    tiers = grid.lines[at + 1 : last + 1]
    for line in grid.lines[last + 1 : last + 2]:
        filled = {h.name: str(cell) for h, cell in zip(header, line, strict=False) if cell != ""}
        if layout.key not in filled and any(map(_is_unit, filled.values(), filled)):
            tiers.append([filled.get(h.name, "") if h.name in NUMBERS else "" for h in header])
            last += 1
    for tier in tiers:
        header = [_lower(h, cell, layout) for h, cell in zip_longest(header, tier, fillvalue="")]
    for columns, unit in _units_above(grid, last):
        header[columns] = [
            layout.read(f"{h.text} {unit}") if not h.unit and _is_unit(unit, h.name) else h
            for h in header[columns]
        ]
    taken = {heading.name for heading in header if not heading.is_loose}
    for position, heading in enumerate(header):
        if heading.is_loose and heading.name in taken:
            header[position] = Heading(f"{heading.text} ", heading.text)
        taken.add(heading.name)
    return header, last


def _lower(above: Any, cell: Any, layout: Layout) -> Heading:
    """The heading that a cell makes under another: a name in its place, or else its unit."""
    upper, lower = above or Heading("", ""), layout.read(cell)
    if upper.name not in NUMBERS or lower.name in COLUMNS:
        return lower if lower.name else upper
    return upper if str(cell) in upper.unit else layout.read(f"{upper.text} ({cell})")


def _units_above(grid: Grid, last: int) -> Iterator[tuple[slice, str]]:
    """What stands in brackets in each merged cell above a row, after the columns that it spans."""
    for rows, columns in grid.merges:
        line = grid.lines[rows.start] if rows.start < min(last, len(grid.lines)) else []
        for cell in line[columns.start :][:1]:
            for unit in re.findall(r"[(\[][^()\[\]]*[)\]]", str(cell)):
                yield slice(columns.start, columns.stop), unit


def choose(
    header: list[Heading], rows: list[dict[str, Any]], ours: Collection[str], place: str, warn: Warn
) -> dict[str, Heading]:
    """The headings to read. The others are left out with a warning, unless one is misspelt."""
    names = {heading.name for heading in header}
    absent = [n for n in ours if n not in (*names, *CUSTOMARY) and kind_of(n) != "reminder"]
    chosen: dict[str, Heading] = {}
    own = []
    for heading in filter(lambda heading: heading.name, header):
        name, text = heading.name, heading.text
        cells = [row[name] for row in rows if name in row]
        is_prose = bool(cells) and all(map(_is_prose, cells))
        left_out = f"{place}: the column {text!r} is left out"
        if kind_of(name) == "reminder" and name in ours:
            continue
        if name in STRUCTURE and name not in ours and "node" in ours:
            warn(f"{left_out}, since the network says how the parts depend on each other")
        elif name in _COMPANIONS and name in ours and not names.intersection(_COMPANIONS[name]):
            warn(f"{left_out}; to use it, give the column {_COMPANIONS[name][0]!r} too")
        elif name == "failure_rate" and name not in ours and "p_fault" in ours:
            warn(f"{left_out}; to use it, add --mission-time HOURS")
        elif name in _MAY_BE_PROSE and is_prose:
            warn(f"{left_out}, since it holds words and no numbers")
        elif name in ours:
            if chosen.setdefault(name, heading) is not heading:
                raise InputError(f"{place}: the column {name!r} is repeated; keep or rename one")
        elif meant := [
            n for n in absent if _misspells(text, n) and not (is_prose and n in NUMBERS)
        ]:
            raise InputError(
                f"{place}: unknown column {text!r}; did you mean {meant[0]!r}? If it is a column "
                "of your own, give it another name"
            )
        elif close := get_close_matches("_".join(_words(text)), absent, 1, 0.85):
            warn(f"{left_out}; did you mean {close[0]!r}?")
        else:
            own.append(text)
    if own:
        warn(f"{place}: left out, as columns of your own: {some(own, 30)}")
    return chosen


def _is_prose(cell: Any) -> bool:
    """Whether it has a word, and does not begin as a number does."""
    return isinstance(cell, str) and bool(re.match(r"(?![A-Z]{3} ?\d)[^\W\d]{2}", cell))


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"[(\[].*", "", text).casefold())


def _misspells(text: str, name: str) -> bool:
    """Whether it is the name with a slip in its words, or with those shortened or reordered."""
    typed, words = _words(text), name.split("_")
    if _WORDS.intersection(typed):
        return False
    if sorted(set(typed) - {"of"}) == sorted(words) or _slips("".join(typed), "".join(words), 1):
        return True
    return len(typed) == len(words) and all(
        _slips(one, word, 2 if len(word) > 7 else 1)
        or (len(words) > 1 and len(one) > 2 and word.startswith(one))
        for one, word in zip(typed, words, strict=True)
    )


def _slips(typed: str, word: str, most: int) -> bool:
    """Whether at most so many letters were dropped, added, changed or swapped."""
    while typed and word and typed[0] == word[0]:
        typed, word = typed[1:], word[1:]
    if typed == word or most == 0:
        return typed == word
    ways = [(typed[1:], word), (typed, word[1:]), (typed[1:], word[1:])]
    if typed[:2] == word[:2][::-1]:
        ways.append((typed[2:], word[2:]))
    return any(_slips(rest, other, most - 1) for rest, other in ways)

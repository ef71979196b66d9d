"""The ways to say how a node depends on its parents."""

from collections.abc import Iterable, Sequence
from itertools import product
from math import prod
from typing import Annotated

from pydantic import Field

from jvcs_dist.problem.sections import Frozen, Name, PassTable, Probability, Section

MAX_TABLE_PARENTS = 16
MAX_TABLE_ENTRIES = 2**18
OTHERWISE = "otherwise"
_ROW_TOLERANCE = 1e-6


class NoisyGate(Frozen):
    leak: Probability = 0.0
    weights: dict[Name, Probability]


class CountingGate(Frozen):
    """It passes with chance 1 - leak if at least `count` parents pass, and otherwise fails."""

    count: Annotated[int, Field(ge=1)]
    leak: Probability = 0.0


class Law(Section):
    """How a node's chance of passing depends on its parents. One of the fields is given."""

    p_pass: PassTable | None = None
    noisy_or: NoisyGate | None = None
    noisy_and: NoisyGate | None = None
    at_least: CountingGate | None = None
    table: list[list[Probability]] | None = None  # the chance of each state, in rows

    def forms(self) -> list[str]:
        return [form for form in Law.model_fields if getattr(self, form) is not None]

    def check_law(self, parents: list[str]) -> None:
        forms = self.forms()
        if len(forms) != 1:
            found = " and ".join(forms) or "none"
            raise ValueError(
                f"give one of p_pass, noisy_or, noisy_and, at_least and table (found {found})"
            )
        if gate := self.noisy_or or self.noisy_and:
            for name in gate.weights.keys() - set(parents):
                raise ValueError(f"{forms[0]} weights {name!r}, which is not in its parents")
            for name in set(parents) - gate.weights.keys():
                raise ValueError(f"{forms[0]} has no weight for the parent {name!r}; add one")
        elif self.at_least:
            if self.at_least.count > len(parents):
                raise ValueError(
                    f"at_least counts {self.at_least.count} passing parents, but the node has "
                    f"{len(parents)}; lower the count, or list more parents"
                )
        elif isinstance(self.p_pass, dict):
            _check_rows(self.p_pass, parents)
        elif parents and self.table is None:
            row = "P" * len(parents)
            raise ValueError(f"p_pass of a node with parents is a table, as in {{{row}: 0.9, ...}}")


def row_names(parent_count: int) -> Iterable[str]:
    """PP, PF, FP, FF: a table's rows, the last parent changing fastest."""
    return map("".join, product("PF", repeat=parent_count))


def _check_rows(rows: dict[str, float], parents: list[str]) -> None:
    if len(parents) > MAX_TABLE_PARENTS:
        raise ValueError(
            f"a p_pass table over {len(parents)} parents is too dense: the limit is "
            f"{MAX_TABLE_PARENTS}; use noisy_or, noisy_and or at_least, or add intermediate "
            "parameters"
        )
    if not parents:
        raise ValueError("p_pass of a node without parents is one number; or list its parents")
    for row in rows:
        if row != OTHERWISE and (len(row) != len(parents) or set(row) - set("PF")):
            raise ValueError(
                f"p_pass row {row!r} needs one letter, P or F, for each of {', '.join(parents)}"
            )
    if OTHERWISE not in rows:
        for row in row_names(len(parents)):
            if row not in rows:
                raise ValueError(f"p_pass lacks the row {row}; add it, or an '{OTHERWISE}' row")


def check_table(table: list[list[float]], states: int, parent_states: Sequence[int]) -> None:
    rows = prod(parent_states)
    if rows * states > MAX_TABLE_ENTRIES:
        raise ValueError(
            f"a table of {rows * states:,} entries is too dense: the limit is "
            f"{MAX_TABLE_ENTRIES:,}; add intermediate parameters"
        )
    if len(table) != rows:
        raise ValueError(
            f"expected {rows:,} rows, one for each combination of the parents' states with the "
            f"last parent changing fastest; found {len(table):,}"
        )
    for number, row in enumerate(table, 1):
        if len(row) != states:
            raise ValueError(
                f"row {number} has {len(row)} chances; give one for each of {states} states"
            )
        if abs(sum(row) - 1) > _ROW_TOLERANCE:
            raise ValueError(f"row {number} adds up to {sum(row):.9g}; it must add up to 1")

"""Totals under a limit, kept in whole units so that neither rounding nor order decides anything.

A limit's unit is a power of ten, about a millionth of a millionth of it. Amounts are taken as the
decimals that a person wrote, so that 0.1 and 0.2 fit a limit of 0.3.
"""

from decimal import Decimal
from fractions import Fraction

_DIGITS = 12
_MOST_UNITS = 2**48  # far above any limit, and far below where a sum would overflow


def _unit(limit: float) -> Fraction:
    return Fraction(10) ** (Decimal(str(limit)).adjusted() - _DIGITS)


def to_units(amount: float, limit: float) -> int:
    return min(Fraction(str(amount)) // _unit(limit), _MOST_UNITS)


def from_units(units: int, limit: float) -> float:
    return float(units * _unit(limit))

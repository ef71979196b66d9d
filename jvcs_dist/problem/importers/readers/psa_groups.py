"""Open-PSA's common-cause models. A level is a number of members that fail together."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from math import comb, isclose
from operator import mul

from jvcs_dist.support.errors import InputError

_FIRST_LEVELS = {"MGL": 2, "alpha-factor": 1, "phi-factor": 1}
_MOST_CAUSES = 57  # as many as six members can share

Factor = tuple[str, float]  # its level as the file gives it, and its value


def shares_by_level(
    model: str, factors: Sequence[Factor], size: int, place: str
) -> dict[int, float]:
    """The chance of each single cause at a level, as a share of the group's distribution."""
    if model == "beta-factor" and len(factors) == 1:
        [(_, beta)] = factors
        return {1: 1 - beta, size: beta} if beta else {1: 1.0}
    if model not in _FIRST_LEVELS:
        raise InputError(
            f"cannot read {place}, with the model {model[:60]!r} and {len(factors)} factors; give "
            f"it as beta-factor with one factor, or as one of {', '.join(_FIRST_LEVELS)}"
        )
    values = _in_order(factors, _FIRST_LEVELS[model], size, place)
    if model == "MGL":
        values = [own - higher for own, higher in pairwise(accumulate([1.0, *values, 0.0], mul))]
    shares = {level: value for level, value in enumerate(values, 1) if value}
    if not shares or (model == "phi-factor" and not isclose(sum(values), 1, abs_tol=1e-4)):
        raise InputError(f"the factors of {place} add up to {sum(values):g}; make that 1")
    counts = accumulate(comb(size, level) for level in shares if level > 1)
    if any(count > _MOST_CAUSES for count in counts):
        raise InputError(
            f"the members of {place} share more than the limit of {_MOST_CAUSES} causes; "
            "leave out its highest levels, or give it as beta-factor"
        )
    if model == "phi-factor":
        return shares
    if model == "alpha-factor":  # for members that are tested together, and not in turn
        failures = sum(level * alpha for level, alpha in shares.items())
        shares = {level: level * alpha / failures for level, alpha in shares.items()}
    return {level: share / comb(size - 1, level - 1) for level, share in shares.items()}


def _in_order(factors: Sequence[Factor], first: int, size: int, place: str) -> list[float]:
    """A factor with no level follows the one before it."""
    levels = [first - 1]
    for text, _ in factors:
        given = int(text) if text.isdecimal() and len(text) < 10 else 0
        levels.append(given if text else levels[-1] + 1)
    wanted = range(first, min(size + 1, first + len(factors)))
    if not factors or sorted(levels[1:]) != [*wanted]:
        raise InputError(
            f"{place} has factors for the levels {levels[1:20]}; give one for each level from "
            f"{first}, with no gap, up to {size} at most"
        )
    return [value for _, (_, value) in sorted(zip(levels[1:], factors, strict=True))]

"""What backward induction would take, worked out before any of it is spent."""

from decimal import Decimal
from math import comb, prod
from typing import Any, NamedTuple

from jvcs_dist.problem.schema import Problem
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.machine import BYTES_OF_PYTHON, GB, SAFE_SHARE, machine_bytes

MOST_LISTED = 2**25  # states, where they must be listed: that takes a few seconds
_WORTH_COUNTING = 200  # times as many, by a bound that ignores which states the rules reach
_DENSE_SECONDS, _LISTED_SECONDS = 5e-8, 1e-6  # for a state: generous for one current core


class TooLargeError(InputError):
    """Backward induction would not fit in memory."""


class Demand(NamedTuple):
    states: int
    bytes: int
    seconds: float
    is_counted: bool = True  # otherwise there are too many to list, and `states` is a bound
    is_listed: bool = False  # whether the states must be listed, and cannot be numbered


_demands: dict[tuple[str, int, int], Demand] = {}


def demand(problem: Problem, most_listed: int = MOST_LISTED) -> Demand:
    # Without limits it depends on no chance and no money, which are all that most studies vary.
    shape = {"__all__": {"parents", "after", "parameter", "attempts", "reruns"}}
    parts: Any = dict.fromkeys(("parameters", "verifications", "corrections"), shape)
    content = problem.model_dump_json(include=parts | {"rules": True, "start": True})
    if problem.limits.given:
        content = problem.fingerprint()
    key = content, len(problem.targets), most_listed
    if key not in _demands:
        _demands[key] = _find_demand(problem, most_listed)
    return _demands[key]


def _find_demand(problem: Problem, most_listed: int) -> Demand:
    # Imported here, so that naming a number of states compiles nothing.
    from jvcs_dist.process.encoding import attempts_of, event_ranges, unpack
    from jvcs_dist.process.model import build_model
    from jvcs_dist.process.rules import is_memoryless
    from jvcs_dist.solvers.exact.listed import list_states

    model = build_model(problem)
    made = unpack(model.start)[event_ranges(model)[1].start :]
    left = [int((~made[attempts_of(model, fix)]).sum()) for fix in range(model.corrections)]
    tests, count = model.verifications, sum(left)
    if is_memoryless(model):
        per_results = 9 * 2**count + 4 * count + 8 * (len(problem.targets) + 3)
        states = 2 * 2**count * 3**tests
        # Sets of results are numbered in 32 bits.
        return Demand(
            states,
            3**tests * per_results + BYTES_OF_PYTHON,
            min(states, 2**99) * _DENSE_SECONDS,
            3**tests < 2**32,
        )

    states = 2 * prod(1 + own for own in left) * (4 if model.retest_word else 3) ** tests
    if len(model.history) or len(model.limits):
        erasable = (unpack(model.erases).sum(axis=1) // 2).tolist()
        states = 2 * 3**tests * count_histories(left, erasable)
    index = list_states(model, most_listed) if states <= _WORTH_COUNTING * most_listed else None
    states = states if index is None else int(index.size[0])
    needed = states * (8 * len(model.start) + 80) + BYTES_OF_PYTHON
    seconds = min(states, 2**99) * _LISTED_SECONDS * (3 if len(model.history) else 1)
    return Demand(states, needed, seconds, index is not None, is_listed=True)


def count_histories(attempts: list[int], erasable: list[int]) -> int:
    """Each order of some of the corrections' attempts, each of which may erase any results."""
    by_length = [1]
    for most, tests in zip(attempts, erasable, strict=True):
        longer = [0] * (len(by_length) + most)
        for made in range(most + 1):
            outcomes = 3 ** (tests * made)
            for length, count in enumerate(by_length, made):
                longer[length] += count * (comb(length, made) * outcomes)
        by_length = longer
    return sum(by_length)


def bytes_needed(problem: Problem) -> int:
    return demand(problem).bytes


def memory_limit(limit_gb: float | None) -> int:
    return (
        min(int(limit_gb * GB), machine_bytes()) if limit_gb else int(SAFE_SHARE * machine_bytes())
    )


def fits(problem: Problem, limit_gb: float | None = None, most_listed: int = MOST_LISTED) -> bool:
    needs = demand(problem, most_listed)
    return needs.is_counted and needs.bytes <= memory_limit(limit_gb)


def scientific(count: int) -> str:
    """An integer of any size, such as 1,259,712 or 6.4e13."""
    return f"{count:,}" if count < 10**9 else f"{Decimal(count):.1e}".replace("+", "")


def why_too_large(problem: Problem, limit_gb: float | None = None) -> str:
    """Of a problem that does not fit."""
    needs = demand(problem)
    if needs.is_listed and not needs.is_counted:
        return (
            f"under its rules the problem has up to {scientific(needs.states)} states, and at most "
            f"{MOST_LISTED:,} can be listed"
        )
    return (
        f"the problem has {scientific(needs.states)} states"
        + (f" ({needs.states:,})" if 10**9 <= needs.states < 10**18 else "")
        + f" and needs {scientific(-(-needs.bytes // GB))} GB, but the memory limit "
        f"is {memory_limit(limit_gb) / GB:.1f} GB"
    )


def require_fit(problem: Problem, limit_gb: float | None) -> None:
    if not fits(problem, limit_gb):
        reason = why_too_large(problem, limit_gb)
        raise TooLargeError(f"method=exact: {reason}; use the search instead (method=ucbrb2)")

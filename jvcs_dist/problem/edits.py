"""Changes a problem by overrides: `edit.PATH` sets any value, and `scale.NAME` multiplies many."""

from collections.abc import Iterator, Mapping
from math import isfinite
from typing import Annotated, Any, get_args, get_origin

from pydantic import BaseModel

from jvcs_dist.problem.schema import Problem
from jvcs_dist.problem.sections import suggest
from jvcs_dist.problem.validation import validate
from jvcs_dist.support.errors import InputError

EDIT_GROUPS = ("edit", "scale")
# Each factor's sections of the file, with the key that it multiplies in each entry.
SCALES = {
    "verification_cost": {"verifications": "cost", "setups": "cost"},
    "failure_cost": {"verifications": "failure_cost"},
    "correction_cost": {"corrections": "cost"},
    "revenue": {"targets": "revenue"},
    "loss": {"targets": "loss"},
    "duration": dict.fromkeys(("verifications", "corrections", "setups"), "duration"),
}
_OTHER_MEASURE = {"success": "likelihood_ratio", "likelihood_ratio": "success"}  # of a repair

Place = tuple[str | int, ...]  # keys and list indices, from the top of the problem file


def is_edit(key: str) -> bool:
    return key.partition(".")[0] in EDIT_GROUPS


def apply_edits(problem: Problem, overrides: Mapping[str, Any]) -> tuple[Problem, dict[str, Any]]:
    """The problem under the `edit.` and `scale.` keys among these, and the keys that are left.

    A mapping is merged into what is there, and None removes a key. Factors apply after edits.
    Only the end result must be valid, so several edits can together add an activity.
    """
    edits = edits_in(overrides)
    others = {key: value for key, value in overrides.items() if not is_edit(key)}
    values = {key: value for key, value in edits.items() if key.startswith("edit.")}
    factors = {key: value for key, value in edits.items() if key not in values}
    if values:
        problem = _edited(problem, values)
    if factors:
        problem = _scaled(problem, factors)
    return problem, others


def edits_in(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The edits and factors among these, which may be nested, each under its dotted name."""
    edits: dict[str, Any] = {}
    for key, value in overrides.items():
        if not is_edit(key) or (key in EDIT_GROUPS and value in (None, {})):
            continue
        if isinstance(value, Mapping) and value:
            edits |= edits_in({f"{key}.{name}": inner for name, inner in value.items()})
        elif key in EDIT_GROUPS:
            raise InputError(
                f"{key}: say what to change, as in edit.rules.faults=lasting or scale.revenue=2"
            )
        else:
            edits[key] = value
    return edits


def _edited(problem: Problem, values: Mapping[str, Any]) -> Problem:
    content, added = problem.model_dump(), dict[str, InputError]()
    written: set[Place] = set()
    for key, value in values.items():
        try:
            places = list(_places(Problem, content, key.split(".")[1:]))
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        # With dots in names a path can have several readings: take one that names what is there.
        place = min(places, key=lambda place: (len(place) - _reach(content, place)[0], -len(place)))
        depth, holder = _reach(content, place)
        if depth < len(place) and isinstance(holder, dict):
            name, section = str(place[depth]), ".".join(map(str, place[:depth]))
            unknown = InputError(f"{key}: {section} has no {name!r}; {suggest(name, holder)}")
            if value is None:
                raise unknown
            if depth == 1:
                added[f"{section}.{name}"] = unknown
        if depth < len(place) and value is None:
            continue  # it is not there as it is
        _put(content, place, _as_in_a_file(value))
        if value is not None:
            written.add(place)
    _drop_other_measures(content, written)
    try:
        return validate(Problem, content, _named(values))
    except InputError as error:
        # A name that is new, and does not make a whole entry, is more likely a misspelt one.
        for entry, unknown in added.items():
            if (
                f": {entry}" in str(error)
                and sum(k.startswith(f"edit.{entry}.") for k in values) < 2
            ):
                raise unknown from None
        raise


def _drop_other_measures(content: dict[str, Any], written: set[Place]) -> None:
    """Each model of faults prefers one of a repair's success and its likelihood ratio. So that an
    edit of either takes effect under both, the one that was not edited then follows from it."""
    for place in written:
        if len(place) == 3 and place[0] == "corrections" and place[2] in _OTHER_MEASURE:
            other = _OTHER_MEASURE[str(place[2])]
            depth, fix = _reach(content, place[:2])
            if depth == 2 and isinstance(fix, dict) and (*place[:2], other) not in written:
                fix.pop(other, None)


def _scaled(problem: Problem, factors: Mapping[str, Any]) -> Problem:
    content = problem.model_dump()
    for key, factor in factors.items():
        name = key.removeprefix("scale.")
        if name not in SCALES:
            raise InputError(f"{key}: unknown key; {suggest(name, SCALES)}")
        if factor is None:
            continue
        if (multiplier := _factor(key, factor)) == 1:
            continue
        for section, field in SCALES[name].items():
            for entry in content[section].values():
                # To 15 digits, 1.1 times 3,300 is the 3,630 that a person would write.
                entry[field] = float(f"{entry[field] * multiplier:.15g}")
    return validate(Problem, content, _named(factors))


def _factor(key: str, given: Any) -> float:
    try:
        factor = float(str(given))
    except ValueError:
        factor = -1.0
    if not isfinite(factor) or factor < 0:
        raise InputError(f"{key}: a factor is a number from 0, such as 1.5; found {given!r}")
    return factor


def _named(edits: Mapping[str, Any]) -> str:
    shown = [f"{key}={'null' if value is None else value}"[:100] for key, value in edits.items()]
    return "with " + " ".join(shown[:4]) + (" ..." if len(shown) > 4 else "")


def _places(kind: Any, held: Any, parts: list[str]) -> Iterator[Place]:
    """Each reading of a dotted path, in a value of this type. Raises where there is none."""
    if not parts:
        yield ()
        return
    kind, first = _container(kind), parts[0]
    if kind is None:
        raise InputError(f"{first!r} follows a key that holds one value; leave it out")
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        if first not in kind.model_fields:
            raise InputError(f"unknown key {first!r}; {suggest(first, kind.model_fields)}")
        inner = held.get(first) if isinstance(held, dict) else None
        for rest in _places(kind.model_fields[first].annotation, inner, parts[1:]):
            yield first, *rest
    elif get_origin(kind) is list:
        size = len(held) if isinstance(held, list) else 0
        if first not in map(str, range(size)):
            indices = f"an index from 0 to {size - 1}, or " if size else ""
            raise InputError(f"the list has no item {first!r}; give {indices}a whole list: [a,b]")
        for rest in _places(get_args(kind)[0], held[int(first)], parts[1:]):
            yield int(first), *rest
    else:
        yield from _named_places(get_args(kind)[1], held if isinstance(held, dict) else {}, parts)


def _named_places(kind: Any, held: dict[str, Any], parts: list[str]) -> Iterator[Place]:
    """As `_places`, where the next key is a user's name and may itself have dots."""
    names = {".".join(parts[:length]): parts[length:] for length in range(1, len(parts) + 1)}
    places: list[Place] = []
    errors = []
    for name, rest in reversed(names.items()):
        if name in held or rest or _container(kind) is None:
            try:
                places += [(name, *inner) for inner in _places(kind, held.get(name), rest)]
            except InputError as error:
                if name in held:
                    errors.append(error)
    if errors and not places:
        raise errors[0]
    yield from places or [tuple(parts)]


def _container(kind: Any) -> Any:
    """The record, list or mapping that a value of this type may be."""
    if get_origin(kind) in (list, dict) or (isinstance(kind, type) and issubclass(kind, BaseModel)):
        return kind
    options = get_args(kind)[:1] if get_origin(kind) is Annotated else get_args(kind)
    return next(filter(None, map(_container, options)), None)


def _reach(content: Any, place: Place) -> tuple[int, Any]:
    """How many of these keys are there, and what the last of those holds."""
    for depth, key in enumerate(place):
        if not (isinstance(content, list) or (isinstance(content, dict) and key in content)):
            return depth, content
        content = content[key]  # type: ignore[index]
    return len(place), content


def _put(content: Any, place: Place, value: Any) -> None:
    for key in place[:-1]:
        if isinstance(content, dict) and not isinstance(content.get(key), dict | list):
            content[key] = {}
        content = content[key]
    if value is None:
        del content[place[-1]]
    else:
        content[place[-1]] = value


def _as_in_a_file(value: Any) -> Any:
    """There every value is text, and the schema decides what is a number and what a name."""
    if isinstance(value, Mapping):
        return {str(key): _as_in_a_file(inner) for key, inner in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_as_in_a_file(item) for item in value]
    if isinstance(value, bool):
        return str(value).lower()
    return None if value is None else str(value)

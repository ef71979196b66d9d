"""Turns pydantic's findings into one message that names the place and the mend."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from jvcs_dist.problem.sections import suggest
from jvcs_dist.support.errors import InputError

Model = TypeVar("Model", bound=BaseModel)
Place = Sequence[str]
_NOT_KEYS = ("[number]", "[rows]", "[name]", "[names]", "[key]")  # unions' tags, and pydantic's own


def validate(
    model: type[Model],
    data: Any,
    source: str,
    line_of: Callable[[Place], int | None] = lambda _: None,
) -> Model:
    """Build `model` from plain data, or raise InputError that begins with `source`."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        # A misspelt key also shows as a missing one: the unknown key is the better clue.
        finding = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    place = [str(part) for part in finding["loc"] if part not in _NOT_KEYS]
    if finding["type"] == "extra_forbidden":
        message = f"unknown key; {suggest(place[-1], _keys_at(model, place[:-1]))}"
    elif finding["type"] == "missing":
        message = "this key is missing; add it"
    elif finding["type"] == "value_error":
        message = str(finding["ctx"]["error"])
    elif finding["type"] in ("model_type", "dict_type"):
        message = f"expected keys with values, found {_brief(finding['input'])}"
    else:
        message = f"{finding['msg'].removeprefix('Input ')}, found {_brief(finding['input'])}"
    # A check of the whole record has no place of its own, and starts its message with one.
    line = line_of(place or message.partition(": ")[0].split("."))
    parts = [f"{source}, line {line}" if line else source, ".".join(place), message]
    raise InputError(": ".join(filter(None, parts)))


def _brief(value: Any) -> str:
    text = "nothing" if value in ("", None) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _keys_at(model: type[BaseModel], place: Place) -> list[str]:
    for key in place:
        if field := model.model_fields.get(key):
            model = _model_in(field.annotation) or model
    return list(model.model_fields)


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)

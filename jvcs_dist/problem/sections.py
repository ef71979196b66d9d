"""The kinds of value and of section that problems and settings are made of."""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from functools import partial
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from jvcs_dist.problem.numbers import marked_number

_MAY_BE_BLANK = {
    "parents",
    "verifications",
    "corrections",
    "rules",
    "start",
    "results",
    "events",
    "after",
    "setups",
    "limits",
}


def _printable(name: str) -> str:
    if re.search(r"[\x00-\x1f\x7f-\x9f]", name):
        raise ValueError(f"the name {name!r} has a control character; remove it")
    return name


Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_printable)]
Probability = Annotated[
    float,
    Field(ge=0, le=1, allow_inf_nan=False),
    BeforeValidator(partial(marked_number, percent=True)),
]
Money = Annotated[
    float,
    Field(ge=0, le=1e18, allow_inf_nan=False),
    BeforeValidator(partial(marked_number, percent=False)),
]
Duration = Money  # in any one unit of time
Names = Annotated[
    Annotated[Name, Tag("[name]")] | Annotated[list[Name], Field(min_length=1), Tag("[names]")],
    Discriminator(lambda value: "[names]" if isinstance(value, list | tuple) else "[name]"),
    AfterValidator(lambda names: names[0] if isinstance(names, list) and not names[1:] else names),
]
PassTable = Annotated[
    Annotated[Probability, Tag("[number]")] | Annotated[dict[str, Probability], Tag("[rows]")],
    Discriminator(lambda value: "[rows]" if isinstance(value, Mapping) else "[number]"),
]


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or some of them."""
    known = list(known)
    if close := get_close_matches(name, known, n=1):
        return f"did you mean {close[0]!r}?"
    if not known:
        return "there are none"
    return "choose from " + ", ".join(known[:12]) + (", ..." if len(known) > 12 else "")


class Frozen(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Section(Frozen):
    @model_validator(mode="before")
    @classmethod
    def _drop_blanks(cls, data: Any) -> Any:
        """`parents:` with nothing after it means what leaving the key out does."""
        if not isinstance(data, Mapping):
            return data
        blank = ("", "~", "null", None)
        return {key: v for key, v in data.items() if key not in _MAY_BE_BLANK or v not in blank}

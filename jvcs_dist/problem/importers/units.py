"""The units that a heading or a cell may name, such as $k, MEUR, % or hours."""

import re
import unicodedata
from collections.abc import Mapping
from decimal import Decimal
from itertools import combinations
from typing import NamedTuple

from jvcs_dist.support.errors import InputError

# The codes that each sign may stand for.
_SIGNS = {
    "$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "MXN", "BRL"),
    "€": ("EUR",),
    "£": ("GBP",),
    "¥": ("JPY", "CNY"),
    "₹": ("INR",),
    "₽": ("RUB",),
    "₩": ("KRW",),
}
_CODES = [code for codes in _SIGNS.values() for code in codes]
_CODES += ["CHF", "SEK", "NOK", "DKK", "PLN", "CZK", "HUF", "ZAR", "ILS", "AED", "TWD"]
_SPELT = {"US$": "USD", "CA$": "CAD", "C$": "CAD", "AU$": "AUD", "A$": "AUD", "NZ$": "NZD"}
_SPELT |= {"HK$": "HKD", "S$": "SGD", "R$": "BRL", "RMB": "CNY", "YEN": "JPY"}
_SPELT |= {"DOLLARS": "$", "DOLLAR": "$", "EUROS": "EUR", "EURO": "EUR", "POUNDS": "GBP"}
CURRENCY = re.compile(
    "|".join(
        rf"\b{re.escape(name)}" if name.endswith("$") and len(name) > 1 else re.escape(name)
        for name in (*_SPELT, *_CODES, *_SIGNS)
    ),
    re.I,
)


def _by_word(scales: dict[str, str]) -> dict[str, Decimal]:
    return {word: Decimal(scale) for words, scale in scales.items() for word in words.split()}


_MONEY = _by_word(
    {
        "k thousand thousands 000 000s 1000 1000s x1000 tsd": "1e3",
        "m mm mn mio million millions": "1e6",
        "b bn billion billions mrd": "1e9",
    }
)
_CHANCE = _by_word(
    {"% percent pct percentage 0100 0100%": "0.01", "‰": "0.001", "ppm": "1e-6", "01 0to1": "1"}
)
_TIMES = {
    word: words.split()[0]
    for words in (
        "seconds second secs sec s",
        "minutes minute mins min",
        "hours hour hrs hr h",
        "shifts shift",
        "days day d",
        "workdays workday workingdays",
        "weeks week wks wk w",
        "months month",
        "years year",
    )
    for word in words.split()
}
# A day may have 8 hours or 24, and a week 5 days or 7, so only these convert.
SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600}
_REMARKS = re.compile(
    r"\b(in|of|optional|required|if any|each|total|est|estimated?|approx|probability|chance|"
    r"fraction|number|count|max|per (run|test|attempt|repair|unit))\b",
    re.I,
)


class Unit(NamedTuple):
    scale: Decimal = Decimal(1)
    name: str = ""  # a currency, or a unit of time


NO_UNIT = Unit()


def read_unit(text: str, kind: str) -> Unit | None:
    """The unit of money, chance or time that the text names, or None if that is not plain."""
    text = _REMARKS.sub(" ", unicodedata.normalize("NFKC", text).replace("_", " "))
    currencies = {currency_named(name) for name in CURRENCY.findall(text)}
    word = re.sub(r"[^\w%‰/]", "", CURRENCY.sub("", text).replace("\xd7", "x")).strip("/")
    if kind == "money" and len(currencies) <= 1:
        scale = _MONEY.get(word.lower()) if word else Decimal(1)
        return Unit(scale, "".join(currencies)) if scale else None
    if currencies:
        return None
    if kind == "chance" and word.lower() in _CHANCE:
        return Unit(_CHANCE[word.lower()])
    if kind == "time" and word.lower() in _TIMES:
        return Unit(name=_TIMES[word.lower()])
    return None if word else NO_UNIT


def currency_named(text: str) -> str:
    return _SPELT.get(text.upper(), text.upper())


def require_one_currency(places: Mapping[str, str], place: str) -> None:
    """`places` says where each currency is named. A sign agrees with any code it may stand for."""
    for one, other in combinations(places, 2):
        if one not in _SIGNS.get(other, ()) and other not in _SIGNS.get(one, ()):
            raise InputError(
                f"{place}: {one} ({places[one]}) and {other} ({places[other]}) differ in currency; "
                "use one"
            )


def names_a_scale(text: str) -> bool:
    """Whether a sentence has words such as 'in $k' or 'in thousands'."""
    words = re.split(r"[\s,;.:()]+", text[:500])
    found = [read_unit(word, "money") for word in words if len(word) > 1 and not word.isdecimal()]
    return any(unit and unit.scale != 1 for unit in found)

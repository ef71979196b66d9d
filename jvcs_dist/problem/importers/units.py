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
    "₺": ("TRY",),
    "₪": ("ILS",),
    "zł": ("PLN",),
    "Kč": ("CZK",),
    "kr": ("SEK", "NOK", "DKK"),
}
_CODES = [code for codes in _SIGNS.values() for code in codes]
_CODES += ["CHF", "HUF", "ZAR", "AED", "TWD"]
_SPELT = {"US$": "USD", "CA$": "CAD", "C$": "CAD", "AU$": "AUD", "A$": "AUD", "NZ$": "NZD"}
_SPELT |= {"HK$": "HKD", "S$": "SGD", "R$": "BRL", "RMB": "CNY", "YEN": "JPY"}
_SPELT |= {"DOLLARS": "$", "DOLLAR": "$", "EUROS": "EUR", "EURO": "EUR", "POUNDS": "GBP"}
_NAMES = {name.upper(): name for name in (*_CODES, *_SIGNS)} | _SPELT
CURRENCY = re.compile(
    "|".join(
        # There is no S$ in thousands$, and no kr in kRUB.
        r"\b" * (name.endswith("$") and len(name) > 1) + re.escape(name) + r"\b" * (name == "kr")
        for name in (*_SPELT, *_CODES, *_SIGNS)
    )
    + "|[\u20a0-\u20c0฿]",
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
# Failures in an hour. A year has 8,760 hours, as in a fault tree.
_RATE = _by_word({"fit fits": "1e-9", "fpmh": "1e-6"})
_PER = re.compile(
    r"(?:f|failures?|1)?(?:/|per)(?:(?:10|1e)([369])|1(0*)|(\w*?))(h|hr|hour|y|yr|year)s?"
)
# A day may have 8 hours or 24, and a week 5 days or 7, so only these convert.
SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600}
_REMARKS = re.compile(
    r"\b(in|of|optional|required|if any|each|total|est|estimated?|approx|probability|chance|"
    r"fraction|number|count|max|per (run|test|attempt|repair|unit))\b",
    re.I,
)


class UnitOfMeasure(NamedTuple):
    scale: Decimal = Decimal(1)
    name: str = ""  # a currency, a unit of time, or PER_HOUR


NO_UNIT = UnitOfMeasure()
PER_HOUR = "per hour"


def read_unit(text: str, kind: str) -> UnitOfMeasure | None:
    """The unit of that kind of quantity that the text names, or None if that is not plain."""
    text = _REMARKS.sub(" ", unicodedata.normalize("NFKC", text).replace("_", " "))
    text = re.sub(r"\bT(?=€|EUR|CHF)", "k", text)  # German for thousands; $T may be trillions
    currencies = {currency_named(name) for name in CURRENCY.findall(text)}
    word = re.sub(r"[^\w%‰/]", "", CURRENCY.sub("", text).replace("\xd7", "x")).lower()
    if kind == "rate" and not currencies and (rate := _per_hour(word)):
        return UnitOfMeasure(rate, PER_HOUR)
    word = word.strip("/")
    if kind == "money" and len(currencies) <= 1:
        scale = _MONEY.get(word) if word else Decimal(1)
        return UnitOfMeasure(scale, "".join(currencies)) if scale else None
    if currencies:
        return None
    if kind in ("chance", "rate") and word in _CHANCE:
        return UnitOfMeasure(_CHANCE[word])
    if kind == "time" and word in _TIMES:
        return UnitOfMeasure(name=_TIMES[word])
    return None if word else NO_UNIT


def _per_hour(word: str) -> Decimal | None:
    """From a word such as fit, /h, permillionhours or /106h, which was typed as /10^6 h."""
    if not (found := _PER.fullmatch(word)):
        return _RATE.get(word)
    power, zeros, multiple, time = found.groups()
    # Without its case, Mh and mh are alike, but no one counts failures in millihours.
    many = _MONEY.get(multiple) if multiple else 10 ** int(power or len(zeros or ""))
    return 1 / Decimal(many * (8760 if time[0] == "y" else 1)) if many else None


def currency_named(text: str) -> str:
    return _NAMES.get(text.upper(), text.upper())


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

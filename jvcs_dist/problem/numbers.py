"""Numbers as people type them: $1,000, 1.000,50 €, 90%, 2e4."""

import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

_CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₹₽₩]|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|SEK|NOK|DKK|PLN|INR)"
_FORM = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{_CURRENCY})? ?(?P<inner_sign>-?)"
    rf"(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.,])?)(?P<exponent>[eE][-+]?\d{{1,3}})?"
    rf" ?(?P<after>{_CURRENCY}|%)?"
)


class Reading(NamedTuple):
    values: dict[str, float]  # by decimal mark, '.' or ',': those under which it is a number
    unit: str  # a currency, '%' or nothing


def read_number(text: str) -> Reading:
    text = unicodedata.normalize("NFKC", text).strip()
    text = text.replace("\u2212", "-").replace("\u2019", "'")
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = "-" + text[1:-1]
    if len(text) > 60 or not (form := _FORM.fullmatch(text)):
        return Reading({}, "")
    unit, values = form["before"] or form["after"] or "", {}
    for mark, group in ((".", ","), (",", ".")):
        grouped = rf"[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
        if parts := re.fullmatch(rf"({grouped}|\d*)(?:[{mark}](\d*))?", form["digits"]):
            whole = re.sub(r"\D", "", parts[1])
            number = Decimal(f"0{whole}.{parts[2] or 0}{form['exponent'] or ''}")
            number /= 100 if form["after"] == "%" else 1
            values[mark] = float(-number if "-" in form["sign"] + form["inner_sign"] else number)
    return Reading(values, unit)


def marked_number(value: object, percent: bool) -> object:
    """For a problem file, whose decimal mark is the point: 90% as a chance, $1,000 as money."""
    if isinstance(value, bool):
        raise ValueError(f"should be a number, found {value}")
    if isinstance(value, str) and value.strip("0123456789."):
        values, unit = read_number(value)
        if unit and (unit == "%") == percent and "." in values:
            if len(set(values.values())) > 1 and unit not in ("$", "£", "%"):
                raise ValueError(f"{value!r} may be {values['.']:g} or {values[',']:g}; write one")
            return values["."]
        if "," in value and values:
            raise ValueError(f"the comma in {value!r} is unclear; write 1500 or 1.5, with no comma")
    return value

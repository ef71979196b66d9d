"""What a workbook's cell shows under its number format, such as #,##0 "T€" or 0.0%."""

import math
import operator
import re
from decimal import ROUND_HALF_UP, Decimal, localcontext
from functools import lru_cache

_TOKEN = re.compile(r'(?is)"[^"]*"?|[\\_*].|\[[^\]]*\]|General|Standard|E[-+]|.')
_IN_NUMBER = re.compile(r"(?i)[\d#?.,/]|General|Standard|E[-+]")
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *([-+]?\d*\.?\d+(?:[eE][-+]?\d+)?) *\]")
_COMPARE = {"<": operator.lt, "<=": operator.le, "=": operator.eq}
_COMPARE |= {">": operator.gt, ">=": operator.ge, "<>": operator.ne}
_DIGITS = ("0", "#", "?")
_GENERAL = ("general", "standard")


class CellNumber(str):
    """A number as its cell shows it."""

    exact: str  # the same with no rounding and no groups, and with a decimal point
    divisor: int  # by which its format divides what is stored, as #,##0, does


def is_date(code: str) -> bool:
    bare = "".join(token for token in _TOKEN.findall(code) if len(token) == 1 or token.isalpha())
    return bool(re.search("[dmyhs]", bare, re.I)) and not re.search(
        "(?i)[0#]|General|Standard", bare
    )


def show_text(text: str, code: str) -> str:
    section = _sections(code)[-1]
    return "".join(text if t == "@" else _literal(t) for t in section) if "@" in section else text


def show_number(value: float, code: str) -> str:
    """A number that its format hides, or a 0 that it shows as a dash, is given plainly."""
    sign, section = _section_for(value, code)
    places = [at for at, token in enumerate(section) if token.lower() in (*_DIGITS, *_GENERAL)]
    words = "".join(_literal(token) for token in section if token not in _DIGITS)
    if not math.isfinite(value):
        return str(value)
    if "0" not in section and (not (places or words.strip()) or (not value and "-" in words)):
        return show_number(value, "General")
    if not places:
        return sign + words
    first, end = places[0] - (section[: places[0]][-1:] == ["."]), places[-1] + 1
    while end < len(section) and _IN_NUMBER.fullmatch(section[end]):
        end += 1
    pattern = section[first:end]
    divisor = 1000 ** sum(map(len, re.findall(r",+(?=\.|$)", "".join(pattern))))
    number = Decimal(repr(abs(value)).removesuffix(".0")) * 100 ** ("%" in section) / divisor
    before, after = ("".join(map(_literal, part)) for part in (section[:first], section[end:]))
    with localcontext(rounding=ROUND_HALF_UP):
        digits = _digits(number, pattern)
    shown = CellNumber(f"{sign}{before}{digits}{after}".strip())
    shown.exact, shown.divisor = f"{sign}{before}{number}{after}".strip(), divisor
    # With other signs among its digits, as in 00-00, it is text.
    among = "".join(_literal(token) for token in pattern if not _IN_NUMBER.fullmatch(token))
    return str(shown) if among.strip(" '\xa0\u202f\u2019") else shown


@lru_cache(256)
def _sections(code: str) -> list[list[str]]:
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        sections.append([]) if token == ";" else sections[-1].append(token)
    return sections


def _section_for(value: float, code: str) -> tuple[str, list[str]]:
    """The sign to put in front, and the first section whose condition holds."""
    sections = [section for section in _sections(code) if "@" not in section][:3]
    usual = {2: ["[>=0]", "[<0]"], 3: ["[>0]", "[<0]", ""]}.get(len(sections), [""])
    if len(sections) == 2 and any(map(_CONDITION.match, sections[0])):
        usual[1] = ""
    minus = "-" * (value < 0)
    for section, implied in zip(sections, usual, strict=False):
        found = next(filter(None, map(_CONDITION.match, [*section, implied])), None)
        if not found:
            return minus, section
        if _COMPARE[found[1]](value, float(found[2])):
            return "" if found[1] == "<" and float(found[2]) <= 0 else minus, section
    return minus, ["General"]


def _literal(token: str) -> str:
    if token[0] == "[":  # a colour, a condition or a locale, which may have a currency
        return token[2:-1].partition("-")[0] if token[1:2] == "$" else ""
    return {'"': token.strip('"'), "\\": token[1:], "_": " ", "*": ""}.get(token[0], token)


def _digits(number: Decimal, pattern: list[str]) -> str:
    if "/" in pattern or pattern[0].lower() in _GENERAL:
        return f"{float(number):.15g}"
    point = pattern.index(".") if "." in pattern else len(pattern)
    decimals = re.split("[Ee]", "".join(t for t in pattern[point:] if t in _DIGITS or t[0] in "Ee"))
    if any(token.upper() in ("E+", "E-") for token in pattern):
        return f"{float(number):.{len(decimals[0])}E}"
    whole, _, fraction = f"{number:.{len(decimals[0])}f}".partition(".")
    fraction = fraction.rstrip("0").ljust(len(decimals[0].rstrip("#?")), "0")
    places = [token for token in pattern[:point] if token != ","]
    whole = whole.lstrip("0").zfill(places.count("0"))
    if re.search(",[0#?]", "".join(pattern[:point])):
        return re.sub(r"\B(?=(\d{3})+$)", ",", whole) + f".{fraction}" * bool(fraction)
    filled = ""
    for token in reversed(places):
        whole, last = (whole[:-1], whole[-1:]) if token in _DIGITS else (whole, _literal(token))
        filled = last + filled
    return whole + filled + f".{fraction}" * bool(fraction)

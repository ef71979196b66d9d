"""The values of Open-PSA's expressions. A random deviate stands for its mean."""

import math
import operator
from collections.abc import Callable
from functools import cache, reduce
from statistics import fmean
from typing import NamedTuple
from xml.etree.ElementTree import Element

from jvcs_dist.problem.importers.network import Warn
from jvcs_dist.problem.importers.readers.psa_names import Names, Scope, content
from jvcs_dist.support.errors import InputError

_YEAR = 8760.0  # hours
_TO_HOURS = {"hours": 1.0, "hours-1": 1.0, "years": _YEAR, "years-1": 1 / _YEAR, "fit": 1e-9}
_TIMES = ("hours", "years")  # the other units are those of rates


def _exponential(rate: float, time: float) -> float:
    return -math.expm1(-rate * time)


def _repairable(on_demand: float, rate: float, repair_rate: float, time: float) -> float:
    settled = _exponential(rate + repair_rate, time)
    return on_demand * (1 - settled) + rate / (rate + repair_rate or 1) * settled


def _weibull(scale: float, shape: float, shift: float, time: float) -> float:
    return -math.expm1(-math.pow(max(time - shift, 0) / scale, shape))


def _periodic_test(rate: float, period: float, first_test: float, time: float) -> float:
    """The form in which tests and repairs take no time."""
    if time > first_test:
        time = (time - first_test) % period or period
    return _exponential(rate, time)


def _folded(operation: Callable[[float, float], float]) -> Callable[..., float]:
    return lambda *terms: reduce(operation, terms)


_OPERATIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("exp", "log", "log10", "sqrt", "ceil", "floor")},
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    **{name: getattr(math, name) for name in ("sinh", "cosh", "tanh", "pow")},
    **{name: getattr(operator, name) for name in ("neg", "abs", "eq", "lt", "gt")},
    **{name: _folded(getattr(operator, name)) for name in ("add", "sub", "mul")},
    "div": _folded(operator.truediv),
    "min": _folded(min),
    "max": _folded(max),
    "mean": lambda *terms: fmean(terms),
    "mod": math.fmod,
    "pi": lambda: math.pi,
    "df": operator.ne,
    "leq": operator.le,
    "geq": operator.ge,
    "not": operator.not_,
    "and": lambda *terms: all(terms),
    "or": lambda *terms: any(terms),
    "uniform-deviate": lambda low, high: (low + high) / 2,
    "normal-deviate": lambda mean, deviation: mean,
    # With two arguments, they are those of the logarithm's normal distribution.
    "lognormal-deviate": lambda a, b, level=None: math.exp(a + b * b / 2) if level is None else a,
    "gamma-deviate": operator.mul,
    "beta-deviate": lambda alpha, beta: alpha / (alpha + beta),
}
# Each with the positions of its rates and times.
_BUILT_INS: dict[str, tuple[Callable[..., float], tuple[int, ...]]] = {
    "exponential": (_exponential, (0, 1)),
    "GLM": (_repairable, (1, 2, 3)),
    "Weibull": (_weibull, (0, 2, 3)),
    "periodic-test": (_periodic_test, (0, 1, 2, 3)),
}


class _Value(NamedTuple):
    number: float
    unit: str = ""  # of a rate or a time, where the file declares one

    @property
    def is_hourly(self) -> bool:
        return _TO_HOURS.get(self.unit, 1) == 1

    def to(self, unit: str) -> "_Value":
        """The same rate or time in this unit. A bare number is taken to be in it."""
        if unit not in _TO_HOURS or unit == self.unit:
            return self
        if self.unit and (unit in _TIMES) != (self.unit in _TIMES):
            raise InputError(f"a value in {self.unit} is used as one in {unit}; mend the unit")
        return _Value(self.number * (_TO_HOURS[self.unit or unit] / _TO_HOURS[unit]), unit)


def truth(element: Element, place: str) -> bool:
    if (text := element.get("value", "").lower()) not in ("true", "false", "1", "0"):
        raise InputError(f"{place} has the constant {text[:20]!r}; write true or false")
    return text in ("true", "1")


class Calculator:
    def __init__(self, parameters: Names, mission_time: float | None, warn: Warn) -> None:
        self._parameters, self._mission_time = parameters, mission_time
        self._warn, self._place = cache(warn), ""  # each warning once
        self._known: dict[str, _Value] = {}
        self.needed_mission_time = False

    def chance(self, holder: Element, scope: Scope, place: str) -> float:
        """The value of the one expression in `holder`, which must be a probability."""
        self._place = place
        try:
            value = self._inside(holder, scope)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        except RecursionError:
            raise InputError(f"{place}: its parameters form a loop, or nest too deeply") from None
        if not value.is_hourly:
            raise InputError(f"{place} is in {value.unit}; give a probability, or <exponential>")
        if not 0 <= value.number <= 1:
            raise InputError(f"{place} has the probability {value.number:g}; give one from 0 to 1")
        return value.number

    def _inside(self, holder: Element, scope: Scope) -> _Value:
        if len(expressions := content(holder)) != 1:
            raise InputError(f"<{holder.tag}> has {len(expressions)} expressions; give it one")
        return self._value(expressions[0], scope)

    def _value(self, element: Element, scope: Scope) -> _Value:
        kind = element.tag
        try:
            if kind in ("float", "int"):
                return _Value(float(element.get("value", "")))
            if kind in ("bool", "constant"):
                return _Value(float(truth(element, "it")))
            if kind == "parameter":
                return self._parameter(element, scope)
            if kind in ("system-mission-time", "mission-time"):
                return self._time(element.get("unit", "hours"))
            if kind in ("ite", "switch"):
                return self._choice(element, scope)
            if kind == "histogram":
                return self._histogram(element, scope)
            if kind not in _OPERATIONS and kind not in _BUILT_INS:
                raise InputError(f"cannot read <{kind[:60]}>; give a number in its place")
            return _apply(kind, [self._value(inner, scope) for inner in element])
        except InputError:
            raise
        except TypeError:
            mend = "give the right number, or a probability in its place"
            raise InputError(
                f"cannot read <{kind}> with {len(element)} arguments; {mend}"
            ) from None
        except (ArithmeticError, ValueError) as error:
            raise InputError(f"<{kind}> has no value ({str(error)[:80]}); mend it") from None

    def _parameter(self, reference: Element, scope: Scope) -> _Value:
        name = reference.get("name", "")
        if (found := self._parameters.find(name, scope)) is None:
            raise InputError(
                f"the parameter {name[:200]!r} is not defined; define it, or name the file of the "
                "data after the tree"
            )
        if found.key not in self._known:
            value = self._inside(found.element, found.scope)
            self._known[found.key] = value.to(found.element.get("unit", ""))
        value = self._known[found.key].to(reference.get("unit", ""))
        if not value.is_hourly:
            self._warn(
                f"its values in {value.unit} are converted to hours, which SCRAM does not do"
            )
        return value

    def _time(self, unit: str) -> _Value:
        if self._mission_time is None:
            raise InputError("it depends on the mission time; give that with --mission-time HOURS")
        self.needed_mission_time = True
        return _Value(self._mission_time, "hours").to(unit)

    def _choice(self, element: Element, scope: Scope) -> _Value:
        *cases, otherwise = element
        for condition, outcome in [cases] if element.tag == "ite" else cases:
            if self._value(condition, scope).number:
                return self._value(outcome, scope)
        return self._value(otherwise, scope)

    def _histogram(self, element: Element, scope: Scope) -> _Value:
        """Each bin has its upper bound and a height: a value by the standard, or else a weight."""
        first, *bins = element
        start = low = self._value(first, scope).number
        area = moment = weight = 0.0
        for own in bins:
            high, height = (self._value(inner, scope).number for inner in own)
            area += (high - low) * height
            moment, weight, low = moment + (low + high) / 2 * height, weight + height, high
        mean = area / (low - start)
        if weight and not math.isclose(mean, moment / weight):
            self._warn(
                f"{self._place}: its histogram has the mean {mean:.6g} by the standard, but SCRAM "
                f"reads the heights as weights and finds {moment / weight:.6g}; if that is meant, "
                "give that number in its place"
            )
        return _Value(mean)


def _apply(kind: str, arguments: list[_Value]) -> _Value:
    """The built-ins work in hours. Another unit is converted only where that leaves no doubt."""
    if kind == "exponential" and len(arguments) == 4:
        kind = "GLM"
    function, timed = _BUILT_INS.get(kind) or (_OPERATIONS[kind], ())
    if other := next((value.unit for value in arguments if not value.is_hourly), None):
        bare = [own for at, own in enumerate(arguments) if at in timed and not own.unit]
        if not timed or (other != "fit" and any(value.number for value in bare)):
            raise InputError(
                f"<{kind}> has a value in {other}, and it is not plain whether that is to be "
                "converted; give its rates and times in hours"
            )
    numbers = [value.number * _TO_HOURS.get(value.unit, 1) for value in arguments]
    return _Value(float(function(*numbers)))

"""Backward induction where a state is just its results and corrections, and so needs no index.

A state's place is its set of corrections, as a binary number over those not done at the start,
and its results, as a ternary number: digit v is 0 for a pass, 1 for a fail and 2 for no result.
Only the states that decide a verification are stored. The others are one step from them.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jvcs_dist.process.encoding import (
    DECLINE,
    PASSES,
    Model,
    correction_event,
    deciding_correction,
    event_ranges,
    has,
    is_done,
    masks,
    put,
    result_event,
    result_of,
    unpack,
)
from jvcs_dist.process.forgotten import ForgottenFaults, Lanes, load
from jvcs_dist.process.inference.circuit import (
    LANES,
    OWN_SCALE,
    bounded_exp,
    evaluate,
    rescale,
    share,
)
from jvcs_dist.process.rules import action_value, ending, may_correct, may_verify, offers_correction
from jvcs_dist.support.compiled.kernels import inlined, kernel, lowest_bit

_NO_RESULT = 2
_ENDS = -2  # in place of an action


class _Tables(NamedTuple):
    """R is 3 ** V, the number of sets of results, and F the corrections still to be done."""

    value: np.ndarray  # (2 ** F, R) float64
    action: np.ndarray  # (2 ** F, R) int8: the best verification, DECLINE or _ENDS
    free: np.ndarray  # (F,) int64: the corrections
    erased: np.ndarray  # (R, F) uint32: the results that remain after each of them
    legal: np.ndarray  # (R,) int64: a bit for each verification, then for each of `free`
    power: np.ndarray  # (V,) int64: 3 ** v
    weight: np.ndarray  # (R, 1 + targets) float64: of the results, then with each target passing
    scale: np.ndarray  # (R,) float64: of each row of those
    correcting: np.ndarray  # (R,) float64: the value when a correction is decided next
    confidence: np.ndarray  # (targets,) float64
    state: np.ndarray  # (words,) int64: the one in hand


class DenseSolution:
    """Solves a problem on construction, calling `step` after each set of corrections."""

    def __init__(self, model: Model, faults: ForgottenFaults, step: Callable[[], None]) -> None:
        self._model = model
        free = np.flatnonzero(~unpack(model.start)[event_ranges(model)[1]])
        results = 3**model.verifications
        self._tables = tables = _Tables(
            value=np.empty((2 ** len(free), results)),
            action=np.empty((2 ** len(free), results), np.int8),
            free=np.array(free, np.int64),
            erased=np.empty((results, len(free)), np.uint32),
            legal=np.zeros(results, np.int64),
            power=3 ** np.arange(model.verifications, dtype=np.int64),
            weight=np.empty((results, 1 + len(model.targets))),
            scale=np.empty(results),
            correcting=np.empty(results),
            confidence=np.empty(len(model.targets)),
            state=model.start & masks(model)[1],
        )
        lanes = faults.lanes(model)
        _tabulate_rules(model, tables)
        for corrections in reversed(range(2 ** len(free))):
            is_scaled = _weigh_results(model, lanes, tables, corrections)
            _induce(model, tables, corrections, is_scaled)
            step()

    def look_up(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The optimal values and actions of these states."""
        values, actions = np.empty(len(states)), np.empty(len(states), np.int64)
        _look_up(self._model, self._tables, states, values, actions)
        return values, actions


@kernel
def _tabulate_rules(model: Model, tables: _Tables) -> None:
    """What is erased and what is legal depend on the results alone, and so are asked only once."""
    state = tables.state
    for results in range(len(tables.erased)):
        tables.erased[results] = results
        rest = results
        for verification in range(model.verifications):
            rest, digit = divmod(rest, 3)
            for outcome in range(2):
                put(state, result_event(verification, outcome), digit == outcome)
            for position, correction in enumerate(tables.free):
                if has(model.erases[correction], result_event(verification, 0)):
                    cleared = (_NO_RESULT - digit) * tables.power[verification]
                    tables.erased[results, position] += cleared
        for verification in range(model.verifications):
            tables.legal[results] |= may_verify(model, state, verification) << verification
        for position, correction in enumerate(tables.free):
            bit = model.verifications + position
            tables.legal[results] |= may_correct(model, state, correction) << bit


@kernel
def _weigh_results(model: Model, lanes: Lanes, tables: _Tables, corrections: int) -> bool:
    """Infer the weights of complete sets of results, and return whether any needed a scale.
    `_induce` sums those of the others."""
    holds, scale, is_scaled = 1 + len(model.targets), 0.0, False
    state, jobs = tables.state, holds << model.verifications
    for position, correction in enumerate(tables.free):
        put(state, correction_event(model, correction), corrections >> position & 1 == 1)
    for first in range(0, jobs, LANES):
        for job in range(first, min(first + LANES, jobs)):
            failures, hold = divmod(job, holds)
            for verification in range(model.verifications):
                for outcome in range(2):
                    put(
                        state,
                        result_event(verification, outcome),
                        failures >> verification & 1 == outcome,
                    )
            load(lanes, job - first, state, hold - 1)
        evaluate(lanes.circuit, lanes.slots, False)
        for job in range(first, min(first + LANES, jobs)):
            failures, hold = divmod(job, holds)
            results = 0
            for verification in range(model.verifications):
                results += (failures >> verification & 1) * tables.power[verification]
            wanted = scale if hold else OWN_SCALE
            scale = rescale(lanes.circuit, lanes.slots, lanes.logs, job - first, wanted)
            tables.scale[results], is_scaled = scale, is_scaled or scale != 0
            tables.weight[results, hold] = lanes.slots[lanes.circuit.root, job - first]
    return is_scaled


@inlined
def _common_scale(tables: _Tables, first: int, second: int) -> tuple[float, float, float]:
    """What to multiply two rows of weights by, and the scale that they then share."""
    one, other = tables.scale[first], tables.scale[second]
    scale = max(one + math.log(tables.weight[first, 0]), other + math.log(tables.weight[second, 0]))
    return bounded_exp(one - scale), bounded_exp(other - scale), scale


@kernel
def _induce(model: Model, tables: _Tables, corrections: int, is_scaled: bool) -> None:
    """Solve one set of corrections. A new result lowers the number, so counting up is in order."""
    weight, value, state = tables.weight, tables.value[corrections], tables.state
    after_pass = tables.correcting if offers_correction(model, result_event(0, 0)) else value
    after_fail = tables.correcting if offers_correction(model, result_event(0, 1)) else value
    every = (1 << correction_event(model, 0)) - 1  # the results fit in the first word
    state[0] = state[0] & ~every | PASSES & every
    if_pass = if_fail = 1.0
    for results in range(len(value)):
        unknown = ~(state[0] | state[0] >> 1) & PASSES & every
        if unknown:
            power = tables.power[lowest_bit(unknown) >> 1]
            passes, fails = results - 2 * power, results - power
            if is_scaled:
                if_pass, if_fail, tables.scale[results] = _common_scale(tables, passes, fails)
            for hold in range(weight.shape[1]):
                weight[results, hold] = (
                    if_pass * weight[passes, hold] + if_fail * weight[fails, hold]
                )
        inverse = 1 / weight[results, 0] if weight[results, 0] > 0 else 0.0
        for target in range(len(model.targets)):
            tables.confidence[target] = weight[results, 1 + target] * inverse
        best, ends, _ = ending(model, state, tables.confidence)
        action = _ENDS if ends else DECLINE
        untried = 0 if ends else tables.legal[results] & (1 << model.verifications) - 1
        while untried:
            verification = lowest_bit(untried)
            untried &= untried - 1
            passes = results - 2 * tables.power[verification]
            fails = results - tables.power[verification]
            if is_scaled:
                if_pass, if_fail, _ = _common_scale(tables, passes, fails)
            worth = action_value(
                model,
                state,
                verification,
                share(if_pass * weight[passes, 0], if_fail * weight[fails, 0]),
                after_pass[passes],
                after_fail[fails],
            )
            if worth > best:
                best, action = worth, verification
        value[results], tables.action[corrections, results] = best, action
        tables.correcting[results] = _best_correction(model, tables, state, corrections, results)[0]

        # The lowest result goes from pass to fail, or from fail to none; all below it pass.
        lowest = state[0] & every & -(state[0] & every)
        below = (lowest if lowest & PASSES else lowest >> 1) - 1 & PASSES & every
        state[0] ^= lowest | (lowest & PASSES) << 1 | below


@inlined
def _best_correction(
    model: Model, tables: _Tables, state: np.ndarray, corrections: int, results: int
) -> tuple[float, int]:
    best, action = tables.value[corrections, results], DECLINE
    if tables.action[corrections, results] == _ENDS:
        return best, action
    undone = ~corrections & tables.legal[results] >> model.verifications
    while undone:
        position = lowest_bit(undone)
        undone &= undone - 1
        correction = model.verifications + tables.free[position]
        after = tables.value[corrections | 1 << position, tables.erased[results, position]]
        worth = action_value(model, state, correction, 1.0, after, 0.0)
        if worth > best:
            best, action = worth, correction
    return best, action


@kernel
def _look_up(
    model: Model, tables: _Tables, states: np.ndarray, values: np.ndarray, actions: np.ndarray
) -> None:
    for row in range(len(states)):
        state, corrections, results = states[row], 0, 0
        for position, correction in enumerate(tables.free):
            corrections |= is_done(model, state, correction) << position
        for verification in range(model.verifications):
            result = result_of(state, verification)
            results += (_NO_RESULT if result == 0 else result < 0) * tables.power[verification]
        if deciding_correction(model, state):
            values[row], actions[row] = _best_correction(model, tables, state, corrections, results)
        else:
            values[row] = tables.value[corrections, results]
            actions[row] = max(tables.action[corrections, results], DECLINE)

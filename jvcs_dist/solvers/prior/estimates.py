"""The guide's estimates of all the states that can follow one."""

from typing import Any

import numpy as np

from jvcs_dist.process.beliefs import Outlook
from jvcs_dist.process.encoding import (
    PASSES,
    Model,
    action_of,
    correction_event,
    deciding_correction,
    no_correction,
)
from jvcs_dist.process.rules import action_value, ending, may_correct, offers_correction
from jvcs_dist.process.successors import Successors
from jvcs_dist.solvers.prior.guide import (
    Guide,
    add_bits,
    finish,
    sum_bits,
    write_signals,
    write_target_signals,
)
from jvcs_dist.support.compiled.kernels import inlined, lowest_bit, subroutine
from jvcs_dist.support.compiled.simd import row


@subroutine
def estimate_next(
    model: Model,
    guide: Guide,
    state: np.ndarray,
    outlook: Outlook,
    successors: Successors,
    going_on: int,
    out: np.ndarray,
) -> None:
    """Write the estimated value after each event that goes on. The outlook must be in depth."""
    hidden = sum_bits(guide, state)
    if not guide.learns_corrections:
        _work_out(model, guide, state, outlook, successors, going_on, hidden, out)
        return
    for event in successors.going_on[:going_on]:
        following, after = successors.states[event], hidden
        for word in range(len(guide.inputs)):
            changed = (following[word] ^ state[word]) & guide.inputs[word]
            after = add_bits(guide, after, word, changed & following[word], 1.0)
            after = add_bits(guide, after, word, changed & state[word], -1.0)
        write_signals(model, guide, following, outlook, event, guide.signals[-1])
        out[event] = _output(guide, after, successors.arrivals[event].revenue)


@inlined
def _output(guide: Guide, hidden: Any, revenue: float) -> float:
    return max(revenue, min(finish(guide, hidden, guide.signals[-1])[1], 1.0) * guide.scale)


@inlined
def _verifying(
    model: Model, guide: Guide, state: np.ndarray, hidden: Any, confidence: np.ndarray
) -> float:
    """No item can be open, so any state serves to ask how the process would end."""
    revenue, ends, _ = ending(model, state, confidence)
    if ends:
        return revenue
    write_target_signals(model, confidence, guide.signals[-1])
    return _output(guide, hidden, revenue)


@inlined
def _work_out(
    model: Model,
    guide: Guide,
    state: np.ndarray,
    outlook: Outlook,
    successors: Successors,
    going_on: int,
    hidden: Any,
    out: np.ndarray,
) -> None:
    """Under the paper's rules, a result that offers a correction is worth the best of: one that
    erases it, and so leads where it would from here; keeping it, with the gain that the best
    correction brings here; and keeping it alone."""
    present = no_correction(model)
    out[present] = _verifying(model, guide, state, hidden, outlook.confidence[present])
    gain = 0.0
    for correction in range(model.corrections):
        if may_correct(model, state, correction):
            event = correction_event(model, correction)
            after = hidden + row(guide.layers, event)
            for word in range(len(guide.inputs)):
                after = add_bits(
                    guide, after, word, state[word] & model.erases[correction, word], -1.0
                )
            out[event] = _verifying(model, guide, state, after, outlook.confidence[event])
            worth = action_value(model, state, action_of(model, event), 1.0, out[event], 0.0)
            gain = max(gain, worth - out[present])
    if deciding_correction(model, state):
        return

    offering = PASSES * offers_correction(model, 0) | ~PASSES * offers_correction(model, 1)
    for event in successors.going_on[:going_on]:
        write_target_signals(model, outlook.confidence[event], guide.signals[-1])
        after = hidden + row(guide.layers, event)
        estimate = _output(guide, after, successors.arrivals[event].revenue)
        out[event] = estimate + gain * (offering >> (event & 1) & 1)
    for correction in range(model.corrections):
        if may_correct(model, state, correction):
            done = correction_event(model, correction)
            worth = action_value(model, state, action_of(model, done), 1.0, out[done], 0.0)
            for word in range(len(guide.inputs)):
                erasable = model.erases[correction, word] & offering
                while erasable:
                    event = 64 * word + lowest_bit(erasable)
                    erasable &= erasable - 1
                    out[event] = max(out[event], worth)

"""The guide: a small neural network that learns the value of states while the search runs.

It has one hidden layer, which is one vector register wide. Its inputs are a state's bits, and
*signals*: how near each target is to its threshold. An event changes few bits, so all the next
states are estimated from one shared sum, in nanoseconds each.

Under the paper's rules it learns only states that decide a verification, and works out the others.
Otherwise it learns both kinds, and has signals for the kind, for the open items, for the
parameters that the model of faults watches, for what is left of each limit and for each set-up.

Each step of learning shakes the weights, and with them the order of actions of nearly equal worth.
Trees would then plan many strategies a little. So they ask a *steady* guide, whose weights are a
moving average of the learning one's.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from jvcs_dist.process.beliefs import Outlook
from jvcs_dist.process.encoding import (
    NO_THRESHOLD,
    Model,
    copy_state,
    deciding_correction,
    masks,
    retest_mask,
    unpack,
)
from jvcs_dist.process.rules import earnings, is_set_up, is_the_papers, share_left, waivers
from jvcs_dist.support.compiled.kernels import inlined, lowest_bit
from jvcs_dist.support.compiled.simd import (
    SINGLES,
    add_to_row,
    aligned_zeros,
    row,
    total,
    where_positive,
)

DESIGN = 1  # checkpoints record it, with the shape of the weights
_EXAMPLES = 2048  # the latest are replayed; older ones come from a worse policy
_AVERAGED = 3000  # examples over which the steady guide follows
_AVERAGED_SHARE = 0.1  # or this share of all so far, if that is less
_OF_TARGET, _OF_PROCESS, _OF_LIMIT = 3, 3, 2  # signals
_NEARLY_USED = 0.25  # the share of a limit that is left where its second signal begins to rise
_OUTPUT_RATE = 0.06  # of the hidden layer's learning rate
_WATCHED_WEIGHT = 0.25  # of the first weights on the signals that are not the targets'
_USUAL_DOUBT = np.float32(0.25)  # the root of one, about which those signals lie


class Guide(NamedTuple):
    """B is the number of a state's bits up to the last that is an input, and S of the signals."""

    # (B + 1 + S + 1, SINGLES) float32: the hidden layer's weights on each bit, its bias, its
    # weights on each signal, and the output's weights on it.
    layers: np.ndarray
    direct: np.ndarray  # (S + 1,) float32: the output's weights on the signals, and its bias
    inputs: np.ndarray  # (words up to the last input,) int64: the mask of those bits
    signals: np.ndarray  # (_EXAMPLES + 1, S) float32: of each example, then a spare row
    states: np.ndarray  # (_EXAMPLES, len(inputs)) int64
    labels: np.ndarray  # (_EXAMPLES,) float32: in units of `scale`
    seen: np.ndarray  # (1,) int64: the examples so far
    scale: float  # the total revenue
    learns_corrections: bool  # and not only the states that decide a verification


def new_guide(model: Model, watched: int, seed: int) -> Guide:
    """An untrained guide, which values a state by its targets' confidence."""
    random, (results, corrections, _) = np.random.default_rng(seed), masks(model)
    inputs = results | corrections | retest_mask(model)
    bits = int(np.flatnonzero(unpack(inputs)).max(initial=-1)) + 1
    learns_corrections, of_targets = not is_the_papers(model), _OF_TARGET * len(model.targets)
    signals = of_targets
    if learns_corrections:
        signals += _OF_PROCESS + watched + _OF_LIMIT * len(model.limits) + len(model.setups)
    scale = float(model.revenue.sum()) or 1.0
    layers = aligned_zeros(bits + signals + 2, np.float32)
    layers[:bits] = random.uniform(-0.015, 0.015, (bits, SINGLES))
    layers[bits] = random.uniform(-0.15, 0.35, SINGLES)
    layers[bits + 1 : -1] = random.uniform(-0.5, 0.5, (signals, SINGLES)) / len(model.targets)
    layers[bits + 1 + of_targets : -1] *= _WATCHED_WEIGHT
    layers[-1] = np.resize([-0.5, 0.5], SINGLES) / SINGLES**0.5
    direct = np.zeros(signals + 1, np.float32)
    direct[:of_targets:_OF_TARGET], direct[-1] = 0.4 * model.revenue / scale, 0.5
    inputs = inputs[: -(-bits // 64)].copy()
    return Guide(
        layers,
        direct,
        inputs,
        np.zeros((_EXAMPLES + 1, signals), np.float32),
        np.zeros((_EXAMPLES, len(inputs)), np.int64),
        np.zeros(_EXAMPLES, np.float32),
        np.zeros(1, np.int64),
        scale,
        learns_corrections,
    )


def steady_copy(guide: Guide) -> Guide:
    layers = aligned_zeros(len(guide.layers), np.float32)
    layers[:] = guide.layers
    return guide._replace(layers=layers, direct=guide.direct.copy())


def layout_of(guide: Guide) -> dict[str, int]:
    """Weights mean the same in guides of one layout."""
    signals = guide.signals.shape[1]
    return {
        "design": DESIGN,
        "bits": len(guide.layers) - signals - 2,
        "signals": signals,
        "hidden": SINGLES,
    }


def weights_of(guide: Guide) -> np.ndarray:
    return np.concatenate([guide.layers.ravel(), guide.direct])


def set_weights(guide: Guide, weights: np.ndarray) -> None:
    guide.layers.ravel()[:], guide.direct[:] = np.split(weights, [guide.layers.size])


@inlined
def write_target_signals(model: Model, confidence: np.ndarray, out: np.ndarray) -> None:
    """Confidence against the threshold, whether it is above, and doubt against the threshold's.

    Where no threshold ends the process, confidence goes on paying: the first signal is then what
    the target earns, and the last its doubt alone.
    """
    for target in range(len(model.targets)):
        sure, threshold = confidence[target], model.threshold[target]
        first = _OF_TARGET * target
        out[first + 1] = sure > threshold
        if model.ends_by_choice or threshold == NO_THRESHOLD:
            earned = earnings(model, confidence, target) / max(model.revenue[target], 1e-300)
            out[first] = 2 * max(earned, 0.0) - 1
            out[first + 2] = 1 - 2 * math.sqrt(abs(1 - sure))
        else:
            out[first] = 2 * min(sure / (threshold + 1e-9), 1.05) - 1
            out[first + 2] = 2 * min((1.001 - threshold) / (1.001 - sure), 1.0) - 1


@inlined
def write_signals(
    model: Model, guide: Guide, state: np.ndarray, outlook: Outlook, event: int, out: np.ndarray
) -> None:
    """Of the state that an event of the outlook leads to."""
    write_target_signals(model, outlook.confidence[event], out)
    if guide.learns_corrections:
        own, (items, cost) = out[_OF_TARGET * len(model.targets) :], waivers(model, state)
        own[0] = deciding_correction(model, state)
        own[1], own[2] = math.sqrt(items) / 2, min(cost / guide.scale, 1.0)
        watched, doubts = outlook.watched[event], own[_OF_PROCESS:]
        for position in range(len(watched)):
            doubts[position] = np.sqrt(abs(np.float32(1) - watched[position])) - _USUAL_DOUBT
        first = _OF_PROCESS + len(watched)
        for limit in range(len(model.limits)):
            left = share_left(model, state, limit)
            own[first], own[first + 1] = 2 * left - 1, max(1 - left / _NEARLY_USED, 0.0)
            first += _OF_LIMIT
        for setup in range(len(model.setups)):
            own[first + setup] = is_set_up(model, state, setup)


@inlined
def _bias_row(guide: Guide) -> int:
    return len(guide.layers) - len(guide.direct) - 1


@inlined
def add_bits(guide: Guide, hidden: Any, word: int, bits: int, sign: float) -> Any:
    while bits:
        hidden = hidden + row(guide.layers, 64 * word + lowest_bit(bits)) * sign
        bits &= bits - 1
    return hidden


@inlined
def sum_bits(guide: Guide, state: np.ndarray) -> Any:
    hidden = row(guide.layers, _bias_row(guide))
    for word in range(len(guide.inputs)):
        hidden = add_bits(guide, hidden, word, state[word] & guide.inputs[word], 1.0)
    return hidden


@inlined
def finish(guide: Guide, hidden: Any, signals: np.ndarray) -> tuple[Any, float]:
    """The hidden layer and the output, from the sum over the bits."""
    output, first = guide.direct[len(signals)], _bias_row(guide) + 1
    for signal in range(len(signals)):
        hidden = hidden + row(guide.layers, first + signal) * signals[signal]
        output += guide.direct[signal] * signals[signal]
    hidden = where_positive(hidden, hidden)
    return hidden, output + total(hidden * row(guide.layers, len(guide.layers) - 1))


@inlined
def remember(
    model: Model, guide: Guide, state: np.ndarray, signals: np.ndarray, label: float
) -> None:
    """Keep a state as an example, if it is of a kind that this guide learns."""
    if guide.learns_corrections or not deciding_correction(model, state):
        example = guide.seen[0] % _EXAMPLES
        guide.seen[0] += 1
        copy_state(state[: len(guide.inputs)], guide.states[example])
        copy_state(signals, guide.signals[example])
        guide.labels[example] = label / guide.scale


@inlined
def examples(guide: Guide) -> int:
    return min(guide.seen[0], _EXAMPLES)


@inlined
def learn(guide: Guide, example: int, rate: float) -> None:
    """One step of gradient descent on an example's squared error."""
    state, signals = guide.states[example], guide.signals[example]
    hidden, output = finish(guide, sum_bits(guide, state), signals)
    step = rate * min(max(guide.labels[example] - output, -1.0), 1.0)
    last, bias = len(guide.layers) - 1, _bias_row(guide)
    change = where_positive(hidden, row(guide.layers, last) * step)
    add_to_row(guide.layers, last, hidden * (step * _OUTPUT_RATE))
    add_to_row(guide.layers, bias, change)
    guide.direct[len(signals)] += step * _OUTPUT_RATE
    for signal in range(len(signals)):
        add_to_row(guide.layers, bias + 1 + signal, change * signals[signal])
        guide.direct[signal] += step * _OUTPUT_RATE * signals[signal]
    for word in range(len(state)):
        bits = state[word] & guide.inputs[word]
        while bits:
            add_to_row(guide.layers, 64 * word + lowest_bit(bits), change)
            bits &= bits - 1


@inlined
def average_into(steady: Guide, guide: Guide, new_examples: int) -> None:
    """Move the steady guide's weights towards those of the guide that has learnt from these."""
    share = min(1.0, new_examples / min(_AVERAGED, 1 + _AVERAGED_SHARE * guide.seen[0]))
    for number in range(len(guide.layers)):
        behind = row(guide.layers, number) - row(steady.layers, number)
        add_to_row(steady.layers, number, behind * share)
    for number in range(len(guide.direct)):
        steady.direct[number] += share * (guide.direct[number] - steady.direct[number])

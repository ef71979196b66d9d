"""The guide, against the same network written in numpy."""

import numpy as np
import pytest
from numba import njit

from jvcs_dist.process.beliefs import look_ahead, new_outlook
from jvcs_dist.process.encoding import deciding_correction, unpack
from jvcs_dist.process.process import Process
from jvcs_dist.process.successors import list_successors, new_successors
from jvcs_dist.solvers.prior.estimates import estimate_next
from jvcs_dist.solvers.prior.guide import (
    average_into,
    learn,
    new_guide,
    remember,
    set_weights,
    steady_copy,
    weights_of,
    write_signals,
)
from tests.draws import Draws
from tests.problems import changed, example, random_history

RULES = [{}, {"retest": True}, {"faults": "lasting", "retest": True, "correction": "any_time"}]


@njit(_nrt=False)
def estimate(model, guide, state, outlook, successors, going_on, out):
    estimate_next(model, guide, state, outlook, successors, going_on, out)


@njit(_nrt=False)
def learn_once(model, guide, state, signals, label, rate):
    guide.seen[0] = 0
    remember(model, guide, state, signals, label)
    learn(guide, 0, rate)


@njit(_nrt=False)
def list_with_signals(model, guide, state, outlook, successors, signals):
    going_on = list_successors(model, state, outlook, successors)[1]
    for event in successors.going_on[:going_on]:
        write_signals(model, guide, successors.states[event], outlook, event, signals[event])
    return going_on


@njit(_nrt=False)
def follow_once(steady, guide, new_examples):
    average_into(steady, guide, new_examples)


def output(guide, weights, state, signals):
    layers, direct = np.split(weights, [guide.layers.size])
    layers = layers.reshape(guide.layers.shape)
    bits = unpack(state[: len(guide.inputs)] & guide.inputs)[: len(layers) - len(signals) - 2]
    hidden = np.maximum(np.concatenate([bits, [1], signals]) @ layers[:-1], 0)
    return hidden @ layers[-1] + np.append(signals, 1) @ direct


def situations(rules):
    problem = changed(example("lamp"), rules=rules)
    process = Process(problem)
    guide = new_guide(process.model, process.faults.watched, 0)
    weights = weights_of(guide)
    set_weights(guide, weights + np.random.default_rng(0).normal(0, 0.05, len(weights)))
    for seed in range(4):
        state = process.model.start
        for text, _ in random_history(Draws(problem), seed, 6):
            state = process.after_happening(state, text)
            yield process, guide, state


@pytest.mark.parametrize("rules", RULES)
def test_a_step_of_learning_follows_the_gradient_of_the_squared_error(rules):
    process, guide, state = list(situations(rules))[4]
    state, rate = process.after(state, process.event(None)), 0.01
    signals = np.random.default_rng(1).uniform(-1, 1, guide.signals.shape[1]).astype(np.float32)
    before = weights_of(guide).astype(float)
    label = output(guide, before, state, signals) + 0.5
    learn_once(process.model, guide, state, signals, label * guide.scale, rate)

    def error(weights):
        return (label - output(guide, weights, state, signals)) ** 2 / 2

    gradient = np.array(
        [(error(before + d) - error(before - d)) / 2e-6 for d in 1e-6 * np.eye(len(before))]
    )
    gradient[guide.layers.size - guide.layers.shape[1] :] *= 0.06  # the output learns more slowly
    assert np.count_nonzero(gradient) > 50
    assert weights_of(guide) - before == pytest.approx(-rate * gradient, abs=1e-7)


@pytest.mark.parametrize("rules", RULES)
def test_estimates_from_one_shared_sum_equal_those_from_whole_states(rules):
    checked = 0
    for process, guide, state in situations(rules):
        model = process.model
        outlook, successors = new_outlook(model, process.faults), new_successors(model)
        signals = np.zeros((len(successors.states), guide.signals.shape[1]), np.float32)
        estimates = np.zeros(len(signals))
        look_ahead(process.new_beliefs(), state, True, outlook)
        going_on = list_with_signals(model, guide, state, outlook, successors, signals)
        estimate(model, guide, state, outlook, successors, going_on, estimates)
        for event in successors.going_on[:going_on]:
            following = successors.states[event]
            whole = (
                min(output(guide, weights_of(guide), following, signals[event]), 1) * guide.scale
            )
            whole = max(whole, process.ending(following)[0])
            if deciding_correction(model, following) and not guide.learns_corrections:
                assert estimates[event] >= whole - 1e-3  # a correction can only add
            else:
                assert estimates[event] == pytest.approx(whole, abs=1e-3)
                checked += 1
    assert checked > 10


@pytest.mark.parametrize(("seen", "share"), [(30, 1), (990, 0.3), (10**6, 0.01)])
def test_the_steady_guide_follows_more_slowly_as_examples_gather(seen, share):
    guide = next(situations({}))[1]
    steady, before = steady_copy(guide), weights_of(guide)
    step = np.random.default_rng(2).normal(0, 1, len(before))
    set_weights(guide, before + step)
    guide.seen[0] = seen
    follow_once(steady, guide, 30)
    assert weights_of(steady) == pytest.approx(before + share * step, abs=1e-5)
    assert weights_of(guide) == pytest.approx(before + step, abs=1e-5)

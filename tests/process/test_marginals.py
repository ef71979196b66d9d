import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jvcs_dist import InputError, Problem
from jvcs_dist.problem.schema import Start
from jvcs_dist.process.process import Process
from tests.problems import as_start, random_problem, random_state
from tests.reference import Reference

TARGET = {"revenue": 1, "threshold": 0.9}


def assert_marginals_match(problem, seed, steps, every=1):
    process, reference = Process(problem), Reference(problem)
    for trial in range(2):  # the second starts from the evidence that the first left in the lanes
        state = random_state(reference, seed + trial, steps)
        ours = process.confidence(process.state(Start(**as_start(state))))
        for node in process.nodes[::every]:
            assert ours[node] == pytest.approx(
                reference.by_elimination(*state[:2], node), abs=1e-10
            )


@given(st.integers(0, 10**6), st.integers(0, 8))
def test_marginals_equal_pgmpys(seed, steps):
    assert_marginals_match(random_problem(seed, 6, 5, 5, width=4), seed, steps)


def test_more_than_64_nodes():
    assert_marginals_match(random_problem(1, 40, 45, 20), 0, 25, every=6)


def test_a_wide_gate_is_cheap_and_exact():
    parts = {f"part{number}": {"p_pass": 0.99} for number in range(60)}
    gate = {"leak": 0.1, "weights": dict.fromkeys(parts, 0.5)}
    whole = {"whole": {"parents": list(parts), "noisy_or": gate}}
    process = Process(Problem(parameters=parts | whole, targets={"whole": TARGET}))
    assert process.confidence(process.model.start)["whole"] == pytest.approx(0.9 * 0.995**60)
    assert len(process.faults.circuit.operations) < 5000


def test_a_dense_network_is_refused_with_the_limit():
    roots = {f"r{number}": {"p_pass": 0.5} for number in range(30)}
    pairs = {
        f"{a}{b}": {"parents": [a, b], "p_pass": {"PP": 0.9, "otherwise": 0.2}, "cost": 1}
        for a, b in itertools.combinations(roots, 2)
    }
    with pytest.raises(InputError, match=r"too dense.*limit of 1,048,576.*centre are r"):
        Process(Problem(parameters=roots, verifications=pairs, targets={"r0": TARGET}))


def test_many_strong_repairs_do_not_overflow():
    parts = {f"p{number}": {"p_pass": 0.5} for number in range(60)}
    fixes = {f"c{p}": {"parameter": p, "cost": 1, "likelihood_ratio": 1e9} for p in parts}
    start = {"corrections": list(fixes)}
    process = Process(
        Problem(parameters=parts, corrections=fixes, targets={"p0": TARGET}, start=start)
    )
    assert np.allclose(process.confidences(process.model.start[None]), 1 - 1e-9, rtol=0, atol=1e-14)

"""The `at_least` law, whose wide gates are chains of counting links."""

import numpy as np
import pytest
from scipy.stats import binom

import jvcs_dist as jvcs
from jvcs_dist.process.process import Process
from tests.draws import Draws
from tests.problems import random_history

TARGET = {"revenue": 1000, "threshold": 0.8}


def voting(seed, faults):
    """A gate, a noisy gate above it and a counting test, with every kind of correction."""
    random = np.random.default_rng(seed)
    parts = {f"p{n}": {"p_pass": random.uniform(0.5, 0.9)} for n in range(2 + seed % 4)}

    def gate():
        return {"at_least": {"count": int(random.integers(len(parts))) + 1, "leak": 0.05}}

    weights = {"vote": 0.9, "p0": 0.2, "p1": 0.1}
    changes = [{"kind": "rework", "likelihood_ratio": 4}, {"kind": "redesign"} | gate()]
    return jvcs.Problem(
        parameters=parts
        | {
            "vote": {"parents": list(parts)} | gate(),
            "top": {"parents": list(weights), "noisy_or": {"leak": 0, "weights": weights}},
        },
        verifications={
            "count": {"parents": list(parts), "cost": 5} | gate(),
            "look": {"parents": ["top"], "p_pass": {"P": 0.95, "F": 0.1}, "cost": 9},
        },
        corrections={
            "mend": {"parameter": "p0", "success": 0.8, "cost": 9},
            "other": {"parameter": "p1", "success": 0.6, "cost": 9},
            "change": {"parameter": "vote", "cost": 20} | changes[seed // 4 % 2],
        },
        targets={"top": TARGET},
        rules={"faults": faults},
    )


@pytest.mark.parametrize("faults", ["forgotten", "lasting"])
@pytest.mark.parametrize("seed", range(8))
def test_confidence_equals_a_brute_force_and_a_replay_agrees(seed, faults):
    problem = voting(seed, faults)
    process, draws = Process(problem), Draws(problem)
    state = process.model.start
    for text, expected in random_history(draws, seed, 8):
        state = process.after_happening(state, text)
        for name, confidence in process.confidence(state).items():
            assert confidence == pytest.approx(draws.confidence(expected[:3], name), abs=1e-9)
    if faults == "lasting":
        result = jvcs.solve(problem, method="exact")
        found = result.details["replay"]
        assert found["value"] == pytest.approx(result.expected_value, abs=2 * found["interval"])


@pytest.mark.parametrize("faults", ["forgotten", "lasting"])
@pytest.mark.parametrize("count", [1, 30, 57, 60])
def test_a_wide_gate_is_binomial(count, faults):
    parts = {f"part{number}": {"p_pass": 0.9} for number in range(60)}
    whole = {"whole": {"parents": list(parts), "at_least": {"count": count, "leak": 0.1}}}
    process = Process(
        jvcs.Problem(parameters=parts | whole, targets={"whole": TARGET}, rules={"faults": faults})
    )
    expected = 0.9 * binom.sf(count - 1, 60, 0.9)
    assert process.confidence(process.model.start)["whole"] == pytest.approx(expected)


def test_a_gate_too_wide_to_count_is_refused():
    parts = {f"part{number}": {"p_pass": 0.9} for number in range(1500)}
    whole = {"whole": {"parents": list(parts), "at_least": {"count": 700}}}
    with pytest.raises(jvcs.InputError, match=r"'whole' its at_least gates pass the limit"):
        Process(jvcs.Problem(parameters=parts | whole, targets={"whole": TARGET}))

"""The warning that results disagree with the model."""

import pytest

from jvcs_dist.process.process import Process
from jvcs_dist.studies.fitting.surprises import disagreement
from tests.studies.pump import pump, units


def test_a_right_model_is_flagged_in_at_most_one_trial_in_twenty():
    process = Process(pump())
    flagged = [disagreement(process, units(30, seed)) is not None for seed in range(100)]
    assert sum(flagged) <= 5


@pytest.mark.parametrize("faults", ["lasting", "forgotten"])
def test_a_test_that_fails_far_too_often_is_named(faults):
    histories = [["leak=fail"]] * 19 + [["leak=pass"]] * 11 + [["flow=pass"]] * 20 + [[]]
    # It should fail in 0.8 * 0.05 + 0.2 * 0.9 of its runs.
    assert disagreement(Process(pump(faults=faults)), histories) == (
        "The results disagree with the model: leak failed in 19 of 30 runs (63%), "
        "where it expects 22%."
    )


def test_a_few_results_and_none_raise_no_alarm_but_an_impossible_one_does():
    process = Process(pump(seal=1))
    assert disagreement(process, [["flow=fail"], ["reseal"]]) is None
    assert disagreement(process, [["reseal"]]) is disagreement(process, []) is None
    assert "flow=fail, which" in disagreement(process, [["new rotor", "flow=fail"]])

"""What a generator is asked to simulate in a round, and the Arrow batch that it sends back."""

from time import perf_counter
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from jvcs_dist.policy.campaigns import CAMPAIGN, Campaigns, Simulator
from jvcs_dist.policy.learning import nudged
from jvcs_dist.policy.policy import Opening
from jvcs_dist.policy.weights import NAMES
from jvcs_dist.support.arrow import column, matrix_column, matrix_of, values_of

_FIRST_CHUNK = 2  # campaigns; one twin and the other
_CHUNK_SECONDS = 0.03  # between looks at the clock


class Trial(NamedTuple):
    """Campaigns with the same seed meet the same systems."""

    weights: np.ndarray
    seed: tuple[int, ...]
    campaigns: int
    on_systems: bool
    learns: bool = False  # then they come in twins, whose weights are nudged in opposite ways
    seconds: float | None = None  # after which there may be fewer


def run_trial(simulator: Simulator, opening: Opening, trial: Trial) -> pa.RecordBatch:
    random, began = np.random.default_rng(trial.seed), perf_counter()
    batches, done = list[pa.RecordBatch](), 0
    while not batches or done < trial.campaigns:
        count, elapsed = trial.campaigns - done, perf_counter() - began
        if trial.seconds is not None:
            if batches and elapsed > trial.seconds:
                break
            count = min(count, max(_FIRST_CHUNK, min(done, int(done * _CHUNK_SECONDS / elapsed))))
        batches.append(_run_chunk(simulator, opening, trial, count, random))
        done += len(batches[-1])
    return pa.concat_batches(batches)


def _run_chunk(
    simulator: Simulator, opening: Opening, trial: Trial, count: int, random: np.random.Generator
) -> pa.RecordBatch:
    if not trial.learns:
        seeds = random.integers(2**62, size=count)
        found = simulator.run(trial.weights[None].copy(), opening, seeds, trial.on_systems)
        parts = {name: matrix_column(getattr(found, name)) for name in Campaigns._fields[1:]}
        return pa.record_batch(_columns_of(found.rows) | parts)
    twins = -(-count // 2)
    seeds = np.repeat(random.integers(2**62, size=twins), 2)
    nudges = random.standard_normal((twins, *trial.weights.shape), np.float32)
    if len(simulator.model.limits):
        # Whether a campaign just fits a limit is largely chance. With that much noise, only the
        # few weights that all activities share can be learnt.
        nudges[..., len(NAMES) :] = 0
    found = simulator.run(nudged(trial.weights, nudges), opening, seeds, trial.on_systems)
    signed = np.stack([nudges, -nudges], axis=1).reshape(2 * twins, -1)
    parts = {"nudge": matrix_column(signed), "counts": matrix_column(found.counts)}
    return pa.record_batch(_columns_of(found.rows) | parts)


def _columns_of(rows: np.ndarray) -> dict[str, pa.Array]:
    return {
        name: matrix_column(rows[name]) if rows[name].ndim > 1 else column(rows[name])
        for name in CAMPAIGN.names or ()
    }


def campaigns_from(batch: pa.RecordBatch) -> Campaigns:
    """Of a trial that does not learn."""
    rows = np.zeros(len(batch), CAMPAIGN)
    for name in CAMPAIGN.names or ():
        rows[name] = matrix_of(batch[name]) if rows[name].ndim > 1 else values_of(batch[name])
    return Campaigns(rows, *(matrix_of(batch[name]) for name in Campaigns._fields[1:]))

"""What a generator is asked to simulate in a round, and the Arrow batch that it sends back."""

from time import perf_counter
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from jvcs_dist.plans.policy.learning import new_nudges, nudged
from jvcs_dist.plans.policy.policy import SHARED, Policy
from jvcs_dist.plans.simulation.campaigns import (
    CAMPAIGN,
    Campaigns,
    Choosers,
    Course,
    in_chunks,
    simulate,
)
from jvcs_dist.plans.simulation.opening import Opening
from jvcs_dist.plans.simulation.simulator import Simulator
from jvcs_dist.support.arrow import matrix_column, matrix_of


class Trial(NamedTuple):
    """Campaigns of one or more policies, which meet the same systems."""

    policies: tuple[Policy, ...]
    stage: int  # which its batch carries, so that one which comes late is known
    seed: tuple[int, ...]
    seconds: float
    most: int  # systems
    is_timed: bool  # otherwise the seconds are of counted work, so that the trial repeats
    learns: bool = False  # then a system has twins, whose weights are nudged in opposite ways
    is_detailed: bool = False  # then the batch has all about the first policy's campaigns
    on_systems: bool | None = None  # see `Simulator.course`


def run_trial(simulator: Simulator, opening: Opening, trial: Trial) -> pa.RecordBatch:
    """A row for each system."""
    random, course = np.random.default_rng(trial.seed), simulator.course((), trial.on_systems)
    plans = [
        (simulator.choosers(simulator.opening(opening, policy.hand_over), policy), policy)
        for policy in trial.policies
    ]

    def run(_first: int, count: int) -> tuple[pa.RecordBatch, float]:
        began, seeds = perf_counter(), random.integers(2**62, size=count)
        if trial.learns:
            batch = _twins(course, *plans[0], seeds, random)
        else:
            found = [simulate(course, own, seeds, policy.weights[None]) for own, policy in plans]
            details = Campaigns._fields[1:] if trial.is_detailed else ()
            parts = {name: matrix_column(getattr(found[0], name)) for name in details}
            batch = pa.record_batch(parts | _packed([each.rows for each in found]))
        counted = 1e-9 * rows_in(batch)["work"].sum()
        return batch, perf_counter() - began if trial.is_timed else counted

    chunks = in_chunks(run, lambda chunk: chunk[1], trial.seconds, trial.most)
    whole = pa.concat_batches([batch for batch, _ in chunks])
    return whole.replace_schema_metadata({"stage": str(trial.stage)})


def stage_of(batch: pa.RecordBatch) -> int:
    return int(batch.schema.metadata[b"stage"])


def _twins(
    course: Course,
    choosers: Choosers,
    policy: Policy,
    seeds: np.ndarray,
    random: np.random.Generator,
) -> pa.RecordBatch:
    nudges = new_nudges(policy, len(seeds), random)
    if len(course.known.model.limits) and policy.kind == "progress":
        # Whether its campaign just fits a limit is largely chance. With that much noise, only the
        # few weights that all activities share can be learnt.
        nudges[..., len(SHARED[policy.kind]) :] = 0
    rows = simulate(course, choosers, np.repeat(seeds, 2), nudged(policy.weights, nudges)).rows
    nudge = matrix_column(nudges.reshape(len(seeds), -1))
    return pa.record_batch({"nudge": nudge} | _packed([rows[::2], rows[1::2]]))


def _packed(rows: list[np.ndarray]) -> dict[str, pa.Array]:
    return {"rows": matrix_column(np.stack(rows, axis=1, dtype=CAMPAIGN).view(np.uint8))}


def rows_in(batch: pa.RecordBatch) -> np.ndarray:
    """(systems, policies or twins) CAMPAIGN"""
    return matrix_of(batch["rows"]).view(CAMPAIGN)


def campaigns_in(batch: pa.RecordBatch) -> Campaigns:
    """The first policy's, of a detailed trial."""
    details = (matrix_of(batch[name]) for name in Campaigns._fields[1:])
    return Campaigns(rows_in(batch)[:, 0].copy(), *details)

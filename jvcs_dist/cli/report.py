"""`jvcs report`: writes a run's report again."""

from argparse import Namespace
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from jvcs_dist.plans.margin import with_margin
from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.strategy.evaluate import assess
from jvcs_dist.plans.strategy.simplify.frontier import Frontier
from jvcs_dist.plans.strategy.unfold import extract_listed
from jvcs_dist.process.process import Process
from jvcs_dist.report.readable import write_readable
from jvcs_dist.runs.result import describe_strategy
from jvcs_dist.runs.stored import load_plan, open_problem, result_in
from jvcs_dist.settings import make_settings
from jvcs_dist.solvers.table.batches import from_batch
from jvcs_dist.storage import folder as files
from jvcs_dist.storage import formats
from jvcs_dist.storage.checkpoint import MUCH_VISITED, Checkpoint, read_checkpoint
from jvcs_dist.storage.strategy_file import save_strategy
from jvcs_dist.support.errors import InputError

_MOST_EFFORT = 1000
_RIVAL = "name", "value", "interval", "gain", "gain_interval"


def report(options: Namespace) -> None:
    run, effort = options.run, options.effort
    if not 0.1 <= effort <= _MOST_EFFORT:
        raise InputError(f"--effort: give a number from 0.1 to {_MOST_EFFORT}; found {effort:g}")
    if not any((run / name).is_file() for name in (files.STRATEGY, files.CHECKPOINT)):
        raise InputError(
            f"{run} has no strategy and no checkpoint; name the folder of a single run"
        )
    with files.claimed(run):
        history = _history(run) if (run / files.STRATEGY).exists() else _recover(run)
        plan = load_plan(run)
        details: dict[str, Any] = {"optimal": False} | result_in(run)
        details |= describe_strategy(plan.valued, assess(plan.valued))
        details["rivals"] = _rivals(run / "compare" / "comparison.json")
        frontier = partial(_frontier, run, plan) if plan.is_exact else None
        write_readable(run, plan, details, history, frontier, effort=effort)
    print(f"Wrote {run / files.REPORT}")


def _rivals(path: Path) -> list[dict[str, Any]]:
    """The plans that `jvcs compare` last set against the run's."""
    if not path.is_file():
        return []
    try:
        plans = formats.read_json(path, formats.RESULT)["plans"][1:]
        return [
            {key: (str if key == "name" else float)(own[key]) for key in _RIVAL} for own in plans
        ]
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path} is damaged; move it away, or compare again") from None


def _frontier(run: Path, plan: Plan) -> Frontier:
    """Other strategies are built from the states that the search visited most, if it kept them."""
    states = plan.planned.states
    with suppress(InputError):
        if parts := [from_batch(batch) for batch in _checkpoint(run)[0].table]:
            visits = np.concatenate([part.rows["visits"] for part in parts])
            states = np.concatenate([part.states for part in parts])
            states = states[np.argsort(-visits, kind="stable")[:MUCH_VISITED]]
    return Frontier.quick(plan.planned, states)


def _history(run: Path) -> pa.Table | None:
    try:
        return pq.read_table(run / files.HISTORY, columns=["trees", "value"])
    except FileNotFoundError:
        return None
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{run / files.HISTORY} is damaged ({error}); move it away") from None


def _checkpoint(run: Path) -> tuple[Checkpoint, Process, float]:
    """With the process that it is for, and that one's margin."""
    config = files.read_config(run)
    settings = make_settings(
        {key: config[key] for key in ("method", "variant", "margin") if key in config}
    )
    planned = with_margin(open_problem(str(run)), settings.margin)
    return read_checkpoint(run, planned.problem, settings), planned, settings.margin


def _recover(run: Path) -> pa.Table:
    """Write the checkpoint's best strategy, and return its history."""
    checkpoint, planned, margin = _checkpoint(run)
    best = from_batch(checkpoint.strategy)
    strategy = extract_listed(planned, best.states, best.rows["action"]).strategy
    save_strategy(replace(strategy, margin=margin), run / files.STRATEGY)
    return checkpoint.history

"""`jvcs report`: writes a run's report again."""

from argparse import Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from jvcs_dist.plan.margin import with_margin
from jvcs_dist.policy.campaigns import seeds_of
from jvcs_dist.report.readable import write_readable
from jvcs_dist.runs.stored import load_plan, open_problem, result_in
from jvcs_dist.settings import make_settings
from jvcs_dist.solving.result import describe_strategy
from jvcs_dist.storage import folder as files
from jvcs_dist.storage.checkpoint import read_checkpoint
from jvcs_dist.storage.strategy_file import save_strategy
from jvcs_dist.strategy.evaluate import assess
from jvcs_dist.strategy.simplify.frontier import Frontier
from jvcs_dist.strategy.unfold import extract_listed
from jvcs_dist.support.errors import InputError
from jvcs_dist.table.batches import from_batch

_EFFORT = 200_000  # campaigns times nodes, for a policy's plots and matrix


def report(options: Namespace) -> None:
    run = options.run
    if not any((run / name).is_file() for name in (files.STRATEGY, files.CHECKPOINT)):
        raise InputError(
            f"{run} has no strategy and no checkpoint; name the folder of a single run"
        )
    with files.claimed(run):
        history = _history(run) if (run / files.STRATEGY).exists() else _recover(run)
        plan = load_plan(run)
        details: dict[str, Any] = {"optimal": False} | result_in(run)
        details |= describe_strategy(plan.valued, assess(plan.valued))
        if plan.follows_policy:
            count = min(details["policy"]["campaigns"], _EFFORT // len(plan.process.nodes))
            write_readable(run, plan, details, simulated=plan.simulate(seeds_of(0, count)))
        else:
            frontier = partial(Frontier.quick, plan.planned, plan.planned.states)
            write_readable(run, plan, details, history, frontier)
    print(f"Wrote {run / files.REPORT}")


def _history(run: Path) -> pa.Table | None:
    try:
        return pq.read_table(run / files.HISTORY, columns=["trees", "value"])
    except FileNotFoundError:
        return None
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{run / files.HISTORY} is damaged ({error}); move it away") from None


def _recover(run: Path) -> pa.Table:
    """Write the checkpoint's best strategy, and return its history."""
    config = files.read_config(run)
    settings = make_settings(
        {key: config[key] for key in ("method", "variant", "margin") if key in config}
    )
    planned = with_margin(open_problem(str(run)), settings.margin)
    checkpoint = read_checkpoint(run, planned.problem, settings)
    best = from_batch(checkpoint.strategy)
    strategy = extract_listed(planned, best.states, best.rows["action"]).strategy
    save_strategy(replace(strategy, margin=settings.margin), run / files.STRATEGY)
    return checkpoint.history

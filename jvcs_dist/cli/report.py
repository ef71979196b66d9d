"""`jvcs report`: writes a run's report again."""

from argparse import Namespace
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from jvcs_dist.runs.runner import STRATEGY, write_readable
from jvcs_dist.runs.stored import open_problem, open_run, result_in
from jvcs_dist.settings import make_settings
from jvcs_dist.solving.margin import with_margin
from jvcs_dist.solving.result import describe_strategy
from jvcs_dist.storage import folder as files
from jvcs_dist.storage.checkpoint import read_checkpoint
from jvcs_dist.storage.strategy_file import save_strategy
from jvcs_dist.strategy.evaluate import assess
from jvcs_dist.strategy.simplify.frontier import Frontier
from jvcs_dist.strategy.unfold import extract_listed
from jvcs_dist.support.errors import InputError
from jvcs_dist.table.batches import from_batch


def report(options: Namespace) -> None:
    run = options.run
    if not any((run / name).is_file() for name in (STRATEGY, files.CHECKPOINT)):
        raise InputError(
            f"{run} has no strategy and no checkpoint; name the folder of a single run"
        )
    with files.claimed(run):
        history = _history(run) if (run / STRATEGY).exists() else _recover(run)
        plan = open_run(run)
        details = {"optimal": False} | result_in(run) | describe_strategy(plan, assess(plan))
        write_readable(
            run, plan, details, history, lambda: Frontier.quick(plan, plan.states).points
        )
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
    save_strategy(
        extract_listed(planned, best.states, best.rows["action"]).strategy, run / STRATEGY
    )
    return checkpoint.history

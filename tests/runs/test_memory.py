import numpy as np
import pytest

from jvcs_dist.plans.strategy.unfold import extract
from jvcs_dist.process.process import Process
from jvcs_dist.runs.cluster.pool import LocalPool
from jvcs_dist.runs.outcome import Controls
from jvcs_dist.runs.sizes import size_run
from jvcs_dist.runs.solve import solve
from jvcs_dist.settings import make_settings
from jvcs_dist.solvers.search.generator import Generator
from jvcs_dist.solvers.table.table import take_changes
from tests.problems import example


@pytest.mark.parametrize("workers", [0, 3])
def test_at_the_limit_the_search_drops_states_and_goes_on(workers):
    process, claims = Process(example("breakdown_20_30")), []
    options = {"method": "ucbrb1", "memory.limit_gb": 0.5, "budget.trees": 35_000}
    settings = make_settings(options | {"cluster.workers": workers})
    outcome = solve(
        process, settings, LocalPool(), Controls(progress=lambda _, value, __: claims.append(value))
    )
    assert outcome.totals.evictions >= 1
    assert outcome.ended_by == "trees"
    assert outcome.states <= size_run(process, settings, LocalPool()).spec.shape.capacity
    assert outcome.best.value >= max(claims) - 1e-6


def test_a_table_that_lost_rows_claims_only_what_it_achieves():
    process = Process(example("breakdown_10_22"))
    generator = Generator(size_run(process, make_settings({}), LocalPool()).spec, 1)
    generator.search(1500, 0)
    before = generator.value
    generator.rebuild(take_changes(generator.table).take(np.zeros(0, int)), keep=2000)
    assert generator.size() == 2000
    assert 0 < generator.value < before
    assert generator.value - 1e-7 <= extract(process, generator.actions).value < before

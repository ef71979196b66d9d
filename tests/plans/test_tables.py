"""A run that recommends tables, and its file."""

import json

import pytest

import jvcs_dist as jvcs
from jvcs_dist.plans.simulation.campaigns import seeds_of
from jvcs_dist.storage.policy_file import load_policy, save_policy
from jvcs_dist.support.errors import InputError
from tests.problems import ROOT

PROBLEM = ROOT / "benchmarks/problems/known_weak_10.yaml"
OPTIMUM = 6401.848  # by a brute force over each part alone


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables") / "run"
    settings = {"search.default_trees": 1000}
    return jvcs.solve(jvcs.load_problem(PROBLEM), out=folder, settings=settings), folder


def test_a_run_nears_the_optimum_and_its_ceiling_is_not_below_that(run):
    details = run[0].details
    assert details["recommended"] == "policy"
    assert details["policy"]["value"] == pytest.approx(OPTIMUM, rel=0.002)
    assert OPTIMUM - 1e-3 < details["ceiling"] < 8000


def test_the_stored_tables_give_the_same_campaigns(run, tmp_path):
    result, folder = run
    problem = jvcs.load_problem(PROBLEM)
    save_policy(load_policy(folder / "policy.json", problem), problem, tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (folder / "policy.json").read_text()
    stored = jvcs.load_plan(folder)
    for story in result.plan.stories(seeds_of(0, 2)):
        for length, event in enumerate(story.events):
            assert stored.advise(story.events[:length]).activity == event.partition("=")[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"nodes": [[0, 0, -1, 0]]}, "lead to earlier nodes"),
        ({"nodes": [[99, -1, -1, 0]]}, "one of the activities"),
        ({"nodes": [[0, -(10**12), -1, 0]]}, "nodes.0.1"),
        ({"starts": [[5, -1]]}, "end at 8193"),
        ({"starts": [[8193, 10**6]]}, "one of the nodes"),
        ({"activities": ["t0_m"] * 6}, "'t0_m' is not known here"),
        ({"activities": ["t0_m0"] * 6}, "'t0_m0' is repeated"),
    ],
)
def test_damaged_tables_are_refused(run, tmp_path, change, message):
    content = json.loads((run[1] / "policy.json").read_text())
    content["tables"]["series"][0][0] |= change
    (path := tmp_path / "policy.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=message):
        load_policy(path, jvcs.load_problem(PROBLEM))

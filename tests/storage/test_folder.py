"""A finished plan stands until another is wholly written."""

import errno
import os
import shutil
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import count

import pytest

from jvcs_dist import InputError, load_plan, load_problem
from jvcs_dist.runs import runner
from jvcs_dist.storage import folder as files
from tests.problems import ROOT

LAMP = f"problem={ROOT / 'tests/stored/sweep1/lamp.yaml'}"
SEARCH = "method=uct", "budget.trees=30"


class Killed(BaseException):
    pass


@pytest.fixture(autouse=True)
def no_reports(monkeypatch):
    monkeypatch.setattr(runner, "write_readable", lambda out, *_: (out / files.REPORT).touch())


@pytest.fixture
def with_policy(tmp_path):
    """A run of an earlier release that recommends its policy."""
    return shutil.copytree(ROOT / "tests/stored/trained3", tmp_path / "run")


def contents(folder):
    return {p.name: p.read_bytes() for p in folder.iterdir() if not p.name.startswith(".")}


def kill_at(patch, last):
    """As after SIGKILL, nothing on disk changes from this change on."""
    changes = count()

    def change(real, *arguments, **options):
        if next(changes) >= last:
            raise Killed
        return real(*arguments, **options)

    for name in ("replace", "rename", "unlink", "rmdir"):
        patch.setattr(os, name, partial(change, getattr(os, name)))


@pytest.mark.parametrize("is_resumed", [False, True])
def test_a_kill_at_any_moment_leaves_the_old_plan_or_the_new(tmp_path, monkeypatch, is_resumed):
    problem = load_problem(LAMP.removeprefix("problem="))
    plan = [files.STRATEGY, files.HISTORY, files.RESULT]
    old = dict.fromkeys(
        [*plan, files.POLICY, files.REPORT, files.CHECKPOINT, files.PROBLEM], b"old"
    )
    seen = []
    for last in count():
        (folder := tmp_path / str(last)).mkdir()
        for name, content in old.items():
            (folder / name).write_bytes(content)
        if is_resumed:
            files.begin(folder, problem, {}, resumed=True)
        before, is_done = contents(folder), False
        with suppress(Killed), monkeypatch.context() as patch:
            kill_at(patch, last)
            files.prepare(folder, problem, {}, folder if is_resumed else None)
            with files.new_plan(folder) as new:
                for name in plan:
                    (new / name).write_bytes(b"new")
            is_done = True
        files.settle(folder)
        seen.append((now := contents(folder)) != before)
        if seen[-1]:
            assert [now.pop(name) for name in plan] == [b"new"] * 3
            assert (now.pop(files.CHECKPOINT, None) == b"old") == is_resumed
            assert now.keys() == {files.CONFIG, files.PROBLEM}
            assert load_problem(folder / files.PROBLEM) == problem
        if is_done:
            break
    assert seen == sorted(seen) and not seen[0] and sum(seen) > 3


def test_a_killed_overwrite_leaves_the_plan_and_can_be_resumed(run, tmp_path, monkeypatch):
    first, before = run(LAMP, *SEARCH), contents(tmp_path / "run")
    with pytest.raises(Killed), monkeypatch.context() as patch:
        patch.setattr(runner, "save_strategy", lambda *_: (_ for _ in ()).throw(Killed))
        run("+scenario=1", *SEARCH, "overwrite=true")
    assert contents(tmp_path / "run") == before
    assert load_plan(tmp_path / "run").process.problem.name == first["problem"]
    second = run("resume=run", "budget.trees=40")
    assert (second["trees"], second["problem"] == first["problem"]) == (40, False)
    assert load_plan(tmp_path / "run").process.problem.name == second["problem"]
    assert not list(tmp_path.glob("run/.*"))


def test_a_resumed_run_that_does_worse_leaves_the_policy(jvcs, with_policy):
    before, old = contents(with_policy), files.read_result(with_policy)
    more = f"budget.trees={old['trees'] + 5}", "policy.enabled=false", "search.prove=false"
    assert "stands" in jvcs("run", "resume=run", *more, "cluster.workers=0").err
    for name in (files.STRATEGY, files.POLICY):
        assert contents(with_policy)[name] == before[name]
    new = files.read_result(with_policy)
    assert (new["policy"], new["trees"]) == (old["policy"], old["trees"] + 5)
    assert load_plan(with_policy).follows_policy


def test_an_overwrite_that_is_interrupted_leaves_a_better_plan(jvcs, run, tmp_path, monkeypatch):
    run(LAMP, "method=exact")
    before, solve = contents(tmp_path / "run"), runner.solve
    monkeypatch.setattr(runner, "solve", lambda *a: replace(solve(*a), ended_by="interrupted"))
    poor = "method=monte_carlo", "budget.trees=1", "cluster.workers=0"
    assert "stands" in jvcs("run", LAMP, *poor, "out=run", "overwrite=true").err
    assert contents(tmp_path / "run") == before


def test_a_missing_result_is_never_passed_over(with_policy):
    (with_policy / files.RESULT).unlink()
    with pytest.raises(InputError, match=r"result\.json is missing.*resume="):
        load_plan(with_policy)
    (with_policy / files.POLICY).unlink()
    with pytest.warns(UserWarning, match="follows the run's strategy"):
        load_plan(with_policy)


def test_a_new_plan_clears_what_was_made_of_the_old_and_keeps_the_users_files(run, tmp_path):
    run(LAMP, *SEARCH)
    ours = ["compare/report.html", "sensitivity/inputs.csv", "simplified/strategy.json"]
    ours.append("simplified/sensitivity/answers.jsonl")
    theirs = ["records/unit-1.csv", "simplified/records/unit-2.csv", "simplified/notes.txt"]
    for path in (tmp_path / "run" / name for name in ours + theirs):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()

    def left():
        return [name for name in ours + theirs if (tmp_path / "run" / name).exists()]

    run("resume=run")  # its budget is spent, so the plan is the same
    assert left() == ours + theirs
    run(LAMP, *SEARCH, "overwrite=true")
    assert left() == theirs
    assert {p.name for p in (tmp_path / "run").iterdir() if p.is_dir()} == {"records", "simplified"}


def test_a_full_disk_names_the_file_and_costs_no_plan(jvcs, run, tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "Error writing bytes to file")

    run(LAMP, "method=exact")
    before = contents(tmp_path / "run")
    monkeypatch.setattr("pyarrow.parquet.write_table", full)
    said = jvcs("run", LAMP, "method=exact", "out=run", "overwrite=true", status=1)
    assert "history.parquet: No space left on device" in said.err
    assert contents(tmp_path / "run") == before


def test_a_folder_is_locked_in_a_way_that_nfs_allows(tmp_path, monkeypatch):
    fcntl = pytest.importorskip("fcntl")

    def on_nfs(handle, how, real=fcntl.flock):
        if fcntl.fcntl(handle, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
            raise OSError(errno.EBADF, "Bad file descriptor")
        real(handle, how)

    def without_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", on_nfs)
    with files.claimed(tmp_path):
        for _ in range(2):  # a refused run must not take the lock away
            with pytest.raises(InputError, match="another run"), files.claimed(tmp_path):
                pass
    assert not list(tmp_path.iterdir())
    monkeypatch.setattr(fcntl, "flock", without_locks)
    with pytest.warns(UserWarning, match="cannot be locked"), files.claimed(tmp_path):
        pass

import itertools
import os
import signal
import socket
import subprocess
import sys
import threading
import time

import psutil
import pytest
import ray

import jvcs_dist as jvcs
from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.replay import replay
from jvcs_dist.process.process import Process
from jvcs_dist.runs import training
from jvcs_dist.runs.cluster.pool import LocalPool
from jvcs_dist.runs.cluster.worker import Worker
from jvcs_dist.runs.outcome import Controls
from jvcs_dist.runs.solve import pool_for, solve
from jvcs_dist.runs.supervisor import Supervisor
from jvcs_dist.settings import make_settings
from jvcs_dist.storage.checkpoint import read_checkpoint
from tests.draws import Draws
from tests.problems import example
from tests.reference import Reference
from tests.runs.rig import (
    BREAKDOWN,
    ONE_AT_A_TIME,
    Run,
    actors,
    cut_off,
    family,
    free_port,
    is_alive,
    kill,
    until,
)


def lasting(name, **rules):
    content = example(name).model_dump(exclude_unset=True)
    rules = content.get("rules", {}) | rules | {"faults": "lasting"}
    return jvcs.Problem.model_validate(content | {"rules": rules})


@ONE_AT_A_TIME
def test_the_main_job_on_one_cpu_sends_nothing_off_the_machine(tmp_path):
    one_cpu = ["taskset", "-c", str(min(os.sched_getaffinity(0)))]
    with (
        cut_off(tmp_path) as prefix,
        Run(tmp_path / "run", "+scenario=2", prefix=one_cpu + prefix) as run,
    ):
        result = run.finish()
    assert (result["method"], result["workers"]) == ("ucbrb2", 1)
    assert result["expected_value"] >= 10_280
    assert result["priors_fitted"] >= 1
    assert "warning" not in run.log.read_text().lower()
    reference = Reference(jvcs.load_scenario(2))
    assert result["expected_value"] == pytest.approx(reference.value(run.folder / "strategy.json"))


LITTERING = """
from jvcs_dist.runs.cluster.session import ray_pool
from jvcs_dist.settings import make_settings
from jvcs_dist.support.threads import beside

def litter(shared):
    while shared:
        cycle = [shared.pop()]
        cycle.append(cycle)
        enough_to_collect = [[] for _ in range(2000)]

with ray_pool(make_settings({}).cluster) as pool:
    littering = beside(litter, [pool.share(0) for _ in range(5000)])
littering.result()
print("survived")
"""


@ONE_AT_A_TIME
def test_a_thread_that_collects_garbage_as_ray_shuts_down_does_not_end_the_process():
    done = subprocess.run([sys.executable, "-c", LITTERING], capture_output=True, text=True)
    assert done.stdout == "survived\n", done.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_the_group_saves_the_run_and_leaves_no_process(tmp_path, run, number):
    with Run(tmp_path / "run", BREAKDOWN, "method=ucbrb1", "budget.trees=100000000") as first:
        first.await_progress()
        started = family(first.process)
        os.killpg(first.process.pid, number)  # as a terminal does, and `timeout`
        stopped = first.finish(128 + number)
    assert len(started) > 4
    until(lambda: not any(map(is_alive, started)), 10)
    assert stopped["ended_by"] == "interrupted"
    assert not stopped["faults"]
    assert stopped["expected_value"] >= first.progress()[-1][1] - 1e-3
    resumed = run("resume=run", f"budget.trees={stopped['trees'] + 100}")
    assert resumed["trees"] == stopped["trees"] + 100
    assert resumed["expected_value"] >= stopped["expected_value"]


@ONE_AT_A_TIME
class TestOnOneSession:
    @pytest.fixture(scope="class")
    @classmethod
    def pool(cls):
        before = dict(os.environ)
        with pool_for(make_settings({"cluster.workers": 2})) as pool:
            assert {k: v for k, v in os.environ.items() if k != "PYTEST_CURRENT_TEST"} == {
                k: v for k, v in before.items() if k != "PYTEST_CURRENT_TEST"
            }
            yield pool
        assert not ray.is_initialized()

    @pytest.mark.parametrize("workers", [1, 2])
    @pytest.mark.parametrize("variant", ["tuned", "paper"])
    @pytest.mark.parametrize("method", ["ucbrb2", "ucbrb1", "uct", "sp_mcts", "monte_carlo"])
    def test_the_value_is_that_of_the_strategy(self, pool, tmp_path, method, variant, workers):
        problem = example("five_by_five")
        options = {"method": method, "variant": variant, "budget.trees": 301, "prior.trees": 4}
        settings = make_settings(options | {"cluster.workers": workers, "cluster.shards": workers})
        outcome = solve(Process(problem), settings, pool, Controls())
        jvcs.save_strategy(outcome.best.strategy, tmp_path / "strategy.json")
        assert outcome.best.value == pytest.approx(
            Reference(problem).value(tmp_path / "strategy.json")
        )
        assert outcome.totals.trees == 301
        assert (outcome.totals.priors_fitted > 0) == (method == "ucbrb2")

    def test_ray_repeats_itself_and_equals_the_same_search_in_this_process(self, pool):
        process = Process(example("breakdown_10_22"))

        def search(where, seed):
            options = {
                "seed": seed,
                "budget.trees": 2000,
                "cluster.workers": 2,
                "cluster.shards": 2,
            }
            outcome = solve(process, make_settings(options), where, Controls())
            return (
                outcome.best.states.tolist(),
                outcome.history["value"].to_pylist(),
                outcome.states,
            )

        assert search(pool, 1) == search(pool, 1) == search(LocalPool(), 1) != search(pool, 2)

    def test_a_trainer_that_is_slow_at_the_end_is_not_reported_lost(self, pool):
        def stall_the_trainer(totals, _value, _learning):
            if totals.trees == 100:
                for trainer in actors("Trainer", psutil.Process()):
                    trainer.suspend()
                    stalled.append(trainer)

        options = {"budget.trees": 100, "cluster.workers": 1, "prior.first_period": 1_000_000}
        options["policy.enabled"] = False  # or the trainer would have work to do
        process, stalled = Process(example("breakdown_10_22")), []
        outcome = solve(process, make_settings(options), pool, Controls(progress=stall_the_trainer))
        assert len(stalled) == 1
        assert not outcome.totals.faults
        until(lambda: not is_alive(stalled[0]))  # it is not kept for another run

    def test_a_timed_run_replaces_a_trainer_that_never_answers(self, pool, monkeypatch):
        def stall_the_trainer(totals, _value, _learning):
            if totals.priors_fitted and not stalled:
                stalled.extend(actors("Trainer", psutil.Process()))
                stalled[0].suspend()
                monkeypatch.setattr(training, "START_SECONDS", 1)
            if totals.faults:
                stop.set()

        options = {"budget.seconds": 300, "cluster.workers": 1, "variant": "paper"}
        process, stalled, stop = Process(example("breakdown_10_22")), [], threading.Event()
        controls = Controls(stop, stall_the_trainer)
        faults = solve(process, make_settings(options), pool, controls).totals.faults
        assert (faults[0]["what"], faults[0]["detail"]) == ("trainer lost", "no answer in 1 s")
        until(lambda: not is_alive(stalled[0]))

    def test_lasting_faults_with_rules_go_through_a_checkpoint(self, pool, tmp_path):
        problem = lasting("lamp_with_rules")
        options = {"cluster.workers": 2, "cluster.shards": 2, "search.prove": False}
        options |= {"prior.first_period": 200, "prior.period": 400}
        draws, resume, forests = Draws(problem), None, 0
        for trees in (300, 2000):
            settings = make_settings(options | {"budget.trees": trees})
            controls = Controls(checkpoint_folder=tmp_path, resume=resume)
            outcome = solve(Process(problem), settings, pool, controls)
            jvcs.save_strategy(outcome.best.strategy, tmp_path / "strategy.json")
            assert outcome.best.value == pytest.approx(draws.value(tmp_path / "strategy.json"))
            assert (outcome.totals.trees, outcome.totals.faults) == (trees, [])
            assert outcome.totals.priors_fitted > forests
            forests = outcome.totals.priors_fitted
            resume = read_checkpoint(tmp_path, problem, settings)
        assert outcome.best.value == pytest.approx(draws.optimum(), rel=0.01)

    def test_lasting_faults_with_rules_go_on_at_the_memory_limit(self, pool):
        controls, claims = Controls(), []

        def stop_after_an_eviction(totals, value, _learning):
            claims.append((totals.evictions, value))
            if sum(evictions > 0 for evictions, _ in claims) > 2:
                controls.stop.set()

        controls.progress = stop_after_an_eviction
        options = {"cluster.workers": 2, "memory.limit_gb": 0.55, "budget.trees": 500_000}
        process = Process(lasting("breakdown_10_22", retest=True))
        outcome = solve(process, make_settings(options), pool, controls)
        assert outcome.totals.evictions >= 1
        assert (outcome.ended_by, outcome.totals.faults) == ("interrupted", [])
        assert outcome.best.value >= max(value for _, value in claims) - 1e-6
        replayed = replay(Plan(outcome.best))
        assert outcome.best.value == pytest.approx(replayed.value, abs=3 * replayed.interval)

    @pytest.mark.parametrize("role", ["Generator", "Shard", "Trainer"])
    def test_a_policy_is_trained_through_the_loss_of_an_actor(self, pool, role):
        def kill_one_in_training(_totals, _value, learning):
            twins.append(learning.twins)
            if learning.campaigns and not killed:
                killed.append(learning.twins)
                for actor in actors(role, psutil.Process()):
                    kill(actor)

        process, killed, twins = Process(lasting("breakdown_20_30")), [], []
        settings = make_settings({"cluster.workers": 2, "budget.trees": 1500})
        outcome = solve(process, settings, pool, Controls(progress=kill_one_in_training))
        assert f"{role.lower()} lost" in [incident["what"] for incident in outcome.totals.faults]
        assert max(twins) > killed[0]
        assert outcome.policy.valued.rows["worth"].mean() > outcome.best.value

    def test_a_shard_that_cannot_start_gives_its_own_reason(self, pool, monkeypatch):
        def no_room(*_):
            raise MemoryError("no room for a table")

        monkeypatch.setattr("jvcs_dist.runs.supervisor.Shard", no_room)
        settings = make_settings({"method": "uct", "cluster.workers": 1})
        with pytest.raises(jvcs.RunError, match=r"^a shard failed: .*no room for a table[^\n]*$"):
            solve(Process(jvcs.load_scenario(1)), settings, pool, Controls())

    def test_a_replacement_that_stalls_as_it_starts_is_replaced(self, pool, monkeypatch):
        def second_stalls(spec, number):
            time.sleep(3600 * (number == 2))
            return Worker(spec, number)

        def kill_the_first(totals, _value, _learning):
            if totals.generators_started == 1:
                for generator in actors("Generator", psutil.Process()):
                    kill(generator)

        monkeypatch.setattr("jvcs_dist.runs.supervisor.Worker", second_stalls)
        options = {"method": "uct", "cluster.workers": 1, "cluster.timeout_seconds": 2}
        settings = make_settings(options | {"budget.trees": 3000})
        controls = Controls(progress=kill_the_first)
        totals = solve(Process(jvcs.load_scenario(2)), settings, pool, controls).totals
        assert totals.trees == 3000
        lost, stalled = totals.faults[:2]
        assert (lost["what"], stalled["what"]) == ("generator lost", "generator stalled")
        assert lost["lost_trees"] > 0 == stalled["lost_trees"]

    def test_the_others_work_does_not_put_off_replacing_a_silent_generator(self, pool, monkeypatch):
        def second_is_silent(spec, number):
            worker = Worker(spec, number)
            if number == 2:
                worker.round = lambda *_: time.sleep(3600)
            return worker

        def stop_once_it_is_replaced(totals, _value, _learning):
            if any("no report in" in incident["detail"] for incident in totals.faults):
                controls.stop.set()

        controls = Controls(progress=stop_once_it_is_replaced)
        monkeypatch.setattr("jvcs_dist.runs.supervisor.Worker", second_is_silent)
        monkeypatch.setattr(Supervisor, "timeout", property(lambda _: next(timeouts)))
        timeouts = itertools.count(1, 0.25)  # as if the tables grew very fast
        options = {"method": "uct", "cluster.workers": 2, "budget.seconds": 100}
        outcome = solve(Process(jvcs.load_scenario(2)), make_settings(options), pool, controls)
        assert outcome.ended_by == "interrupted"

    def test_actors_that_died_between_runs_are_no_incident_of_the_next(self, pool):
        settings = make_settings({"method": "uct", "cluster.workers": 1, "budget.trees": 100})
        process = Process(jvcs.load_scenario(1))
        solve(process, settings, pool, Controls())
        idle = actors("Shard", psutil.Process())
        assert idle
        for shard in idle:
            kill(shard)
        assert not solve(process, settings, pool, Controls()).totals.faults

    def test_a_node_with_another_release_is_refused(self, pool, monkeypatch):
        monkeypatch.setattr("jvcs_dist.runs.cluster.handles.release", lambda: "jvcs-dist 99")
        with pytest.raises(jvcs.RunError, match=r"version mismatch.*needs jvcs-dist 99"):
            solve(Process(jvcs.load_scenario(1)), make_settings({}), pool, Controls())

    def test_the_api_leaves_the_callers_session_alone(self, pool):
        pool.close()
        kept = ray.put("the caller's object")
        result = jvcs.solve(jvcs.load_scenario(2), method="ucbrb1", trees=500, workers=1)
        assert result.details["workers"] == 1
        assert ray.get(kept) == "the caller's object"
        until(lambda: ray.available_resources().get("CPU") == ray.cluster_resources()["CPU"])


def test_an_address_where_nothing_listens_is_refused(jvcs):
    address = f"127.0.0.1:{free_port()}"
    assert address in jvcs("run", "+scenario=1", f"cluster.address={address}", status=2).err


def test_an_address_that_never_answers_is_given_up(jvcs, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setenv("RAY_ADDRESS", f"127.0.0.1:{silent.getsockname()[1]}")
        monkeypatch.setenv("RAY_AUTH_TOKEN", "any")
        said = jvcs("run", "+scenario=1", "cluster.timeout_seconds=2", status=1)
    assert "did not let this machine join" in said.err

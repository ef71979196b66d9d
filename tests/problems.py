"""Problems for tests: random ones, the examples, and those of the outside material."""

import itertools
from contextlib import redirect_stdout
from functools import cache
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest

from jvcs_dist import Problem, cli, load_problem
from jvcs_dist.problem.schema import CORRECTION_RULES
from tests.reference import Reference

ROOT = Path(__file__).parent.parent


def example(name):
    return load_problem(ROOT / "examples" / f"{name}.yaml")


def outside(name):
    """A file of others' data, which the project does not carry."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"{name} is outside material, and is not beside this checkout")
    return path


def changed(problem, **keys):
    return Problem.model_validate(problem.model_dump() | keys)


def random_law(random, parents):
    def chance():  # now and then a certainty
        return float(random.integers(2)) if random.random() < 0.1 else random.uniform(0.05, 0.95)

    form = random.choice(["table", "noisy_or", "noisy_and"]) if parents else "table"
    if form != "table":
        return {form: {"leak": 0.3 * chance(), "weights": {p: chance() for p in parents}}}
    rows = {"".join(row): chance() for row in itertools.product("PF", repeat=len(parents))}
    return {"p_pass": rows if parents else rows[""]}


def random_problem(seed, parameters=3, verifications=3, corrections=3, width=3):
    """With every kind of table and of correction, and thresholds that can be reached."""
    random = np.random.default_rng(seed)

    def node(earlier):
        near = earlier[-8:]
        count = min(len(near), random.choice([0, 1, 1, 2, width]))
        parents = [str(name) for name in random.choice(near, count, replace=False)] if count else []
        return {"parents": parents, **random_law(random, parents)}

    hidden, tests, fixes = {}, {}, {}
    for number in range(parameters):
        hidden[f"p{number}"] = node(list(hidden))
    for number in range(verifications):
        at = 1 + number * parameters // verifications
        costs = {"cost": random.uniform(0, 30), "failure_cost": random.choice([0, 40.0])}
        earlier = list(hidden)[: max(at, 3)][-5:] + list(tests)[-2:]
        tests[f"v{number}"] = node(earlier) | costs
    for number in range(corrections):
        name = str(random.choice(list(hidden)))
        kind = str(random.choice(["repair", "repair", "rework", "redesign"]))
        fix = {"parameter": name, "kind": kind, "cost": random.uniform(0, 150)}
        if kind != "redesign" or any(
            other["kind"] == kind and other["parameter"] == name for other in fixes.values()
        ):
            fix |= {"kind": kind.replace("redesign", "rework")}
            fixes[f"c{number}"] = fix | {"likelihood_ratio": random.uniform(0.5, 15)}
        else:
            fixes[f"c{number}"] = fix | random_law(random, hidden[name]["parents"])
    targets = {
        name: {"revenue": random.uniform(500, 1500), "threshold": random.uniform(0.6, 0.9)}
        for name in list(hidden)[::-1][: 1 + seed % 2]
    }
    rule = random.choice(["after_fail", "after_any_result"])
    return Problem(
        parameters=hidden,
        verifications=tests,
        corrections=fixes,
        targets=targets,
        rules={"correction": str(rule)},
    )


def random_state(reference, seed, steps):
    """A state that a campaign can reach, were it never to deploy."""
    random, state = np.random.default_rng(seed), reference.start
    for _ in range(steps):
        results, done, _ = state
        names = [name for name in reference.spec["corrections"] if name not in done]
        names += [name for name in reference.spec["verifications"] if name not in dict(results)]
        if names:
            name = str(random.choice(names))
            outcomes = reference.outcomes((results, done, name.startswith("c")), name)
            state = outcomes[random.integers(len(outcomes))][3]
    return state


def as_start(state):
    results, done, correcting = state
    deciding = "correction" if correcting else "verification"
    return {"results": dict(sorted(results)), "corrections": sorted(done), "deciding": deciding}


def interesting_problems(count, **sizes):
    """Random problems in which it pays to act, a third of them from mid-campaign."""
    for seed in range(1000):
        problem = random_problem(seed, **sizes)
        if seed % 3 == 0:
            problem = changed(problem, start=as_start(random_state(Reference(problem), seed, 2)))
        reference = Reference(problem)
        if reference.optimum() > reference.ending(reference.start)[0] + 1:
            yield problem, reference
            if (count := count - 1) == 0:
                return


def with_many_states(problem, seed):
    """About half of its nodes get three or four states, and they and their children new tables."""
    random, content = np.random.default_rng(seed), problem.model_dump(exclude_defaults=True)
    nodes = content["parameters"] | content["verifications"]
    sizes = {name: int(random.choice([2, 2, 3, 4])) for name in nodes}

    def retable(law, name):
        parents = nodes[name].get("parents", [])
        if sizes[name] > 2 or (any(sizes[p] > 2 for p in parents) and random.random() < 0.5):
            for form in ("p_pass", "noisy_or", "noisy_and"):
                law.pop(form, None)
            rows = int(np.prod([sizes[parent] for parent in parents]))
            law["table"] = random.dirichlet([1.0] * sizes[name], rows).tolist()

    for name, node in nodes.items():
        retable(node, name)
        if sizes[name] > 2:
            node["states"] = list("abcd"[: sizes[name]])
            passing = random.permutation(node["states"])[: random.integers(1, sizes[name])]
            node["pass_states"] = passing.tolist()
    for fix in content["corrections"].values():
        if fix.get("kind") == "redesign":
            retable(fix, fix["parameter"])
    return Problem.model_validate(content)


def with_rules(problem, seed, faults, mixed=True):
    """Under a model of faults and, if `mixed`, a random process."""
    random, content = np.random.default_rng(seed), problem.model_dump()
    content["rules"]["faults"] = faults
    for fix in content["corrections"].values():
        if fix["kind"] == "repair" and (fix["likelihood_ratio"] < 1 or random.random() < 0.3):
            fix |= {"likelihood_ratio": None, "success": random.uniform(0.3, 0.99)}
    if mixed:
        content["rules"] |= {
            "correction": CORRECTION_RULES[seed % 4],
            "retest": random.random() < 0.5,
        }
        names = random.permutation(list(content["verifications"])).tolist()
        for position, name in enumerate(names):
            content["verifications"][name] |= {
                "after": [earlier for earlier in names[:position] if random.random() < 0.3],
                "required": random.random() < 0.3,
                "waiver_cost": random.uniform(0, 300) if random.random() < 0.6 else None,
            }
    return Problem.model_validate(content)


def with_realism(problem, seed):
    """With a random mix of repairs while a fail stands, reruns and whole deliveries."""
    random, content = np.random.default_rng([seed, 2]), problem.model_dump()
    if random.random() < 0.7:
        content["rules"]["correction"] = "while_failed"
    content["rules"]["delivery"] = "whole" if random.random() < 0.5 else "partial"
    parents = {parent for test in problem.verifications.values() for parent in test.parents}
    for name, test in content["verifications"].items():
        if problem.rules.faults == "lasting" and name not in parents:
            test["reruns"] = int(random.random() < 0.6)
    return Problem.model_validate(content)


def with_campaign(problem, seed):
    """With a random mix of attempts, joint repairs, set-ups, limits, losses and endings."""
    random, content = np.random.default_rng([seed, 1]), problem.model_dump()

    def now_and_then(chance=0.5):
        return random.random() < chance

    content["setups"] = {"rig": {"cost": random.uniform(0, 30), "duration": 0.2}}
    for test in content["verifications"].values():
        test["setup"] = "rig" if now_and_then(0.7) else None
    for activity in (content["verifications"] | content["corrections"]).values():
        activity["duration"] = int(random.integers(4)) / 10
    repairs = [fix for fix in content["corrections"].values() if fix["kind"] == "repair"]
    if repairs and now_and_then(0.7):
        repairs[0]["attempts"] = 2
    if repairs and now_and_then():
        repairs[-1]["parameter"] = list(content["parameters"])[:2]
    if now_and_then():
        content["limits"]["spending"] = random.uniform(80, 300)
    if now_and_then():
        content["limits"]["duration"] = int(random.integers(4, 11)) / 10
    for target in content["targets"].values():
        target["loss"] = random.uniform(0, 2000) if now_and_then(0.7) else 0
        target["threshold"] = None if now_and_then(0.3) else target["threshold"]
    content["rules"]["ending"] = "by_choice" if now_and_then() else "at_threshold"
    return Problem.model_validate(content)


def random_history(draws, seed, steps):
    """Events that can happen in turn, whatever the process allows, each with the state after it."""
    random, state = np.random.default_rng(seed), draws.start
    for _ in range(steps):
        tests = [name for name in draws.tests if name not in dict(state.results)]
        names = 2 * tests + [name for name in draws.corrections if draws.left(state, name)]
        if not names:
            return
        name, result = str(random.choice(names)), None
        if name in tests:
            chance = draws.confidence(state[:3], name)
            is_open = 1e-9 < chance < 1 - 1e-9
            result = "pass" if (random.random() if is_open else 1 - chance) < 0.5 else "fail"
        state = draws.after(state, name, result)
        yield f"{name}={result}" if result else name, state


@cache
def sheet(name, realistic=False, duration=None):
    """An example's sheet with lasting faults. A deadline comes with retests."""
    flags = ["--realistic"] if realistic else ["--faults", "lasting"]
    flags += ["--retest", "--duration-limit", str(duration)] if duration else []
    with TemporaryDirectory() as folder, redirect_stdout(StringIO()):
        path = Path(folder, "problem.yaml")
        assert not cli.main(
            ["import", str(ROOT / f"examples/{name}/system.csv"), *flags, "-o", str(path)]
        )
        return load_problem(path)

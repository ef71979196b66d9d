"""A simulated system of two-state nodes with lasting faults. It shares no code with the package."""

from functools import cache

import numpy as np

from tests.reference import p_pass


class System:
    def __init__(self, spec, random):
        self.nodes, self.random = spec["parameters"] | spec["verifications"], random
        self.draws = dict(zip(self.nodes, random.random(len(self.nodes)), strict=True))
        self.mended = set()
        self.above = cache(lambda name: {name}.union(*map(self.above, self.nodes[name]["parents"])))

    def passes(self, name):
        node = self.nodes[name]
        chance = p_pass(node, node["parents"], [self.passes(p) for p in node["parents"]])
        return name in self.mended or self.draws[name] < chance

    def untested(self, name):
        """Exact where no two parents share an ancestor."""
        node = self.nodes[name]
        if not node["parents"]:
            return node["p_pass"]
        gate = node["noisy_or"]
        quiet = [1 - w * (1 - self.untested(parent)) for parent, w in gate["weights"].items()]
        return (1 - gate["leak"]) * np.prod(quiet)


def follow_advice(plan, problem, seed, sources=None):
    """What one campaign under the paper's process earns, and whether a deployed system passes."""
    spec, random = problem.model_dump(), np.random.default_rng([7, seed])
    system, [(target, terms)] = System(spec, random), spec["targets"].items()
    events, valid, money = [], set(), 0.0
    while (advice := plan.advise(events)).activity:
        name = advice.activity
        assert advice.confidence[target] <= terms["threshold"] + 1e-9
        if sources is not None:
            sources.add(advice.source)
        if advice.do == "verify":
            test, passes = spec["verifications"][name], system.passes(name)
            assert name not in valid
            valid.add(name)
            money -= test["cost"] + (0 if passes else test["failure_cost"])
            events.append(f"{name}={'pass' if passes else 'fail'}")
            continue
        fix = spec["corrections"][name]
        assert events[-1].endswith("=fail")
        assert name not in events
        p = system.untested(fix["parameter"])
        if random.random() < 1 - 1 / (fix["likelihood_ratio"] * p + 1 - p):
            system.mended.add(fix["parameter"])
        for test in spec["verifications"]:
            if fix["parameter"] in system.above(test):
                valid.discard(test)
                system.draws[test] = random.random()
        money -= fix["cost"]
        events.append(name)
    if advice.do == "stop":
        return money, np.nan
    assert advice.confidence[target] > terms["threshold"]
    return money + terms["revenue"] * system.passes(target), system.passes(target)

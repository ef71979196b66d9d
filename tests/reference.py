"""The model's rules once more, written plainly on pgmpy. It shares no code with the package."""

import itertools
import json
import sys
from functools import cache

import numpy as np
from pgmpy.factors import factor_product
from pgmpy.factors.discrete import TabularCPD
from pgmpy.inference import VariableElimination
from pgmpy.models import DiscreteBayesianNetwork

sys.setrecursionlimit(10_000)


def p_pass(law, parents, passing):
    """The chance of a pass, given whether each parent passes."""
    if gate := law.get("noisy_or"):
        failed = [p for p, ok in zip(parents, passing, strict=True) if not ok]
        return (1 - gate["leak"]) * np.prod([1 - gate["weights"][p] for p in failed])
    if gate := law.get("noisy_and"):
        passed = [p for p, ok in zip(parents, passing, strict=True) if ok]
        return 1 - (1 - gate["leak"]) * np.prod([1 - gate["weights"][p] for p in passed])
    if gate := law.get("at_least"):
        return (1 - gate["leak"]) * (sum(passing) >= gate["count"])
    if not parents:
        return law["p_pass"]
    row = "".join("P" if ok else "F" for ok in passing)
    return law["p_pass"].get(row, law["p_pass"].get("otherwise"))


class Reference:
    """A state is (results, corrections, correcting): two frozensets and a boolean."""

    def __init__(self, problem):
        self.spec = spec = problem.model_dump()
        self.nodes = spec["parameters"] | spec["verifications"]
        start = spec["start"]
        self.start = (
            frozenset(start["results"].items()),
            frozenset(start["corrections"]),
            start["deciding"] == "correction",
        )
        for name in ("network", "joint", "confidence", "descendants", "optimum"):
            setattr(self, name, cache(getattr(self, name)))

    def network(self, done):
        """Each repair is an observed child of its parameter."""
        network = DiscreteBayesianNetwork()
        network.add_nodes_from(self.nodes)
        for name, node in self.nodes.items():
            parents = node["parents"]
            own = {c: self.spec["corrections"][c] for c in sorted(done)}
            own = {c: fix for c, fix in own.items() if fix["parameter"] == name}
            law = next((fix for fix in own.values() if fix["kind"] == "redesign"), node)
            rows = itertools.product((True, False), repeat=len(parents))
            table = np.array([p_pass(law, parents, row) for row in rows], float)
            for label, fix in own.items():
                ratio = fix["likelihood_ratio"]
                if fix["kind"] == "rework" and table[0] == 0:
                    table = np.minimum(table * ratio, 1)
                elif fix["kind"] == "rework" and table[0] < 1:
                    odds = ratio * table[0] / (1 - table[0])
                    table = np.minimum(table * odds / (1 + odds) / table[0], 1)
                elif fix["kind"] == "repair":
                    seen = np.array([ratio, 1]) / (ratio + 1)
                    network.add_edge(name, label)
                    network.add_cpds(TabularCPD(label, 2, [seen, 1 - seen], [name], [2]))
            network.add_edges_from((parent, name) for parent in parents)
            sizes = [2] * len(parents) or None
            network.add_cpds(TabularCPD(name, 2, [table, 1 - table], parents or None, sizes))
        return network

    def evidence(self, results, done):
        repairs = {c: 0 for c in done if self.spec["corrections"][c]["kind"] == "repair"}
        return repairs | {name: int(result == "fail") for name, result in results}

    def by_elimination(self, results, done, node):
        evidence = self.evidence(results, done)
        if node in evidence:
            return 1.0 - evidence[node]
        engine = VariableElimination(self.network(done))
        return engine.query([node], evidence, show_progress=False).values[0]

    def joint(self, done):
        factors = [cpd.to_factor() for cpd in self.network(done).cpds]
        return factor_product(*factors) if len(factors) > 1 else factors[0]

    def confidence(self, results, done, node):
        """From the whole joint table where that is small, since it is much quicker."""
        if len(self.nodes) + len(done) > 19:
            return self.by_elimination(results, done, node)
        joint, evidence = self.joint(done), self.evidence(results, done)

        def weight(given):
            return joint.values[tuple(given.get(v, slice(None)) for v in joint.variables)].sum()

        passed, failed = (weight(evidence | {node: state}) for state in (0, 1))
        return passed / (passed + failed)

    def descendants(self, node):
        children = [name for name, other in self.nodes.items() if node in other["parents"]]
        return set(children).union(*map(self.descendants, children))

    def ending(self, state):
        """The revenue of ending, and whether the process must."""
        above = []
        for name, target in self.spec["targets"].items():
            confidence = self.confidence(*state[:2], name)
            if confidence > target["threshold"] + 1e-9:
                above.append(target["revenue"] * confidence)
        return sum(above), len(above) == len(self.spec["targets"])

    def outcomes(self, state, name):
        """(result, probability, money paid, next state) for each outcome that can happen."""
        results, done, correcting = state
        if fix := self.spec["corrections"].get(name):
            assert correcting
            assert name not in done
            kept = frozenset(r for r in results if r[0] not in self.descendants(fix["parameter"]))
            return [("next", 1.0, fix["cost"], (kept, done | {name}, False))]
        assert not correcting
        assert name not in dict(results)
        test, chance = self.spec["verifications"][name], self.confidence(results, done, name)
        offered = self.spec["rules"]["correction"] == "after_any_result"
        both = [
            ("pass", chance, test["cost"], (results | {(name, "pass")}, done, offered)),
            (
                "fail",
                1 - chance,
                test["cost"] + test["failure_cost"],
                (results | {(name, "fail")}, done, True),
            ),
        ]
        return [outcome for outcome in both if outcome[1] > 1e-14]

    def worth(self, state, name):
        return sum(p * (self.optimum(s) - paid) for _, p, paid, s in self.outcomes(state, name))

    def optimum(self, state=None):
        results, done, correcting = state = state or self.start
        revenue, deploys = self.ending(state)
        if deploys:
            return revenue
        if correcting:
            options = [self.optimum((results, done, False))]
            names = self.spec["corrections"].keys() - done
        else:
            options, names = [revenue], self.spec["verifications"].keys() - dict(results).keys()
        return max(options + [self.worth(state, name) for name in names])

    def paths(self, path):
        """The distribution of a strategy file's net result, as {money: probability}.

        Asserts that the file keeps to the format and to the rules.
        """
        content = json.loads(path.read_text("utf-8"))
        assert content["format"] == 1
        node_of = {}

        @cache
        def walk(number, state):
            node, (revenue, deploys) = content["nodes"][number], self.ending(state)
            assert deploys == (node["do"] == "deploy")
            if state[2] and node["do"] in ("verify", "stop"):
                return walk(number, (*state[:2], False))
            assert node_of.setdefault(state, number) == number
            if node["do"] in ("deploy", "stop"):
                return {revenue: 1.0}
            spread = {}
            for result, p, paid, following in self.outcomes(state, node["activity"]):
                for money, q in walk(node[result], following).items():
                    spread[money - paid] = spread.get(money - paid, 0) + p * q
            return spread

        return walk(content["root"], self.start)

    def value(self, path):
        return sum(money * p for money, p in self.paths(path).items())

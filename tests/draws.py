"""Lasting faults, process rules, many states and real campaigns, by brute force over every draw.

It shares no code with the package. A belief is an array with an axis for each draw, whose range is
cut wherever any row of its node's tables cuts it.
"""

import itertools
import json
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from tests.reference import p_pass


class State(NamedTuple):
    results: frozenset = frozenset()  # of (name, "pass" or "fail")
    done: frozenset = frozenset()
    erased: frozenset = frozenset()  # of (name, result, the corrections that reached it before)
    unanswered: frozenset = frozenset()  # failed, and not passed since
    correcting: bool = False
    totals: tuple = ()  # for each limit, an exact fraction


def reruns_made(state, test):
    return sum(isinstance(fix, tuple) and fix[0] == test for fix in state.done)


class Draws:
    def __init__(self, problem):
        self.spec = spec = problem.model_dump()
        self.nodes = spec["parameters"] | spec["verifications"]
        self.corrections, self.tests = spec["corrections"], spec["verifications"]
        self.rules = spec["rules"]
        self.limits = {kind: most for kind, most in spec["limits"].items() if most is not None}
        # A fix is one attempt on one parameter, and each attempt is a list of fixes.
        self.fixes, self.attempts = {}, {}
        for name, fix in self.corrections.items():
            parameters = np.ravel(fix["parameter"]).tolist()
            is_plain = fix["attempts"] == len(parameters) == 1
            self.attempts[name] = []
            for number in range(fix["attempts"]):
                own = {name if is_plain else f"{name} {number} {p}": p for p in parameters}
                self.fixes |= {label: fix | {"parameter": p} for label, p in own.items()}
                self.attempts[name].append(set(own))
        self.lasting = self.rules["faults"] == "lasting"
        for name in ("table", "states", "above", "confidence", "optimum", "success"):
            setattr(self, name, cache(getattr(self, name)))
        self.axes = [*self.nodes, *(c for c, fix in self.fixes.items() if fix["kind"] != "rework")]
        self.draws = {name: self.lay_axis(name) for name in self.nodes}
        self.weights = {}  # by all of a state that is evidence
        nothing = (0,) * len(self.limits)
        self.start = State(correcting=self.rules["correction"] == "any_time", totals=nothing)
        self.weights[self.start[:3]] = np.ones([1] * len(self.axes))
        for text in spec["start"]["events"]:
            self.start = self.after(self.start, *[*text.split("="), None][:2])
        self.start = self.start._replace(totals=nothing)

    def names(self, name):
        """Passing states first, and how many those are."""
        node = self.nodes[name]
        listed, passing = node["states"] or ["pass", "fail"], node["pass_states"] or ["pass"]
        return sorted(listed, key=lambda s: s not in passing), len(set(passing) & set(listed))

    def own(self, name, done, *kinds):
        return [
            c
            for c, f in self.fixes.items()
            if c in done and f["parameter"] == name and f["kind"] in kinds
        ]

    def table(self, name, done):
        node, (names, passing) = self.nodes[name], self.names(name)
        law = next((self.fixes[c] for c in self.own(name, done, "redesign")), node)
        family = [*node["parents"], name]
        table = np.zeros([len(self.names(n)[0]) for n in family])
        listed = [self.nodes[n]["states"] or ["pass", "fail"] for n in family]
        for number, row in enumerate(itertools.product(*listed[:-1])):
            at = tuple(self.names(p)[0].index(s) for p, s in zip(family, row, strict=False))
            if law["table"]:
                table[at] = [law["table"][number][listed[-1].index(state)] for state in names]
            else:
                ok = [i < self.names(p)[1] for p, i in zip(family, at, strict=False)]
                table[at] = (chance := p_pass(law, node["parents"], ok)), 1 - chance
        for fix in self.own(name, done, "rework"):
            total, ratio = (
                table[..., :passing].sum(-1, keepdims=True),
                self.fixes[fix]["likelihood_ratio"],
            )
            p = total.flat[0] if set(table.shape) == {2} else total.max()
            new = np.minimum(total * ratio / (ratio * p + 1 - p), 1)
            passes = table[..., :passing] / total if passing > 1 else 1
            fails = table[..., passing:] / (1 - total) if len(names) - passing > 1 else 1
            table = np.concatenate([passes * new, fails * (1 - new)], axis=-1)
        return table

    def along(self, label, values):
        return np.reshape(values, [-1 if axis == label else 1 for axis in self.axes])

    def lay_axis(self, name):
        """The middles and the widths of the intervals of a node's draw."""
        changes = self.own(name, self.fixes, "rework", "redesign")
        subsets = (
            frozenset(itertools.compress(changes, flags))
            for flags in np.ndindex(*[2] * len(changes))
        )
        cuts = [self.table(name, done).cumsum(-1).ravel() for done in subsets]
        cuts = np.unique(np.concatenate([[0, 1], *cuts]).round(13))
        return (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts)

    def above(self, name):
        """The node and its ancestors."""
        return {name}.union(*map(self.above, self.nodes[name]["parents"]))

    def untested(self, fix):
        return self.confidence(State()[:3], self.fixes[fix]["parameter"])

    def success(self, name):
        fix = self.fixes[name]
        if fix["success"] is not None:
            return fix["success"]
        return 1 - 1 / (fix["likelihood_ratio"] * self.untested(name) + 1 - self.untested(name))

    def ratio(self, name):
        fix, p = self.fixes[name], self.untested(name)
        return fix["likelihood_ratio"] or (1 / (1 - fix["success"]) - 1 + p) / max(p, 1e-9)

    def states(self, name, done):
        """A node's state under each draw, and the axes of the draws that it depends on."""
        parents = [self.states(parent, done) for parent in self.nodes[name]["parents"]]
        axis = [name, *self.own(name, done, "redesign")][-1]
        cuts = self.table(name, done).cumsum(-1)[tuple(state for state, _ in parents)]
        state = (self.along(axis, self.draws[name][0])[..., None] > cuts).sum(-1)
        axes = {axis}.union(*(own for _, own in parents))
        for repair in self.own(name, done, "repair") if self.lasting else []:
            state = np.where(
                self.along(repair, [True, False]) & (state >= self.names(name)[1]), 0, state
            )
            axes.add(repair)
        return state, axes

    def weigh(self, weights, name, done, outcome):
        """The weights of the draws under which a node passes, fails, or each by a factor."""
        state, axes = self.states(name, done)
        for axis in axes:
            if weights.shape[self.axes.index(axis)] == 1:
                fix = self.fixes.get(axis, {"kind": None, "parameter": axis})
                if fix["kind"] == "repair":
                    widths = [self.success(axis), 1 - self.success(axis)]
                else:
                    widths = self.draws[fix["parameter"]][1]
                weights = weights * self.along(axis, widths)
        factors = {"pass": (1, 0), "fail": (0, 1)}.get(outcome, outcome)
        return weights * np.where(state < self.names(name)[1], *factors)

    def confidence(self, key, name):
        passed, failed = (
            self.weigh(self.weights[key], name, key[1], o).sum() for o in ("pass", "fail")
        )
        return passed / (passed + failed)

    def left(self, state, name):
        """The attempts at a correction that are still to be made."""
        return [fixes for fixes in self.attempts[name] if not fixes <= state.done]

    def takes(self, state, name, result=None):
        """The spending and the duration of an activity, as exact fractions."""
        activity = (self.tests | self.corrections)[name]
        parts, setup = [activity], activity.get("setup")
        if setup and all(self.tests[test]["setup"] != setup for test, _ in state.results):
            parts.append(self.spec["setups"][setup])
        if result == "fail" and name in self.tests:
            parts.append({"cost": activity["failure_cost"], "duration": 0})
        keys = {"spending": "cost", "duration": "duration"}
        return {kind: sum(Fraction(str(part[key])) for part in parts) for kind, key in keys.items()}

    def totals_after(self, state, name, result):
        taken = self.takes(state, name, result) if self.limits else {}
        return tuple(a + taken[kind] for a, kind in zip(state.totals, self.limits, strict=True))

    def fits(self, state, name):
        totals = zip(self.totals_after(state, name, "fail"), self.limits.values(), strict=True)
        return all(total <= Fraction(str(most)) for total, most in totals)

    def after(self, state, name, result=None):
        totals = self.totals_after(state, name, result)
        return self.learn(state, name, result)._replace(totals=totals)

    def learn(self, state, name, result):
        results, done, erased, unanswered, *_ = state
        weights, rule = self.weights[state[:3]], self.rules["correction"]
        if result:
            for outcome in {o for test, o in results if test == name}:  # it is run again
                erased |= {(name, outcome, self.reached(name, done))}
                results, done = (
                    results - {(name, outcome)},
                    done | {(name, reruns_made(state, name))},
                )
                weights = weights.sum(self.axes.index(name), keepdims=True)
            failed = {name} if result == "fail" and self.rules["retest"] else set()
            offered = result == "fail" or rule in ("after_any_result", "any_time", "while_failed")
            new = State(
                results | {(name, result)}, done, erased, unanswered - {name} | failed, offered
            )
            if new[:3] not in self.weights:
                self.weights[new[:3]] = self.weigh(weights, name, done, result)
            return new
        made = self.left(state, name)[0]
        stale = set().union(*map(self.erases, made))
        for test, outcome in results if self.lasting else ():
            if test in stale:
                erased |= {(test, outcome, self.reached(test, done))}
        results = frozenset(pair for pair in results if pair[0] not in stale)
        new = State(results, done | made, erased, unanswered, rule in ("any_time", "while_failed"))
        if self.lasting:
            weights = weights.sum(tuple(map(self.axes.index, stale)), keepdims=True)
        elif new[:3] not in self.weights:
            weights = self.weights[State()[:3]]
            for test, outcome in results:
                weights = self.weigh(weights, test, new.done, outcome)
            for fix in new.done:
                if self.fixes[fix]["kind"] == "repair":
                    weights = self.weigh(
                        weights, self.fixes[fix]["parameter"], new.done, (self.ratio(fix), 1)
                    )
        self.weights.setdefault(new[:3], weights)
        return new

    def reached(self, test, done):
        return frozenset(c for c in done if test in self.erases(c))

    def chance(self, state, test):
        """Of a pass at its next run."""
        passed, failed = (
            self.weights[self.learn(state, test, r)[:3]].sum() for r in ("pass", "fail")
        )
        return passed / (passed + failed)

    def erases(self, fix):
        if isinstance(fix, tuple):  # a rerun
            return {fix[0]}
        return {test for test in self.tests if self.fixes[fix]["parameter"] in self.above(test)}

    def ending(self, state):
        """What stopping earns, whether the process ends by itself, and whether it is a deploy."""
        above = [
            target["revenue"] * confidence - target["loss"] * (1 - confidence)
            for name, target in self.spec["targets"].items()
            for confidence, bar in [(self.confidence(state[:3], name), target["threshold"])]
            if bar is None or confidence > bar + min(1e-9, (1 - bar) / 1000)
        ]
        items = {
            t
            for t, test in self.tests.items()
            if test["required"] and (t, "pass") not in state.results
        }
        costs = [self.tests[item]["waiver_cost"] for item in items | state.unanswered]
        earned = 0 if None in costs else max(0, sum(above) - sum(costs))
        is_ready = len(above) == len(self.spec["targets"])
        earned *= is_ready or self.rules["delivery"] == "partial"
        ends = is_ready and not costs and self.rules["ending"] == "at_threshold"
        return earned, ends, is_ready and earned > 0

    def legal(self, state):
        valid = dict(state.results)
        if not state.correcting:
            return [
                t
                for t, test in self.tests.items()
                if (
                    t not in valid
                    or (valid[t] == "fail" and reruns_made(state, t) < test["reruns"])
                )
                and set(test["after"]) <= set(valid)
                and self.fits(state, t)
            ]
        return [
            name
            for name in self.corrections
            if self.left(state, name)
            and self.fits(state, name)
            and (
                self.rules["correction"] not in ("after_related_fail", "while_failed")
                or any("fail" in map(valid.get, self.erases(fix)) for fix in self.attempts[name][0])
            )
        ]

    def worth(self, state, name, value_of):
        """`value_of` takes the key of the link in a strategy's file, and the next state."""
        if name in self.corrections:
            return value_of("next", self.after(state, name)) - self.corrections[name]["cost"]
        test, chance = self.tests[name], self.chance(state, name)
        outcomes = ("pass", chance, 0), ("fail", 1 - chance, test["failure_cost"])
        price = float(self.takes(state, name)["spending"]) if test["setup"] else test["cost"]
        return -price + sum(
            p * (value_of(result, self.after(state, name, result)) - paid)
            for result, p, paid in outcomes
            if p > 1e-12
        )

    def pays_to_act(self):
        earned, ends, _ = self.ending(self.start)
        return not ends and self.optimum() > earned + 1

    def optimum(self, state=None):
        earned, ends, _ = self.ending(state := state or self.start)
        if ends:
            return earned
        declined = self.optimum(state._replace(correcting=False)) if state.correcting else earned
        return max(
            [
                declined,
                *(self.worth(state, n, lambda _, s: self.optimum(s)) for n in self.legal(state)),
            ]
        )

    def value(self, path):
        """Of a strategy file. Asserts that it keeps every rule on every path."""
        content = json.loads(path.read_text("utf-8"))

        @cache
        def walk(number, state):
            node, (earned, ends, deploys) = content["nodes"][number], self.ending(state)
            if node["do"] in ("deploy", "stop"):
                assert deploys == (node["do"] == "deploy")
                return earned
            state = state._replace(correcting=state.correcting and node["do"] == "correct")
            assert not ends
            assert node["activity"] in self.legal(state)
            return self.worth(state, node["activity"], lambda link, after: walk(node[link], after))

        return walk(content["root"], self.start)

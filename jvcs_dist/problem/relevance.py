"""What is plain from the graph, the costs and the rules alone."""

from collections import Counter
from collections.abc import Mapping
from math import prod

from jvcs_dist.problem.graph import reach, reversed_links
from jvcs_dist.problem.schema import Correction, Parameter, Problem, Setup, Verification

_ROUNDING = 1e-9  # a sum that passes a limit by a smaller share does not plainly pass it


def idle_activities(problem: Problem) -> dict[str, str]:
    """Each activity that cannot help, with the reason."""
    tests, rules = problem.verifications, problem.rules
    parents = {name: node.parents for name, node in problem.nodes.items()}
    children = reversed_links(parents)
    repaired = {p for c in problem.corrections.values() if c.kind == "repair" for p in c.parameters}
    # A node with no evidence on or below it passes nothing between its parents.
    live = reach([*problem.targets, *tests, *repaired], parents)
    neighbours = {name: [n for n in parents[name] + children[name] if n in live] for name in live}
    # The rules can call for a test whatever it says of the targets.
    after = {name: test.after for name, test in tests.items()}
    owed = reach([*_open_at_start(problem), *(n for n, t in tests.items() if t.required)], after)
    awaited = {name for names in after.values() for name in names}
    linked = reach([*problem.targets, *owed, *awaited], neighbours)

    too_dear = "can never matter: it costs at least the whole revenue"
    idle = {}
    for name, correction in problem.corrections.items():
        erases = reach(correction.parameters, children) & tests.keys()
        changes_nothing = correction.likelihood_ratio == 1 and not correction.success
        if correction.cost >= problem.total_revenue:
            idle[name] = too_dear
        elif rules.retest and erases:
            continue  # it lets a failed test be run again
        elif linked.isdisjoint(correction.parameters):
            own = " or ".join(correction.parameters)
            idle[name] = f"can never matter: nothing links {own} to a target"
        elif changes_nothing and not erases:
            idle[name] = "can never matter: a likelihood ratio of 1 changes nothing"
    can_unlock = len(idle) < len(problem.corrections) and rules.correction in (
        "after_fail",
        "after_any_result",
    )
    users = Counter(test.setup for test in tests.values() if test.setup is not None)
    for name, verification in tests.items():
        if name in owed:
            continue
        if verification.cost >= problem.total_revenue:
            idle[name] = too_dear
        elif verification.setup is not None and users[verification.setup] > 1:
            continue  # its result keeps a set-up in place for others
        elif name not in linked and can_unlock:
            idle[name] = "says nothing about any target: it can only unlock a correction"
        elif name not in linked:
            idle[name] = "can never matter: nothing links it to a target"
    for name, kind in _beyond_limits(problem).items():
        idle[name] = f"can never be done: it could pass {_limit_in_words(problem, kind)}"
    return idle


def idle_waivers(problem: Problem) -> dict[str, str]:
    """A sentence for each verification whose waiver can never apply."""
    idle = {}
    for name, test in problem.verifications.items():
        if test.waiver_cost is None:
            continue
        if not test.required and not problem.rules.retest:
            why = "it is never an open item; make it required, or turn on the retest rule"
        elif test.waiver_cost >= problem.total_revenue:
            why = "it costs at least the whole revenue"
        else:
            continue
        idle[name] = f"the waiver of {name!r} can never apply: {why}"
    return idle


def obstacles(problem: Problem, confidence: Mapping[str, float]) -> list[str]:
    """The plain reasons why no strategy deploys, given the confidences at the start."""
    tests, nodes = problem.verifications, problem.nodes
    parents = {name: node.parents for name, node in nodes.items()}
    children, results = reversed_links(parents), _results_at_start(problem)
    done = Counter(name for name, _ in map(problem.parse_event, problem.start.history))
    left = [fix for name, fix in problem.corrections.items() if done[name] < fix.attempts]
    erasable = reach((name for fix in left for name in fix.parameters), children)
    ever_corrected = {name for fix in problem.corrections.values() for name in fix.parameters}
    # Whatever is learnt or done, it acts on a node through these and their ancestors.
    acted_on = reach([*tests, *ever_corrected], parents)

    found = []
    for name, target in problem.targets.items():
        if target.threshold is None:
            continue
        if target.threshold >= 1:
            found.append(f"no confidence can exceed the threshold of 1 on {name}")
        elif not reach([name], parents) & acted_on and confidence[name] <= target.threshold:
            found.append(
                f"no activity can raise {name} from {confidence[name]:.4g} to above "
                f"{target.threshold:g}"
            )
        elif name not in acted_on and (best := _best_chance(nodes[name])) <= target.threshold:
            found.append(
                f"{name} has no test or correction of its own, and passes with a chance of "
                f"{best:.4g} at best, which is not above {target.threshold:g}"
            )

    open_items = {n for n, test in tests.items() if test.required} | _open_at_start(problem)
    least = 0.0
    for name in (name for name in tests if name in open_items and results.get(name) != "pass"):
        test, waiver = tests[name], tests[name].waiver_cost
        is_stuck = name in results and name not in erasable
        can_pass = not is_stuck and _best_chance(test) > 0
        if not can_pass and waiver is None:
            why = (
                "has failed, no correction is left to erase that,"
                if is_stuck
                else "can never pass,"
            )
            found.append(f"{name} {why} and it has no waiver")
        ways = [test.cost if can_pass else None, waiver]
        least += min((cost for cost in ways if cost is not None), default=0)
    if least and least >= problem.total_revenue:
        found.append(
            f"closing the open items costs at least {least:,.10g}, which leaves nothing of the "
            "revenue"
        )
    return found or _limits_in_the_way(problem, confidence)


def _limits_in_the_way(problem: Problem, confidence: Mapping[str, float]) -> list[str]:
    tests, results = problem.verifications, _results_at_start(problem)
    found, beyond = [], _beyond_limits(problem)
    # What came before the start is still evidence, and can link an activity to a target.
    past = {name for name, _ in map(problem.parse_event, problem.start.history)}
    usable = (problem.activities.keys() - beyond.keys()) | past
    acting = [n for name in usable - tests.keys() for n in problem.corrections[name].parameters]
    parents = {name: node.parents for name, node in problem.nodes.items()}
    acted_on = reach([*usable & tests.keys(), *acting], parents)
    for name, target in problem.targets.items():
        is_short = target.threshold is not None and confidence[name] <= target.threshold
        if beyond and is_short and not reach([name], parents) & acted_on:
            limits = " and ".join(_limit_in_words(problem, k) for k in sorted({*beyond.values()}))
            found.append(
                f"within {limits}, no activity can raise {name} from {confidence[name]:.4g} to "
                f"above {target.threshold:g}"
            )

    items = {name for name, test in tests.items() if test.required} | _open_at_start(problem)
    owed = [n for n in items if results.get(n) != "pass" and tests[n].waiver_cost is None]
    first = {name: [n for n in test.after if n not in results] for name, test in tests.items()}
    to_run = reach(owed, first)
    listed = [name for name in tests if name in to_run]
    in_place = {tests[name].setup for name in results}
    for kind, limit in problem.limits.given.items():
        # No order takes less than all of them together, or than any one of them alone.
        groups = [listed, *([name] for name in listed)]
        needs = [_least_taken(problem, group, in_place)[kind] for group in groups]
        if max(needs) > limit * (1 + _ROUNDING):
            found.append(
                f"{_limit_in_words(problem, kind)} is less than the {max(needs):,.10g} that it "
                f"takes to run {', '.join(listed)}, which cannot be waived"
            )
    return found


def _limit_in_words(problem: Problem, kind: str) -> str:
    return f"the {kind} limit of {problem.limits.given[kind]:,.10g}"


def _least_taken(problem: Problem, names: list[str], in_place: set[str | None]) -> dict[str, float]:
    """The least limits that allow all these activities, given the set-ups that are in place."""
    tests = [problem.verifications[name] for name in names if name in problem.verifications]
    fixes = [problem.corrections[name] for name in names if name in problem.corrections]
    setups = [problem.setups[name] for name in {test.setup for test in tests} - in_place if name]
    paid: list[Verification | Correction | Setup] = [*tests, *fixes, *setups]
    failure = min((test.failure_cost for test in tests), default=0.0)
    return {
        "spending": sum(part.cost for part in paid) + failure,
        "duration": sum(part.duration for part in paid),
    }


def _beyond_limits(problem: Problem) -> dict[str, str]:
    """Each activity that a limit bars whatever else is done, with that limit."""
    in_place = {problem.verifications[name].setup for name in _results_at_start(problem)}
    return {
        name: kind
        for kind, limit in problem.limits.given.items()
        for name in problem.activities
        if _least_taken(problem, [name], in_place)[kind] > limit * (1 + _ROUNDING)
    }


def _best_chance(node: Parameter) -> float:
    """No state of its parents gives a node a higher chance of passing."""
    if node.table is not None:
        passes = [state in node.passing for state in node.state_names]
        return max(sum(p for p, own in zip(row, passes, strict=True) if own) for row in node.table)
    if gate := node.noisy_or or node.at_least:
        return 1 - gate.leak
    if node.noisy_and:
        return 1 - (1 - node.noisy_and.leak) * prod(1 - w for w in node.noisy_and.weights.values())
    return max(node.p_pass.values()) if isinstance(node.p_pass, dict) else node.p_pass or 0.0


def _results_at_start(problem: Problem) -> dict[str, str]:
    """Those that are still valid."""
    children = reversed_links({name: node.parents for name, node in problem.nodes.items()})
    results: dict[str, str] = {}
    for name, result in map(problem.parse_event, problem.start.history):
        if result:
            results[name] = result
        else:
            erased = reach(problem.corrections[name].parameters, children)
            results = {test: own for test, own in results.items() if test not in erased}
    return results


def _open_at_start(problem: Problem) -> set[str]:
    """The verifications that await a retest."""
    last = dict(map(problem.parse_event, problem.start.history))
    return {name for name, result in last.items() if result == "fail" and problem.rules.retest}

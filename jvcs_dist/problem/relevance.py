"""What is plain from the graph, the costs and the rules alone."""

from collections import Counter
from collections.abc import Mapping
from math import prod

from jvcs_dist.problem.graph import reach
from jvcs_dist.problem.schema import Parameter, Problem

Links = Mapping[str, list[str]]


def idle_activities(problem: Problem) -> dict[str, str]:
    """Each activity that cannot help, with the reason."""
    tests, rules = problem.verifications, problem.rules
    parents = {name: node.parents for name, node in problem.nodes.items()}
    children = _reversed(parents)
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
    for name, verification in tests.items():
        if name in owed:
            continue
        if verification.cost >= problem.total_revenue:
            idle[name] = too_dear
        elif name not in linked and can_unlock:
            idle[name] = "says nothing about any target: it can only unlock a correction"
        elif name not in linked:
            idle[name] = "can never matter: nothing links it to a target"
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
    children, results = _reversed(parents), _results_at_start(problem)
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
    return found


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
    children = _reversed({name: node.parents for name, node in problem.nodes.items()})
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


def _reversed(links: Links) -> dict[str, list[str]]:
    back: dict[str, list[str]] = {name: [] for name in links}
    for name, others in links.items():
        for other in others:
            back[other].append(name)
    return back

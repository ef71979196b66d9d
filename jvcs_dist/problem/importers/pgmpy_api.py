"""A problem from a network that is already in Python."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from jvcs_dist.problem.importers.assemble import assemble, passing_states
from jvcs_dist.problem.importers.network import Network, Node, connect, declare, finish
from jvcs_dist.problem.relevance import idle_waivers
from jvcs_dist.problem.schema import Problem
from jvcs_dist.problem.sections import suggest
from jvcs_dist.problem.validation import validate
from jvcs_dist.support.errors import InputError

if TYPE_CHECKING:
    from pgmpy.models import DiscreteBayesianNetwork


def problem_from_pgmpy(
    network: "DiscreteBayesianNetwork",
    *,
    verifications: Mapping[str, Mapping[str, Any]],
    targets: Mapping[str, Mapping[str, Any]],
    corrections: Mapping[str, Mapping[str, Any]] | None = None,
    pass_states: Mapping[str, Any] | None = None,
    rules: Mapping[str, Any] | None = None,
    start: Mapping[str, Any] | None = None,
    name: str = "",
    setups: Mapping[str, Mapping[str, Any]] | None = None,
    limits: Mapping[str, Any] | None = None,
) -> Problem:
    """A problem from a discrete network. The other arguments are as in a problem file.

    Nodes that are not in `verifications` are hidden parameters. A verification that is not in
    the network gives its own `parents` and `p_pass`. `pass_states` names the state, or lists the
    states, that mean pass, for each verification, target and corrected parameter whose states do
    not make that plain, as ok and faulty do.
    """
    content = {
        "name": name,
        "verifications": _records("verifications", verifications),
        "corrections": _records("corrections", corrections or {}),
        "targets": _records("targets", targets),
        "setups": _records("setups", setups or {}),
        "rules": rules,
        "limits": limits,
        "start": start,
    }
    nodes, states, notes = from_pgmpy(network), {}, list[str]()
    for key, given in (pass_states or {}).items():
        if (node := str(key)) not in nodes:
            raise InputError(f"pass_states: {node!r} is not in the network; {suggest(node, nodes)}")
        several = isinstance(given, list | tuple | set) and str(given) not in nodes[node].states
        states[node] = passing_states(node, nodes[node], map(str, given) if several else str(given))
    problem = validate(Problem, assemble(nodes, states, content, notes.append), "the network")
    for note in (*notes, *idle_waivers(problem).values()):
        warnings.warn(note, stacklevel=2)
    return problem


def _records(argument: str, given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"{argument}: expected a mapping from names, found {type(given).__name__}")
    try:
        return {str(name): dict(record) for name, record in given.items()}
    except (TypeError, ValueError):
        raise InputError(f"{argument}: give each name a mapping of keys, as in a file") from None


def from_pgmpy(model: Any) -> Network:
    """The network of a pgmpy DiscreteBayesianNetwork. Its names and states become text."""
    if not hasattr(model, "cpds") or not all(hasattr(cpd, "state_names") for cpd in model.cpds):
        raise InputError("expected a pgmpy DiscreteBayesianNetwork with tabular CPDs")
    own = {cpd.variable: cpd.state_names[cpd.variable] for cpd in model.cpds}
    for node in model.nodes:
        if node not in own:
            raise InputError(f"{node!r} has no table of probabilities")
    network = declare((str(node), Node([*map(str, own[node])])) for node in model.nodes)
    for cpd in model.cpds:
        name, values = str(cpd.variable), np.asarray(cpd.values, float)
        if set(cpd.variables[1:]) != set(model.predecessors(cpd.variable)):
            raise InputError(f"the table of {name!r} does not have the parents that its edges give")
        for axis, parent in enumerate(cpd.variables[1:], 1):
            if set(listed := cpd.state_names[parent]) != set(own[parent]):
                raise InputError(
                    f"the table of {name!r} gives {parent!r} other states than its own"
                )
            values = np.take(values, [listed.index(state) for state in own[parent]], axis)
        shape = connect(network, name, [str(parent) for parent in cpd.variables[1:]])
        network[name].table = values.reshape(shape[-1], -1).T
    return finish(network, warnings.warn)

"""What had been observed when a network was saved, as the start of a plan."""

from dataclasses import replace

import numpy as np

from jvcs_dist.problem.importers.assemble import Content, corrected
from jvcs_dist.problem.importers.network import Network, Node
from jvcs_dist.problem.importers.passing import plain_pass_states
from jvcs_dist.problem.schema import TWO_STATES
from jvcs_dist.support.errors import InputError


def saved_findings(network: Network) -> list[str]:
    return [f"{name} = {node.finding.text}" for name, node in network.items() if node.finding]


def with_findings(
    network: Network, pass_states: dict[str, list[str]], content: Content
) -> tuple[Network, Content]:
    """The network and the content of a problem that begins with every saved finding known."""
    network, tests, results = dict(network), dict(content["verifications"]), {}
    fixed = {*content["targets"], *corrected(content)}
    # At this price no plan takes a finding again, once a correction has erased it.
    price = sum(target["revenue"] for target in content["targets"].values())
    for name, node in list(network.items()):
        if not node.finding:
            continue
        likelihoods = node.finding.likelihoods
        if not (weighed := node.table * likelihoods).any():
            raise InputError(
                f"the network gives its finding {name} = {node.finding.text} no chance; remove it"
            )
        if not node.parents and name not in fixed and name not in tests:
            network[name] = replace(node, table=weighed / weighed.sum())
            continue
        passing = pass_states.get(name) or plain_pass_states(node)
        passes = np.array([state in passing for state in node.states])
        is_test = name in tests and name not in fixed
        is_test &= all(other in tests for other, own in network.items() if name in own.parents)
        if is_test and any(np.array_equal(likelihoods, side) for side in (passes, ~passes)):
            results[name] = "pass" if likelihoods @ passes else "fail"
            continue
        if (label := f"finding on {name}") in network or label in tests:
            raise InputError(f"the name {label!r} is needed for a saved finding; rename it")
        table = np.stack([likelihoods, 1 - likelihoods], axis=1)
        network[label] = Node([*TWO_STATES], [name], table, label=f"Saved: {node.finding.text}")
        tests[label], results[label] = {"cost": price}, "pass"
    return network, content | {"verifications": tests, "start": {"results": results}}

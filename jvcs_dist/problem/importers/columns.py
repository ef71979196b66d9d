"""The sheet's columns: which there are, and what each holds."""

from typing import Literal, NamedTuple

from jvcs_dist.problem.importers.network import Network, is_fault_tree


class Column(NamedTuple):
    """A `rate` is a chance, or else a rate of failure that a mission time makes one."""

    kind: Literal["text", "money", "chance", "rate", "time", "number", "reminder"]
    note: str
    choices: tuple[str, ...] = ()


# In the order of a template. A reminder is written there, and is never read.
COLUMNS = {
    "node": Column("text", "The name of a part or a system. Repeat it for each further test."),
    "part_of": Column("text", "The node that it belongs to, or several as in a|b."),
    "p_fault": Column("rate", "Its own chance of a defect, even when all of its parts work."),
    "effect": Column("chance", "The chance that its failure fails what it is part of; 1 if blank."),
    "needs": Column("text", "How many of its parts must work; all of them if blank."),
    "probability": Column("reminder", "The chance of the event, from the fault tree."),
    "importance": Column("reminder", "The share of the top event's chance that is due to it."),
    "role": Column("text", "Whether the node is itself a test.", ("parameter", "verification")),
    "states": Column("reminder", "The node's states in the network."),
    "pass_state": Column("text", "The state that means pass, or several as in new|used."),
    "added_test": Column("text", "A test of the node. Name it on a row for each node it covers."),
    "detection": Column("chance", "The chance that the test fails when this node has failed."),
    "false_alarm": Column("chance", "The chance that the test fails when nothing is wrong."),
    "cost": Column("money", "What one run of the test costs."),
    "failure_cost": Column("money", "What the test costs on top of that when it fails."),
    "duration": Column("time", "How long the test takes. Use one unit of time throughout."),
    "setup": Column("text", "A rig or a facility that the test needs, and may share with others."),
    "setup_cost": Column("money", "What that set-up costs. Give it once."),
    "setup_duration": Column("time", "How long that set-up takes. Give it once."),
    "after": Column("text", "The tests that need a result before this one, as in a|b."),
    "required": Column("text", "Whether the test must pass before deployment.", ("yes", "no")),
    "waiver_cost": Column("money", "What it costs to deploy without the pass that it owes."),
    "test_description": Column("text", "Words on the test, for the report."),
    "correction": Column("text", "A correction. Name a repair on a row for each node it mends."),
    "correction_kind": Column("text", "A repair if blank.", ("repair", "rework", "redesign")),
    "correction_cost": Column("money", "What the correction costs."),
    "success": Column("chance", "The chance that the repair removes the fault."),
    "attempts": Column("number", "How many times the repair can be done; once if blank."),
    "correction_duration": Column("time", "How long the correction takes."),
    "likelihood_ratio": Column("number", "How much a rework multiplies the odds of a pass."),
    "redesign_p_pass": Column("chance", "The chance of a pass after a redesign."),
    "correction_description": Column("text", "Words on the correction, for the report."),
    "revenue": Column("money", "What deploying earns if the node works. Give it to the system."),
    "loss": Column("money", "What deploying costs if the node does not work."),
    "threshold": Column("chance", "The confidence that deploying needs; none if blank."),
    "choice": Column("text", "The state of a decision that holds."),
    "description": Column("text", "Words on the node, for the report."),
    "reruns": Column("number", "How often the test may be run again after a fail, with no repair."),
    "failure_mode": Column("text", "Which of the node's failures the row is about."),
    "failure_rate": Column("rate", "In place of p_fault, with a mission time."),
    "currency": Column("text", "That of the amounts, which is the same on every row."),
}
NUMBERS = {name for name, column in COLUMNS.items() if column.kind not in ("text", "reminder")}
STRUCTURE = ("part_of", "p_fault", "effect", "needs")
CUSTOMARY = ("failure_mode", "failure_rate", "currency")  # in users' own sheets, and no template
# A network's template begins with these, since users' scripts may fill it in by position.
_FIRST = (
    *("node", "role", "states", "pass_state", "cost", "failure_cost", "correction"),
    *("correction_kind", "correction_cost", "likelihood_ratio", "redesign_p_pass"),
    *("revenue", "threshold", "description", "success", "after", "required", "waiver_cost"),
    *("added_test", "detection", "false_alarm", "choice"),
)


def kind_of(column: str) -> str:
    """A column that only other tables have, such as a procedure's, holds text."""
    return COLUMNS[column].kind if column in COLUMNS else "text"


def columns_for(network: Network | None) -> list[str]:
    """Those that go with a network or a fault tree or, for None, with a sheet on its own."""
    order = [*COLUMNS]
    unused = {"probability", "importance", "states", "pass_state", "choice", *STRUCTURE, *CUSTOMARY}
    if network is None:
        unused -= {*STRUCTURE}
    elif is_fault_tree(network):
        order.insert(1, "description")
        unused -= {"probability", "importance"}
    else:
        order[:0] = _FIRST
        unused -= {"states", "pass_state"}
        if any(node.kind == "decision" for node in network.values()):
            unused.remove("choice")
    return [name for name in dict.fromkeys(order) if name not in unused]

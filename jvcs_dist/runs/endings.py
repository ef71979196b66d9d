"""Whether a run's result counts, and what incidents it had."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

CUT_SHORT = ("interrupted", "faults", "memory")  # the endings from which a run may be resumed


def grew_no_tree(details: Mapping[str, Any]) -> bool:
    """A short run may spend all its time on a policy, which is no failure."""
    has_worked = details["trees"] or details.get("policy")
    return not has_worked and details["ended_by"] not in ("solved", "interrupted")


def failure(details: Mapping[str, Any]) -> str | None:
    """Why a result.json is that of a failed job, whichever release wrote it."""
    if grew_no_tree(details):
        return "it grew no tree"
    return "its actors kept being lost" if details["ended_by"] == "faults" else None


def incident_kinds(incidents: Sequence[Mapping[str, Any]]) -> str:
    counts = Counter(incident["what"] for incident in incidents)
    return ", ".join(f"{what} ({n} times)" if n > 1 else what for what, n in counts.items())

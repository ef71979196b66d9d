"""One plain sentence on what a step is for: which part is in doubt, and how much."""

import math
from itertools import compress

import numpy as np

from jvcs_dist.plans.advice import Advice
from jvcs_dist.plans.strategy.evaluate import targets_above
from jvcs_dist.problem.graph import reach
from jvcs_dist.process.process import Process
from jvcs_dist.process.rules import ending

_NOTICEABLE = 0.02  # the share by which a doubt must change, to be worth a mention


def reason_for(advice: Advice, process: Process, state: np.ndarray) -> str:
    if advice.activity is None:
        return _for_ending(advice, process, state)
    problem, name = process.problem, advice.activity
    before, after = (
        {node: 1 - x for node, x in process.confidence(own).items() if not math.isnan(x)}
        for own in (state, process.after(state, process.event(name)))
    )
    relief = {node: before[node] - after.get(node, before[node]) for node in before}
    parents = {node: own.parents for node, own in problem.nodes.items()}
    fix, results = problem.corrections.get(name), process.results(state[None])[0]
    # The part that it bears on most. An assembly is named only if it can be corrected.
    parts = fix.parameters if fix else reach([name], parents) - problem.verifications.keys()
    corrected = {part for own in problem.corrections.values() for part in own.parameters}
    suspects = [x for x in before if x in parts and (x in corrected or not parents[x])]
    suspect = max(suspects, key=relief.__getitem__, default=None)
    failed = list(compress(problem.verifications, results < 0))

    sentence = _purpose(advice, name in failed, "it" if suspect else "the system")
    if suspect:
        doubt = f"{suspect} is faulty with a chance of {_percent(before[suspect])}"
        if pointing := [test for test in failed if suspect in reach([test], parents)]:
            doubt = f"after the fail of {' and '.join(pointing[:3])}, {doubt}"
        sentence = f"{doubt}, and {sentence}"
    gains = {x: (own.revenue + own.loss) * relief.get(x, 0) for x, own in problem.targets.items()}
    target = max(gains, key=gains.__getitem__)
    if relief.get(target, 0) > _NOTICEABLE * before.get(target, 1):
        sentence += (
            f"; {'that' if fix else 'a pass'} would cut the chance that {target} fails from "
            f"{_percent(before[target])} to {_percent(after[target])}"
        )
    return f"Here, {sentence}."


def _purpose(advice: Advice, is_rerun: bool, subject: str) -> str:
    if advice.pass_probability is None:
        return f"{advice.activity} corrects {subject}"
    if is_rerun:
        passes = _percent(advice.pass_probability)
        return f"the fail may be a false alarm, since a rerun passes with a chance of {passes}"
    if advice.activity in advice.open_items:
        return f"{advice.activity}, which is an open item, checks {subject}"
    return f"{advice.activity} checks {subject}"


def _for_ending(advice: Advice, process: Process, state: np.ndarray) -> str:
    targets, confidence = process.problem.targets, np.array([*advice.confidence.values()])
    is_above = targets_above(process.model, confidence)
    below = [name for name, above in zip(targets, is_above, strict=True) if not above]
    weakest = min(below or targets, key=advice.confidence.__getitem__)
    doubt = f"{weakest} fails with a chance of {_percent(1 - advice.confidence[weakest])}"
    revenue, ends, _ = ending(process.model, state, confidence)
    if ends:
        return f"The rules end the campaign, since every threshold is met; {doubt}."
    if below:
        allowed = _percent(1 - (targets[weakest].threshold or 0))
        doubt += f", where its threshold allows less than {allowed}"
    elif advice.open_items:
        items = ", ".join(advice.open_items[:3]) + " and others" * (len(advice.open_items) > 3)
        doubt += f", the plan waives {items}" if revenue else f", but {items} would have to pass"
    if any("forced by" in note for note in advice.notes):
        return f"Here, {doubt}, and the limits allow no further step."
    return f"Here, {doubt}, and the plan finds no further step that is worth its cost."


def _percent(share: float) -> str:
    """Two digits of it, or of what it lacks of a certainty."""
    gap = min(share, 1 - share)
    return f"{share:.{max(0, -1 - math.floor(math.log10(gap))) if gap > 1e-14 else 0}%}"

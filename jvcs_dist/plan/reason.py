"""One plain sentence on what a step is for: which part is in doubt, and how much."""

import math

import numpy as np

from jvcs_dist.plan.advice import Advice
from jvcs_dist.problem.graph import reach
from jvcs_dist.process.process import Process
from jvcs_dist.process.rules import ending
from jvcs_dist.strategy.evaluate import delivered_targets

_NOTICEABLE = 0.02  # the share by which a doubt must change, to be worth a mention


def reason_for(advice: Advice, process: Process, state: np.ndarray) -> str:
    if advice.activity is None:
        return _for_ending(advice, process, state)
    problem, name = process.problem, advice.activity
    before, after = (
        {node: 1 - x for node, x in process.confidence(own).items() if not math.isnan(x)}
        for own in (state, process.after(state, process.event(name)))
    )
    is_test = name in problem.verifications
    parents = {node: own.parents for node, own in problem.nodes.items()}
    parts = (
        reach([name], parents) - {*problem.verifications}
        if is_test
        else problem.corrections[name].parameters
    )
    # The part that a result bears on most. An assembly is named only if it can be corrected.
    corrected = {part for fix in problem.corrections.values() for part in fix.parameters}
    suspects = [
        part for part in before if part in parts and (part in corrected or not parents[part])
    ]
    suspect = max(suspects, key=lambda x: before[x] - after.get(x, 0), default=None)
    doubt = f"{suspect} is faulty with a chance of {_percent(before[suspect])}" if suspect else ""

    if not is_test:
        results = zip(problem.verifications, process.results(state[None])[0], strict=True)
        failed = [test for test, own in results if own < 0 and suspect in reach([test], parents)]
        purpose = f"{name} corrects it" if doubt else f"{name} corrects {' and '.join(parts)}"
        doubt = f"after the fail of {' and '.join(failed[:3])}, {doubt}" if failed else doubt
    elif process.results(state[None])[0, process.action_of[name]] < 0:
        passes = _percent(advice.pass_probability or 0.0)
        purpose = (
            f"the fail of {name} may be a false alarm: a rerun passes with a chance of {passes}"
        )
    elif name in advice.open_items:
        purpose = f"{name} {'checks it and ' * bool(doubt)}is open until it passes"
    else:
        purpose = (
            f"{name} checks it"
            if doubt
            else f"{name} fails with a chance of {_percent(1 - (advice.pass_probability or 0))}"
        )
    sentence = f"{doubt}, and {purpose}" if doubt else purpose

    def relief(target: str) -> float:
        own = problem.targets[target]
        return (own.revenue + own.loss) * (before[target] - after[target])

    target = max(
        (x for x in problem.targets if x in before and x in after), key=relief, default=None
    )
    if target and after[target] < (1 - _NOTICEABLE) * before[target]:
        sentence += (
            f"; {'a pass' if is_test else 'that'} would cut the chance that {target} fails from "
            f"{_percent(before[target])} to {_percent(after[target])}"
        )
    return f"Here, {sentence}."


def _for_ending(advice: Advice, process: Process, state: np.ndarray) -> str:
    targets, confidence = process.problem.targets, np.array([*advice.confidence.values()])
    is_above = delivered_targets(process.model, confidence[None], np.ones(1, bool))[0]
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
    return f"Here, {doubt}, and the plan finds no further step that is worth its cost."


def _percent(share: float) -> str:
    """Two digits of it, or of what it lacks of a certainty."""
    gap = min(share, 1 - share)
    return f"{share:.{max(0, -1 - math.floor(math.log10(gap))) if gap > 1e-14 else 0}%}"

"""Why a campaign ends, in plain sentences."""

from jvcs_dist.cli.following.campaign import Campaign
from jvcs_dist.plans.strategy.evaluate import targets_above
from jvcs_dist.problem.relevance import obstacles
from jvcs_dist.problem.schema import times
from jvcs_dist.report import words

PROVED = "Going on is expected to cost more than it would earn."
SEARCHED = "A search found no way to go on that is worth its cost, but a longer one might."
UNSEARCHED = "The plan knows no way to go on, and the history is too long for a search."


def describe_end(campaign: Campaign, do: str, why_not_go_on: str = "") -> str:
    """What keeps a unit from being deployed, what it delivers, and what that waives."""
    problem, sentences = campaign.problem, []
    if do == "stop" and campaign.can_deploy:
        return "It was stopped by choice, and could have been deployed."
    if do == "stop":
        sentences += [_why_no_deployment(campaign), dead_end(campaign) or why_not_go_on]
        if campaign.earnings(do) > 0:
            met = [name for name in problem.targets if name not in _short_targets(campaign)]
            sentences.append(f"It still delivers {', '.join(met)}.")
    elif not campaign.open_items:
        sentences.append("Every target is met, and nothing is open.")
    for name in campaign.waived_by(do):
        fails = campaign.results_of(name).count("fail")
        state = f"has failed {times(fails)}" if fails else "has no valid pass"
        price = words.amount(problem, problem.verifications[name].waiver_cost or 0)
        sentences.append(f"It takes a waiver of {name}, which {state}, at a price of {price}.")
    return " ".join(filter(None, sentences))


def dead_end(campaign: Campaign) -> str:
    """Why no search could find anything better than ending here, if that is plain."""
    if all(map(campaign.why_not, campaign.problem.activities)):
        if kinds := sorted(set(campaign.over_limits.values()), reverse=True):
            return f"Every activity that is left could pass the {' or the '.join(kinds)} limit."
        return "The rules allow no further activity."
    rest = campaign.rest
    if len(rest.targets) > 1 and rest.rules.delivery == "partial":  # any one may be worth going on
        targets = {n: x.model_copy(update={"threshold": None}) for n, x in rest.targets.items()}
        rest = rest.model_copy(update={"targets": targets})
    if not campaign.can_deploy and (found := obstacles(rest, campaign.confidence)):
        return f"Going on cannot help: {found[0]}."
    return ""


def _short_targets(campaign: Campaign) -> dict[str, float]:
    """Those that are not above their thresholds, with these."""
    targets, model = campaign.problem.targets.items(), campaign.process.model
    is_above = targets_above(model, campaign.in_targets)
    return {
        name: target.threshold
        for (name, target), above in zip(targets, is_above, strict=True)
        if target.threshold is not None and not above
    }


def _why_no_deployment(campaign: Campaign) -> str:
    reasons = [
        f"the confidence in {name} is {words.percent(campaign.confidence[name], threshold)} "
        f"and must be above {100 * threshold:.14g}%"
        for name, threshold in _short_targets(campaign).items()
    ]
    tests = campaign.problem.verifications
    if owed := [name for name in campaign.open_items if tests[name].waiver_cost is None]:
        reasons.append(f"{', '.join(owed)} must pass and cannot be waived")
    why = "; ".join(reasons) or "the expected loss and any waivers exceed the revenue"
    return f"It cannot be deployed, because {why}."

"""How an adaptive search changes over a run: bold at first, and careful as its budget runs out."""

from jvcs_dist.settings import FASTEST_LEARNING
from jvcs_dist.solvers.search.recipe import Recipe

_BOLD_UNTIL = 0.25  # of the budget
_BOLD_EXPLORATION, _BOLD_CURIOSITY = 7, 10  # times the usual
_SCOUTS_LEARNING = 2.5  # times the usual rate
_WIDEST_EXPLORATION = 0.25
_WORTH_FINISHING = 2e-4  # of the total revenue, between the root's estimate and its value
_FINISHING_NODES = 4  # times as many in a tree, whose paths then share more of their beginning
_FINISHING_POWER = 0.15
_TURNING = 2 / 3  # of the rest of the budget


def paced(recipe: Recipe, spent: float, unsecured: float, is_scout: bool, is_timed: bool) -> Recipe:
    """The recipe once a share of the budget is spent, with a share of the revenue unsecured.

    A search that settles early on one kind of plan never teaches its guide about another. So all
    generators begin boldly: they explore further, and look again at states that seem closed.
    They do so again whenever there is nothing left to finish. Scouts are always bold, and leave
    it to the others to complete what they find. All share one table, in which the better finds
    of either kind replace the worse, and one guide, which learns most from the scouts.
    """
    is_finished = unsecured < _WORTH_FINISHING
    if is_scout or is_finished or spent < _BOLD_UNTIL:
        wider = min(_BOLD_EXPLORATION * recipe.exploration, _WIDEST_EXPLORATION)
        recipe = recipe._replace(
            exploration=max(recipe.exploration, wider),
            curiosity=_BOLD_CURIOSITY * recipe.curiosity,
        )
    if is_scout:
        learning_rate = min(_SCOUTS_LEARNING * recipe.learning_rate, FASTEST_LEARNING)
        recipe = recipe._replace(completing=0.0, learning_rate=learning_rate)
    if spent <= recipe.finish_from or is_finished:
        return recipe
    turned = min(1.0, (spent - recipe.finish_from) / (_TURNING * (1 - recipe.finish_from)))
    return _finishing(recipe, turned, is_timed)


def _finishing(recipe: Recipe, turned: float, is_timed: bool) -> Recipe:
    """Each change of mind near the root throws away the paths that were planned below it. So the
    search turns by degrees to finishing one strategy: the guide stops learning, no tree explores,
    and unlikely states keep to what is already planned."""
    # With a budget in trees, larger ones would make the run longer.
    growth = _FINISHING_NODES - 1 if is_timed else 0
    return recipe._replace(
        learning_rate=recipe.learning_rate * (1 - turned),
        replays=recipe.replays * (turned < 1),
        completing=recipe.completing + turned * (1 - recipe.completing),
        tree_nodes=round(recipe.tree_nodes * (1 + turned * growth)),
        caution_power=turned * _FINISHING_POWER,
    )

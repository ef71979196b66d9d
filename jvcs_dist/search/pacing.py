"""How an adaptive search changes over a run: on a plateau, and as its budget runs out."""

from jvcs_dist.search.recipe import Recipe

_LEAST_GAIN = 2e-5  # of the total revenue, that ends a plateau
_STATES_PER_TREE = 100  # a larger table takes more trees to show a plateau
_WIDEST_EXPLORATION = 0.25
_BOLDNESS = 7  # times the exploration
_WORTH_FINISHING = 2e-4  # of the total revenue, between the root's estimate and its value
_FINISHING_NODES = 4  # times as many in a tree, whose paths then share more of their beginning
_FINISHING_POWER = 0.15
_TURNING = 2 / 3  # of the rest of the budget


class Pacing:
    def __init__(self, recipe: Recipe, scale: float, is_timed: bool) -> None:
        # With a budget in trees, larger ones would make the run longer.
        self._growth = _FINISHING_NODES - 1 if is_timed else 0
        self._recipe, self._scale = recipe, scale
        self._plateau, self._trees_on_it = -float("inf"), 0

    def is_stuck(self, trees: int, value: float, states: int) -> bool:
        """After some more trees: whether to count every state as open again.

        A closed state is judged by the table alone, so one that was given up when the guide
        knew less would never get a second look. Some trees explore further from then on.
        """
        recipe = self._recipe
        self._trees_on_it += trees
        if value > self._plateau + _LEAST_GAIN * self._scale:
            self._plateau, self._trees_on_it = value, 0
        if self._trees_on_it < recipe.reopen_after + states // _STATES_PER_TREE:
            return False
        self._trees_on_it = 0
        if recipe.exploration < _WIDEST_EXPLORATION:
            self._recipe = recipe._replace(
                exploration=3 * recipe.exploration, exploration_range=3 * recipe.exploration_range
            )
        return True

    def recipe(self, spent: float, unsecured: float, is_bold: bool) -> Recipe:
        """Once this share of the budget is spent.

        No one amount of exploration suits every problem, so some generators are bold. They share
        one table, in which the better finds of either kind replace the worse.

        Each change of mind near the root throws away the paths that were planned below it. So
        while value is unsecured, the search turns by degrees to finishing one strategy: the guide
        stops learning, no tree explores, and unlikely states keep to what is already planned.
        """
        recipe, left = self._recipe, 1 - self._recipe.finish_from
        if is_bold:
            wider = min(_BOLDNESS * recipe.exploration, _WIDEST_EXPLORATION)
            recipe = recipe._replace(exploration=max(recipe.exploration, wider))
        if spent <= recipe.finish_from or unsecured < _WORTH_FINISHING * self._scale:
            return recipe
        turned = min(1.0, (spent - recipe.finish_from) / (_TURNING * left))
        return recipe._replace(
            learning_rate=recipe.learning_rate * (1 - turned),
            replays=recipe.replays * (turned < 1),
            completing=recipe.completing + turned * (1 - recipe.completing),
            tree_nodes=round(recipe.tree_nodes * (1 + turned * self._growth)),
            caution_power=turned * _FINISHING_POWER,
        )

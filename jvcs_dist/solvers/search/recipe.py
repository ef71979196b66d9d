"""A named method as a choice of ingredients for the one search loop."""

from typing import TYPE_CHECKING, NamedTuple

from jvcs_dist.process.encoding import Model
from jvcs_dist.solvers.search.bounds import OWN_RULE, RANDOM, SP_MCTS, UCBRB, UCT, SelectionRule

if TYPE_CHECKING:
    from jvcs_dist.settings import Settings

MAX_TREE_NODES = 16_384  # past this a tree only ends its paths, whatever the size penalty

# Each ingredient's file tests its choice once, and says what each does.
TABLE_ALONE, WITH_GUIDE = range(2)  # leaf_values
EVERY_OUTCOME, BY_PATHS = range(2)  # outcome_selection
OWN_TREE, BELLMAN, WITH_ESTIMATES = range(3)  # backup
STEADY, ADAPTIVE = range(2)  # steering


class Ingredients(NamedTuple):
    leaves: int
    outcomes: int
    backup: int
    steering: int


PAPERS = Ingredients(TABLE_ALONE, EVERY_OUTCOME, OWN_TREE, STEADY)
WITH_BELLMAN = PAPERS._replace(backup=BELLMAN)
GUIDED = Ingredients(WITH_GUIDE, BY_PATHS, WITH_ESTIMATES, ADAPTIVE)


class _Method(NamedTuple):
    rule: int
    constants: str  # the group of settings that has its exploration
    takes: tuple[Ingredients, ...]  # the first of these that the settings allow
    has_forest: bool = False


_METHODS = {
    "ucbrb2": _Method(UCBRB, "search", (GUIDED, WITH_BELLMAN, PAPERS), has_forest=True),
    "ucbrb1": _Method(UCBRB, "search", (GUIDED, WITH_BELLMAN, PAPERS)),
    "uct": _Method(UCT, "uct", (WITH_BELLMAN, PAPERS)),
    "sp_mcts": _Method(SP_MCTS, "sp_mcts", (WITH_BELLMAN, PAPERS)),
    "monte_carlo": _Method(RANDOM, "search", (PAPERS,)),
}


class Recipe(NamedTuple):
    """The ingredients, and the settings that kernels read. `conf/` says what each means."""

    rule: SelectionRule
    uses: Ingredients
    has_forest: bool
    exploration: float
    jitter: float
    size_penalty: float
    size_step: int
    max_nodes: int
    prior_visits: int
    tree_nodes: int
    learning_rate: float
    replays: int
    trust: float
    completing: float
    caution: float
    breadth_cost: float
    exploration_range: float
    cut: float
    curiosity: float
    finish_from: float
    caution_power: float = 0.0  # caution grows as a state's probability falls, by this power

    @property
    def uses_means(self) -> bool:
        return self.rule.kind in (UCT, SP_MCTS, OWN_RULE)

    @property
    def keeps_best_tree(self) -> bool:
        """Whether the result is the best single tree, and not what following the table gives."""
        return self.uses.backup == OWN_TREE


def make_recipe(settings: "Settings", model: Model, generators: int) -> Recipe:
    search, method = settings.search, _METHODS[settings.method]
    allowed = {GUIDED: search.guided, WITH_BELLMAN: search.bellman, PAPERS: True}
    uses = next(filter(allowed.get, method.takes))
    scale = search.money_scale or float(model.revenue.sum()) or 1.0
    is_random = method.rule == RANDOM
    # An unguided search has no randomness, so its copies would all grow the same trees.
    jitter = 0.5 * (generators > 1) if search.jitter is None else search.jitter
    return Recipe(
        rule=SelectionRule(
            OWN_RULE if search.rule else method.rule, scale, settings.sp_mcts.variance_offset, 0
        ),
        uses=uses,
        has_forest=method.has_forest,
        exploration=getattr(settings, method.constants).exploration,
        jitter=0.0 if uses == GUIDED else jitter,
        size_penalty=search.size_penalty if uses.outcomes == EVERY_OUTCOME else 0.0,
        size_step=search.size_step,
        max_nodes=settings.monte_carlo.max_nodes if is_random else MAX_TREE_NODES // 2,
        prior_visits=settings.prior.min_visits,
        **settings.guide.model_dump(exclude={"reopen_after"}),
    )

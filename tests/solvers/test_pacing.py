import pytest

import jvcs_dist as jvcs
from jvcs_dist.process.process import Process
from jvcs_dist.settings import make_settings
from jvcs_dist.solvers.search.pacing import paced
from jvcs_dist.solvers.search.recipe import make_recipe


def usual_and_scouts(learning_rate, spent):
    settings = make_settings({"guide.learning_rate": learning_rate})
    recipe = make_recipe(settings, Process(jvcs.load_scenario(1)).model, 2)
    return [paced(recipe, spent, 0.05, is_scout, True) for is_scout in (False, True)]


@pytest.mark.parametrize(("given", "faster"), [(0.08, 0.2), (0.3, 0.3), (0, 0)])
def test_a_scout_learns_faster_but_never_past_the_limit_of_the_setting(given, faster):
    usual, scouts = usual_and_scouts(given, spent=0.3)
    assert (usual.learning_rate, scouts.learning_rate) == pytest.approx((given, faster))
    assert scouts.completing == 0 < usual.completing


def test_scouts_help_to_finish_at_the_end():
    for recipe in usual_and_scouts(0.08, spent=0.95):
        assert (recipe.completing, recipe.learning_rate) == (1, 0)

"""What a sweep's tables and plots say of the jobs that they compare."""

import json
import re

import numpy as np
import pytest
import yaml

from jvcs_dist.report import plots
from jvcs_dist.studies.sweep.curves import draw_band, spread_out
from tests.studies.lamp import table

pytestmark = pytest.mark.usefixtures("no_reports")


def test_a_band_is_the_whole_interval_of_the_table():
    _, [[axes]] = plots.new_figure()
    draw_band(axes, np.array([1, 2]), np.array([[90.0, 110.0]] * 2), "two seeds")
    heights = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert (heights.min(), heights.max()) == pytest.approx((100 - 127.062, 100 + 127.062), abs=1e-3)


@pytest.mark.parametrize(("low", "high"), [(1200, 20000), (1100, 34000), (12, 900), (2, 1e6)])
def test_an_axis_has_several_labels(low, high):
    _, [[axes]] = plots.new_figure()
    axes.plot([low, high], [0, 1])
    spread_out(axes)
    assert 3 <= sum(low <= tick <= high for tick in axes.get_xticks()) <= 10


def test_a_heat_map_has_the_jobs_with_no_limit(jvcs, lamp, tmp_path):
    sweep = "edit.limits.spending=1,60,null", "scale.revenue=1,2"
    jvcs("run", "-m", lamp, *sweep, "method=exact", "out=s")
    page = (tmp_path / "s/report.html").read_text("utf-8")
    picture = page[page.index("<svg") : page.index("</svg>")]
    assert ">no limit<" in picture
    for row in table(tmp_path / "s"):
        assert f"{row['plan_deploy_probability']:.1%}" in picture or row["plan_value"] == 0


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("search.rule=null,my.py:rule", (False, False)),
        ("prior.model=null,my.py:model policy.enabled=true", (True, False)),
        ("seed=0,1 search.rule=my.py:rule", (True, True)),
    ],
)
def test_nothing_stands_in_for_the_searches_that_are_compared(jvcs, words, expected):
    config = yaml.safe_load(jvcs("run", "-m", *words.split(), "--cfg", "job").out)
    assert (config["policy"]["enabled"], config["search"]["prove"]) == expected


def test_the_checklist_and_the_ceiling_are_shown_where_results_have_them(jvcs, lamp, tmp_path):
    sweep = "run", "-m", lamp, "scale.revenue=1,2", "method=exact", "out=s"
    jvcs(*sweep)
    first = table(tmp_path / "s")[0]
    path = tmp_path / "s" / first["job"] / "result.json"
    checklist = {"value": 701.5, "interval": 4.0, "gain": 186.5, "gain_interval": 3.0}
    more = {"checklist": checklist, "ceiling": first["plan_value"] + 50}
    path.write_text(json.dumps(json.loads(path.read_text()) | more))
    assert re.search(rf"=1 .* 701\.5 +{more['ceiling']:.1f} +50\.0", jvcs(*sweep).out)
    first = table(tmp_path / "s")[0]
    assert {key: first[f"checklist_{key}"] for key in checklist} == checklist
    assert (first["ceiling"], first["ceiling_gap"]) == (more["ceiling"], pytest.approx(50))
    assert "701.5" in (tmp_path / "s/report.html").read_text("utf-8")

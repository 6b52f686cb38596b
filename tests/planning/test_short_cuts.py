"""The quick ways give what the plain ones do."""

import numpy as np
import pytest
from scipy.special import gammaln

from echelon.errors import InputError
from echelon.planning.forecast.level import filter as level_filter
from echelon.planning.policy.template import Template
from echelon.report.terminal import TimeLeft
from tests.planning.policy.forecasts import demand

NETWORK = "experiments/planning/parts-store.toml"


def test_stirlings_series_gives_the_ratio_of_gamma_functions():
    shapes, units = np.meshgrid(np.geomspace(1e-9, 1e7, 30), [0.3, 1, 2, 17.5, 300])
    exact = gammaln(shapes + units) - gammaln(shapes) + units * np.log(0.2)
    assert level_filter.log_rising(shapes, units, np.array(0.2)) == pytest.approx(exact, abs=3e-5)


def test_single_precision_follows_the_level_as_double_does(monkeypatch):
    means = np.array([[0.2], [5], [40]]) * np.linspace(1, 4, 150)
    counts = np.random.default_rng(0).poisson(means).astype(float)
    exposures = np.ones(counts.shape)
    counts[1, 10:140] = exposures[1, 10:140] = 0
    inputs = (level_filter.Blocks(counts, exposures), np.tile([1.0, 3], (3, 1)), *np.ones((2, 3)))
    single = level_filter.run_filter(*inputs)
    monkeypatch.setattr(level_filter, "_MOST_IN_SINGLE_PRECISION", -1)
    double = level_filter.run_filter(*inputs)
    assert single.log_likelihood == pytest.approx(double.log_likelihood, abs=0.01)
    assert single.state.level == pytest.approx(double.state.level, abs=0.001)


def test_an_items_study_owes_nothing_to_those_built_before_it():
    used = Template.of(NETWORK, None, None).in_unit("month")
    sales = {"store": demand(3, 2)}
    for values in ({None: {"min_fill_rate": 0.9}}, {None: {"lead_time": 4}}, {}):
        fresh = Template.of(NETWORK, None, None).in_unit("month")
        vars(fresh).pop("_studies", None)
        assert used.study(sales, values) == fresh.study(sales, values)
    with pytest.raises(InputError, match="lead_time"):
        used.study(sales, {None: {"lead_time": -1}})


def test_the_time_left_leaves_out_what_an_earlier_run_did():
    now = [100.0]
    left = TimeLeft(lambda: now[0])
    assert left(199, 300) == ""
    now[0] += 50  # the workers start
    assert left(200, 300) == ""
    now[0] += 20
    assert left(210, 300) == "about 3 min left"  # 2 s for each of 90
    assert left(280, 300) == "about 5 s left"
    assert left(300, 300) == left(5, 0) == ""

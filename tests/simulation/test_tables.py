"""Draws from tables, and Student's quantile by its series, beside SciPy and NumPy."""

import math

import numpy as np
import pytest
from scipy import stats

from echelon import Distribution, Network
from echelon.campaign import reuse
from echelon.model.distributions.tables import LARGEST_POISSON_MEAN, poisson_table
from echelon.simulation.analysis.statistics import student_quantile
from echelon.simulation.replicate import Timing
from tests.support import base_stock

TAILS = np.geomspace(1e-12, 0.01, 50)


@pytest.mark.parametrize("mean", [1e-9, 0.02, 1, 5, 37.5, 90, 800, LARGEST_POISSON_MEAN])
def test_poisson_draws_are_its_quantiles_far_into_both_tails(mean):
    shares = np.concatenate([TAILS, np.random.default_rng(1).random(3000), 1 - TAILS])
    table = poisson_table(mean)
    numbers = table.quantiles(shares)
    rounding = 1e-14
    assert (stats.poisson.cdf(numbers - 1, mean) <= shares + rounding).all()
    assert (stats.poisson.cdf(numbers, mean) >= shares - rounding).all()
    in_short_blocks = [table.quantiles(block) for block in np.split(shares, 100)]
    np.testing.assert_array_equal(np.concatenate(in_short_blocks), numbers)
    assert table.quantiles(np.array([0, 1 - 2**-53] * 300)).min() >= 0


@pytest.mark.parametrize("mean", [1, 1 + 1e-9, 1.5, 3, 3.01, 40, 1e15])
def test_geometric_draws_are_numpys(mean):
    ours = Distribution(distribution="geometric", mean=mean).sample(np.random.default_rng(1), 9999)
    np.testing.assert_array_equal(ours, np.random.default_rng(1).geometric(1 / mean, 9999))


def test_empirical_draws_are_numpys():
    sizes = Distribution(distribution="empirical", values=[9, 0.5, 2, 7], weights=[1, 0, 4, 3])
    theirs = np.random.default_rng(1).choice(sizes.values, 9999, p=sizes.chances())
    np.testing.assert_array_equal(sizes.sample(np.random.default_rng(1), 9999), theirs)


@pytest.mark.parametrize("field", ["demand_size", "lead_time"])
@pytest.mark.parametrize(("law", "is_kept"), [("poisson(3)", False), ("geometric(3)", True)])
def test_only_results_with_the_older_poisson_draws_are_not_reused(monkeypatch, field, law, is_kept):
    network = Network({"shop": base_stock(5, demand_rate=1, **{field: law})})
    timing = Timing(100, 0, 1, "full", "fast")
    keys = []
    for version in (1, 2, 3):
        monkeypatch.setattr(reuse, "RULES_VERSION", version)
        keys.append(reuse.result_key(network, timing))
    assert (keys[1] == keys[0]) == is_kept
    assert keys[2] not in keys[:2]


def test_students_quantile_is_scipys():
    degrees = range(1, 203)
    ours = [student_quantile(each) for each in degrees]
    np.testing.assert_allclose(ours, stats.t.ppf(0.975, degrees), rtol=1e-10)
    assert math.isnan(student_quantile(0))

"""What lets `auto` follow a rough response, and find where it does not."""

import numpy as np
import pandas as pd
import pytest

import echelon
from echelon.model.experiment.coding import Coding
from echelon.surrogate.auto.candidates import choice, nets
from echelon.surrogate.auto.formulas.structure import Structure
from echelon.surrogate.auto.misses import Errors, by_need, worst_region
from echelon.surrogate.auto.target_warnings import where
from tests.support import base_stock, rq

FACTORS = [Coding("a", 0, 1, False), Coding("b", 0, 1, False), Coding("n", 0, 9, True)]


def errors_with(seed, is_rough):
    rng = np.random.default_rng(seed)
    points = np.column_stack([rng.random((400, 2)), rng.integers(0, 10, 400)])
    return Errors(points, rng.uniform(0.5, 1.5, 400) * np.where(is_rough(points), 0.1, 0.01))


def low_n(points):
    return points[:, 2] <= 1


def test_the_rough_region_is_named_and_an_even_error_has_none():
    region = worst_region(FACTORS, errors_with(1, low_n), errors_with(2, low_n))
    assert "where n is at most 1:" in where(region)
    assert (region.error, region.error_elsewhere) == pytest.approx((0.1, 0.01), rel=0.1)
    even = errors_with(2, lambda points: False)
    assert worst_region(FACTORS, even, even) is None
    assert worst_region(FACTORS, errors_with(1, low_n), even) is None  # fresh points must agree


def test_points_go_where_the_error_is_but_not_only_there():
    """Weights of 0.107 and 0.017 on a fifth and four fifths of the box give it 61% of them."""
    candidates = np.vstack([errors_with(seed, low_n).points for seed in range(2, 12)])
    chosen = by_need(candidates, errors_with(1, low_n), np.random.default_rng(1))[:200]
    assert low_n(chosen).mean() == pytest.approx(0.61, abs=0.12)


def test_neural_nets_learn_from_the_points_that_a_process_cannot_take(monkeypatch, tmp_path):
    monkeypatch.setattr(choice, "MOST_KERNELS", 20)
    monkeypatch.setattr(choice, "_SCREENING_ROWS", 20)
    monkeypatch.setattr(choice, "_TUNING_STEPS", 1)
    monkeypatch.setattr(nets, "_STEPS_A_ROW", 0)
    monkeypatch.setattr(nets, "_FEWEST_STEPS", 600)
    table = pd.DataFrame(np.random.default_rng(1).uniform(-1, 1, (600, 2)), columns=["a", "b"])
    table["y"] = 2 + (table.a - table.b).abs() + 3 * (table.a - 0.5).clip(lower=0)
    fit = echelon.fit_surrogate(table[:400], "y", model="auto").tested_on(table[400:])
    tried = fit.chosen[0]["tried"]
    assert fit.fresh.mean_error < min(tried["quadratic"], tried["Gaussian process"]) / 2
    assert fit.fresh.coverage > 0.95 - 3 * (0.95 * 0.05 / 200) ** 0.5
    fit.save(tmp_path)
    assert echelon.load_surrogate(tmp_path).predict(table).equals(fit.predict(table))


def derived(locations, target, values):
    factors = {"x": {"target": target, "low": min(values), "high": max(values)}}
    space = echelon.Study(locations, factors=factors).space
    structure = Structure(space, "full", {"x": np.array(values, float)})
    return {name: structure.columns[name].tolist() for name in structure.inputs("shop")}


def test_a_supplier_in_debt_is_seen_by_the_orders_that_it_holds():
    """In steps of 4, R = −17 reorders at −20. The position is −16 at least: two orders of 8."""
    locations = {"depot": rq(0, 36), "shop": rq(2, 8, supplier="depot", demand_rate=1)}
    inputs = derived(locations, "depot.reorder_point", [-17, -16, -4, 8])
    assert inputs["depot.orders_held"] == [2, 1.5, 0, 0]
    assert inputs["depot.holds_2"] == [1, 0.5, 0, 0]
    assert "depot.orders_held" not in derived(locations, "depot.reorder_point", [0, 8])


def test_a_shelf_life_is_seen_in_whole_reviews():
    shop = base_stock(5, demand_rate=1, review_period=2, shelf_life=4)
    inputs = derived({"shop": shop}, "shop.shelf_life", [3, 4, 4.5])
    assert inputs["shop.reviews_in_life"] == [2, 2, 3]
    assert inputs["shop.expiry_to_review"] == [0.5, 0, 0.75]

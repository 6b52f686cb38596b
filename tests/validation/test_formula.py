"""A user's formula over a design. The truth throughout is Erlang's loss formula."""

import json
import math
import sys
from pathlib import Path

import numpy as np
import pytest

import echelon
from echelon import InputError, Network, Study, validate
from echelon.cli import main
from tests.support import base_stock, rq

SHOP = base_stock(3, lead_time=2, demand_rate=1, holding_cost=1, lost_sale_cost=10)
FACTORS = {
    "S": {"target": "shop.order_up_to", "low": 2, "high": 6},
    "L": {"target": "shop.lead_time", "low": 1, "high": 4},
    "p": {"target": "shop.lost_sale_cost", "low": 5, "high": 15},
}
QUICK = {"horizon": 1500, "jobs": 1}


def study(*names, shop=SHOP, **design):
    factors = {name: FACTORS[name] for name in names}
    return Study({"shop": shop}, factors=factors, design=design)


GRID = study("S", "L", type="factorial", levels=3)


def erlang(shop, level=None):
    level = shop.order_up_to if level is None else level
    load = shop.demand_rate * shop.lead_time
    terms = [load**count / math.factorial(count) for count in range(level + 1)]
    lost = terms[-1] / sum(terms)
    stock = level - load * (1 - lost)
    cost = shop.holding_cost * stock + shop.lost_sale_cost * shop.demand_rate * lost
    return {"cost": cost, "fill_rate": 1 - lost, "shop.on_hand": stock, "lost_sales": lost}


def measures(network):
    return erlang(network["shop"])


def cost(network):
    return measures(network)["cost"]


def reorder_point(network):
    return network["shop"].reorder_point


def drivers(result):
    return [driver.factor for driver in result.measures["cost"].drivers]


def test_an_exact_formula_passes_with_a_check_for_each_point_and_measure():
    result = validate(GRID, model=measures, exact=True, **QUICK)
    assert result.passed and len(result.checks) == 9 * 4 and all(result.verdicts())
    assert not any(accuracy.drivers for accuracy in result.measures.values())
    assert result.measures["cost"].error.low == 0
    assert len(result.to_frame().query("L == 4")) == 3 * 4


def test_a_tenth_too_much_is_a_bias_with_no_driver():
    result = validate(GRID, model=lambda network: 1.1 * cost(network), **QUICK)
    accuracy = result.measures["cost"]
    assert abs(accuracy.bias.mean - 0.1) < 2 * accuracy.bias.half_width < 0.04
    assert abs(accuracy.error.mean - 0.1) < 2 * accuracy.bias.half_width
    assert result.passed and set(result.verdicts()) == {None} and not accuracy.drivers


def test_an_error_at_long_lead_times_is_traced_to_them_even_if_another_factor_goes_along():
    def formula(network):
        return cost(network) * (1.2 if network["shop"].lead_time > 3 else 1)

    columns = {"S": [2, 3, 3, 5, 6], "L": [1, 2, 3, 3.5, 4], "p": [5, 7, 9, 12, 15]}
    design = study("S", "L", "p", type="table", columns=columns)
    result = validate(design, model=formula, exact=True, **QUICK)
    assert result.verdicts() == [True, True, True, False, False] and drivers(result) == ["L"]
    good, bad = result.measures["cost"].regions
    assert (good.bounds, bad.bounds) == ({"L": (None, 3)}, {"L": (3.5, None)})
    assert "at 3 of the 3 where L ≤ 3, but at 0 of the 2 where L ≥ 3.5" in result.summary()[0]
    assert echelon.plot(result).axes[0].get_xlabel() == "L"


def test_an_error_in_one_corner_fails_and_names_both_factors():
    def formula(network):
        shop = network["shop"]
        return cost(network) * (1.1 if (shop.order_up_to, shop.lead_time) == (2, 4) else 1)

    result = validate(GRID, model=formula, exact=True, **QUICK)
    assert result.verdicts().count(False) == 1 and sorted(drivers(result)) == ["L", "S"]


def test_regret_is_the_true_cost_of_the_formulas_choice():
    def formula(network):  # its least is at S = 3, which is no point of the design
        return 5 + (network["shop"].order_up_to - 3) ** 2

    result = validate(GRID, model=formula, **QUICK)
    assert [each.setting["L"] for each in result.regrets] == [1, 2.5, 4]
    for each in result.regrets:
        shop = GRID.network["shop"].replace(lead_time=each.setting["L"])
        truth = erlang(shop, 3)["cost"] - min(erlang(shop, level)["cost"] for level in range(2, 7))
        assert each.policy == {"S": 3}
        assert abs(each.regret.mean - truth) <= 2 * each.regret.half_width + 1e-9


def test_it_says_when_regret_cannot_be_worked_out():
    assert "no factor is on a policy" in validate(study(), model=cost, **QUICK).regret_note
    result = validate(study("S"), model=lambda network: {"demand": 1}, **QUICK)
    assert "gives no cost" in result.summary()[0]


def test_points_without_a_figure_are_listed_and_the_rest_go_on():
    def formula(network):
        given = {2: None, 3: np.nan, 4: np.array([cost(network)]), 5: np.float32(cost(network))}
        return given[network["shop"].order_up_to]

    result = validate(study("S"), model=formula, exact=True, **QUICK)
    assert result.passed and [check.point["S"] for check in result.checks] == [4, 5]
    reasons = [each.reason for each in result.skipped]
    raised = f"raised KeyError: 6 (test_formula.py, line {formula.__code__.co_firstlineno + 2})"
    assert reasons == ["gave None for cost", "gave nan for cost", raised]


def test_a_vast_figure_stands_for_infeasible():
    def formula(network):
        return 1e300 if network["shop"].order_up_to == 2 else cost(network)

    result = validate(study("S"), model=formula, **QUICK)
    assert [each.point for each in result.skipped] == [{"S": 2}] and "bias" in repr(result)


def test_nothing_checked_is_no_pass():
    result = validate(GRID, model=lambda network: 1 / 0)
    assert not result.passed and len(result.skipped) == 9 and "Nothing was" in repr(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": lambda network: {"fillrate": 1}}, "did you mean 'fill_rate'"),
        ({"model": lambda network: {"shp.on_hand": 1}}, "did you mean 'shop'"),
        ({"model": lambda network: {"ready_rate": 1}}, "write 'shop.ready_rate'"),
        ({"model": lambda network: "3"}, "returned a str"),
        ({"model": lambda network: (1, 2)}, "returned a tuple"),
        ({"model": "erlang"}, "did you mean 'erlang-loss'"),
        ({"model": "perishable"}, "plans a season"),
        ({"model": "none.py:f"}, "no such file"),
        ({"model": "none.py"}, "file.py:name"),
        ({"model": cost, "tolerance": 5}, "such as 0.05"),
        ({"exact": True}, "give a model"),
    ],
)
def test_slips_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        validate(GRID, **options)


def test_what_never_happened_in_the_run_fails_only_a_formula_that_expects_it():
    network = Network({"shop": SHOP | {"order_up_to": 14, "lost_sale_cost": 1e4}})
    assert validate(network, model=measures, exact=True, warmup=0, **QUICK).passed
    assert not validate(network, model=lambda _: {"lost_sales": 0.01}, exact=True, **QUICK).passed


def test_a_point_that_stalls_is_no_part_of_the_bias():
    shop = rq(1, 1, lead_time=2, demand_rate=1, holding_cost=1, lost_sale_cost=10)
    factors = {"R": {"target": "shop.reorder_point", "low": -1, "high": 1}}

    def formula(network):
        return erlang(network["shop"], network["shop"].reorder_point + 1)["cost"]

    result = validate(Study({"shop": shop}, factors=factors), model=formula, exact=True, **QUICK)
    assert result.passed and result.stalled == (1,) and result.measures["cost"].points == 2
    assert "stalls" not in result.regret_note
    stingy = validate(Study({"shop": shop}, factors=factors), model=reorder_point, **QUICK)
    assert "the formula's best policy stalls" in stingy.summary()[0]


def test_a_built_in_model_is_mapped_where_it_applies():
    patience = {"b": {"target": "shop.backorder_fraction", "low": 0, "high": 1}}
    design = Study({"shop": SHOP}, factors=patience, design={"type": "factorial"})
    result = validate(design, model="erlang-loss", **QUICK)
    assert result.verdicts() == [True]
    assert result.checks[0].analytic == pytest.approx(cost(design.network))
    assert "needs every shortage to be a lost sale" in result.skipped[0].reason


def test_the_command_takes_a_file_and_reuses_its_folder(cli):
    echelon.save_study(study(), "study.toml")
    Path("mine.py").write_text("def wrong(network):\n    print('hello')\n    return 4.5\n")
    line = ("validate", "study.toml", "--model", "mine.py:wrong", "--out", "kept", "--json")
    first = cli(*line, "--exact", "--horizon", 1500)
    assert first.code == 1 and json.loads(first.out)["checks"][0]["passed"] is False
    second = cli(*line, "--horizon", 1500)
    assert (second.code, second.json["simulated"]) == (0, 0) and Path("kept/checks.csv").exists()


def test_a_file_gets_its_own_siblings(tmp_path, monkeypatch):
    """`this` is also a module of Python's, and a script's sibling would come before it."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    for value in (4, 5):
        folder = tmp_path / f"version{value}"
        folder.mkdir()
        (folder / "this.py").write_text(f"VALUE = {value}")
        (folder / "mine.py").write_text(
            "import this\nf = lambda _: {'shop.total_cost': this.VALUE}"
        )
        result = validate(study(), model=f"{folder}/mine.py:f", **QUICK)
        assert result.checks[0].analytic == value
    del sys.modules["this"]


def test_what_a_formulas_solver_prints_stays_out_of_the_json(tmp_path, capfd):
    echelon.save_study(study(), tmp_path / "study.toml")
    (tmp_path / "mine.py").write_text("import os\nf = lambda _: os.write(1, b'solving')")
    line = ["validate", f"{tmp_path}/study.toml", "--model", f"{tmp_path}/mine.py:f", "--json"]
    with pytest.raises(SystemExit):
        main([*line, "--horizon", "1500", "--jobs", "1"])
    out, err = capfd.readouterr()
    assert json.loads(out)["checks"] and "solving" in err

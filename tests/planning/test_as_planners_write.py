"""Tables as planners write them, and what a plan says of its reading."""

import pandas as pd
import pytest
from pytest import approx

import echelon
from echelon import InputError
from echelon.errors import ranked
from echelon.planning.output.attention import doubts_beside

SHOP = '[locations.shop]\npolicy = "base-stock"\nlead_time = 1\nholding_cost = 1\n'
SHOPS = "[locations.dc]\n" + "".join(f'[locations.{name}]\nsupplier = "dc"\n' for name in "ns")
WEEKS = pd.date_range("2024-01-01", periods=8, freq="7D")
SALES = pd.DataFrame({"date": WEEKS, "item": "A", "quantity": [3, 5] * 4})


@pytest.fixture
def run(tmp_path):
    def running(study=SHOP, command=echelon.check, history=SALES, options=None, **tables):
        (tmp_path / "a.toml").write_text(study)
        paths = {kind: tmp_path / f"{kind}.csv" for kind in tables}
        for kind, text in tables.items():
            paths[kind].write_text(text)
        return command(tmp_path / "a.toml", history=history, **paths, **options or {})

    return running


@pytest.mark.parametrize(
    ("columns", "fields"),
    [
        ("lead_time,lead_time_unit\nA,14,days", {"lead_time": 2}),
        ("lead_time,holding_cost,time_unit\nA,14,2,days", {"lead_time": 2, "holding_cost": 14}),
        ("lead_time,time_unit,LT unit\nA,3,day,weeks", {"lead_time": 3}),
        ("Lead time (weeks),time_unit\nA,3,day", {"lead_time": 3}),
        ("lead_time,time_unit\nA,3 weeks,day", {"lead_time": 3}),
        ("pack,service_floor\nA,6,0.99", {"order_multiple": 6, "min_fill_rate": 0.99}),
        ("s,S\nA,10,30", {"reorder_point": 10, "order_up_to": 30}),
        ("current_min,current_max\nA,10,30", {"min": 10, "max": 30}),
        ("location,min_fill_rate\nA,shop,0.99", {"min_fill_rate": 0.99}),
    ],
)
def test_columns_of_items(run, columns, fields):
    assert run(items=f"item,{columns}\n").values["A"][None] == approx(fields)


@pytest.mark.parametrize("rows", ["A,n,0.9", "A,n,0.9\nA,s,0.8", "A,,0.9\nA,s,0.8"])
def test_a_floor_that_differs_by_shop_is_refused(run, rows):
    study = f"[defaults]\nlead_time = 1\nholding_cost = 1\n{SHOPS}"
    with pytest.raises(InputError, match="the same at every shop"):
        run(study, history=SALES.assign(location="n"), items=f"item,location,min_fill_rate\n{rows}")


@pytest.mark.parametrize("section", ["run", "defaults"])
def test_the_unit_of_time_may_stand_in_a_section(run, section):
    study = f'{SHOP}[{section}]\ntime_unit = "day"\n'
    assert run(study).to_dict()["locations"]["shop"]["lead_time"] == approx(1 / 7)
    with pytest.raises(InputError, match="differs"):
        run(f'time_unit = "week"\n{study}')


def test_bare_values_that_every_item_replaces_are_not_warned_of(run):
    told = " ".join(run(items="item,lead_time\nA,3 days\n").warnings)
    assert "values of holding_cost with no unit" in told


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"stock": "item,on_hand,unit_cost,min\nA,1,2,3\n"}, "unit_cost, min went unused"),
        ({"stock": "item,on_hand,owed\nA,-4,4\n"}, "both were counted"),
        ({"items": "item,minimum\nA,12\n"}, "min_order=minimum"),
    ],
)
def test_what_may_be_misread_is_warned_of(run, tables, words):
    weighty, _ = ranked(run(**tables).warnings)
    assert words in " ".join(weighty)


def test_text_in_a_forecast_is_refused_by_its_cell(run):
    with pytest.raises(InputError, match="'7 or so' is not a number"):
        run(forecast="item,forecast\nA,7 or so\n")


def test_routine_notes_stand_apart_from_warnings(run):
    items = "item,lead_time_days,colour\nA,7,red\n"
    stock = "item,SOH,on_order\nA,1,0\n"
    options = {"min_fill_rate": 0.9, "backtest": 0, "jobs": 1}
    plan = run(command=echelon.plan, options=options, items=items, stock=stock)
    _, remarks = ranked(plan.warnings)
    assert [remark.partition(":")[0] for remark in remarks] == ["items.csv", "stock.csv"]
    assert "colour" in str(doubts_beside(plan))
    assert "was read as" not in str(doubts_beside(plan))


def test_a_plan_with_no_aim_says_what_to_give(run):
    plan = run(command=echelon.plan, options={"backtest": 0, "jobs": 1})
    assert "give them a cost, or a min_fill_rate" in " ".join(plan.warnings)


def test_an_export_that_no_longer_holds_is_warned_of(run, tmp_path):
    def is_warned(**options):
        options |= {"out": tmp_path / "out", "backtest": 0, "jobs": 1}
        return "item-A.toml" in " ".join(run(command=echelon.plan, options=options).warnings)

    assert not is_warned(min_fill_rate=0.9, export="A")
    assert not is_warned(min_fill_rate=0.9)
    assert is_warned(min_fill_rate=0.99)


@pytest.mark.parametrize("names", [["P001", "P002", "P003"], ["W1", "W2", "W3"], ["kettle"]])
def test_columns_of_items_are_not_taken_for_periods_or_for_money(names):
    shop = {"policy": "base-stock", "order_up_to": 0, "lead_time": 1, "holding_cost": 1}
    network = echelon.Network({"shop": shop | {"demand_rate": 0, "backorder_fraction": 1}})
    dates = pd.date_range("2022-01-01", periods=18, freq="MS")
    sales = pd.DataFrame({"date": dates[:12]} | dict.fromkeys(names, [4, 9, 2] * 4))
    forecast = pd.DataFrame({"date": dates[12:]} | dict.fromkeys(names, 7.25))
    plan = echelon.plan(network, sales, forecast=forecast, backtest=0, min_fill_rate=0.9, jobs=1)
    rows = plan.to_frame()
    assert list(rows["demand_mean"]) == [5] * len(names)
    assert list(rows["forecast_mean"]) == pytest.approx([7.25] * len(names))

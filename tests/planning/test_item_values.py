"""A plan's network and items in the history's unit, and the policies that are run today."""

import pandas as pd
import pytest
from pytest import approx

import echelon
from echelon import InputError
from echelon.planning.policy.template import Template

MONTH = 365.25 / 12
SHOP = "[locations.shop]\nlost_sale_cost = 9\n"
MONTHS = pd.date_range("2024-01-01", periods=8, freq="MS")


@pytest.fixture
def read(tmp_path):
    def reading(study, items=None, dates=MONTHS):
        if isinstance(study, str):
            (tmp_path / "a.toml").write_text(study)
            study = tmp_path / "a.toml"
        if isinstance(items, str):
            (tmp_path / "items.csv").write_text(items)
            items = tmp_path / "items.csv"
        time = "period" if isinstance(dates, range) else "date"
        sales = pd.concat(pd.DataFrame({time: dates, "item": item, "qty": 3}) for item in "AB")
        return echelon.check(study, history=sales, items=items)

    return reading


def shop_of(reading, item="A"):
    return reading.template.trial(reading.values[item]).network["shop"]


def test_only_values_with_units_are_converted_unless_the_study_states_its_own(read):
    fields = 'lead_time = "14 days"\nreview_period = 2\nholding_cost = 3\n'
    items = {"B": {"lead_time": 4}}
    bare = read(SHOP + fields, items)
    assert (shop_of(bare).lead_time, shop_of(bare).review_period) == (14 / MONTH, 2)
    assert shop_of(bare, "B").lead_time == 4
    assert "review_period, holding_cost" in " ".join(bare.warnings)
    weekly = read(f'time_unit = "week"\n{SHOP}{fields}[run]\nhorizon = "1 year"', items)
    shop = shop_of(weekly)
    assert (shop.lead_time, shop.review_period) == (14 / MONTH, 14 / MONTH)
    assert (shop.holding_cost, shop.lost_sale_cost) == approx((3 * MONTH / 7, 9))
    assert shop_of(weekly, "B").lead_time == 28 / MONTH
    assert weekly.template.with_part("run", seed=2).trial({}).run.horizon == 12
    assert weekly.to_dict()["locations"]["shop"]["lead_time"] == 14 / MONTH


def test_a_study_that_was_loaded_is_planned_as_its_file_is(read, tmp_path):
    path = tmp_path / "network.csv"
    path.write_text("name,Lead time (days),review period,min,max,unit cost,holding rate\n")
    path.write_text(path.read_text() + "shop,14,1,2,5,10,24%\n")
    for study in (path, echelon.load_study(path)):
        shop = shop_of(read(study, {"A": {"unit_cost": 50}}))
        assert (shop.lead_time, shop.review_period, shop.holding_cost) == (14 / MONTH, 1, 1)


def test_periods_of_four_weeks_and_periods_that_are_only_numbered(read):
    study = SHOP + 'lead_time = "14 days"\n'
    assert (
        shop_of(read(study, dates=pd.date_range("2024-01-01", periods=9, freq="28D"))).lead_time
        == 0.5
    )
    numbered = read(f'time_unit = "week"\n{study}', dates=range(1, 9))
    assert shop_of(numbered).lead_time == 2 and "taken to be one week" in numbered.warnings[0]
    with pytest.raises(InputError, match="--date-unit"):
        read(study, "item,Lead time (weeks)\nA,2\n", dates=range(1, 9))


def test_an_item_master_in_the_planners_words(read):
    master = (
        "SKU,Lead time (days),Cost price,Case pack,MOQ,Shelf life,Min fill rate (%),Min,Max\n"
        "A,21,$48.00,6 pcs,12,3 months,98,4,20\n"
        "B,10 working days,#N/A,,,,,,\n"
    )
    reading = read(f'[defaults]\nholding_rate = "25%"\n{SHOP}lead_time = 1\n', master)
    study = reading.template.trial(reading.values["A"])
    shop = study.network["shop"]
    assert (shop.lead_time, shop.shelf_life) == (21 / MONTH, 3)
    assert (shop.unit_cost, shop.holding_cost, shop.policy) == (48, 1, "sS")
    assert (shop.order_multiple, shop.min_order, study.optimize.min_fill_rate) == (6, 12, 0.98)
    assert "B could not be planned: lead_time: working days cannot" in reading.warnings[-1]


def test_an_item_needs_a_unit_cost_only_where_the_rate_holds(read):
    study = f"[defaults]\nholding_rate = 0.12\n{SHOP}lead_time = 1\n"
    reading = read(study, {"A": {"holding_cost": 7, "unit_cost": 5, "min_fill_rate": "90%"}})
    assert (shop_of(reading).holding_cost, shop_of(reading).unit_cost) == (7, 5)
    assert reading.warnings[-1].startswith("B could not") and "unit_cost" in reading.warnings[-1]
    rated = read(
        SHOP + "lead_time = 1\nholding_cost = 7", {"A": {"holding_rate": 0.12, "unit_cost": 5}}
    )
    assert [shop_of(rated, item).holding_cost for item in "AB"] == approx([0.05, 7])


@pytest.mark.parametrize(
    ("network", "own", "policy"),
    [
        ("", {"min": 2, "max": 9}, ("sS", 2, 9)),
        ("policy = 'base-stock'", {"min": 0, "max": 9}, ("sS", 0, 9)),
        ("", {"min": 4, "max": 4}, ("base-stock", 4)),
        ("", {"order_up_to": 4}, ("base-stock", 4)),
        ("", {"reorder_point": 2.5, "order_quantity": 5, "order_up_to": 0}, ("RQ", 2, 5)),
        ("", {"reorder_point": 2, "order_quantity": 5, "order_multiple": 4}, ("RQ", 2, 8)),
        ("reorder_point = 1\norder_quantity = 6", {}, ("RQ", 1, 6)),
        ("reorder_point = 1\norder_quantity = 6", {"reorder_point": 3}, ("RQ", 3, 6)),
        ("reorder_point = 1\norder_quantity = 6", {"min": 3, "max": 5}, ("sS", 3, 5)),
        ("", {}, None),
        ("order_up_to = 0", {}, None),
        ("", {"min": 0, "max": 0}, "all 0"),
        ("", {"min": 5, "max": 2}, "is above the max"),
        ("", {"max": 5}, "no whole policy"),
        ("", {"min": "tbc", "max": 2}, "must be a number"),
    ],
)
def test_the_current_policy_follows_from_the_numbers(tmp_path, network, own, policy):
    (tmp_path / "a.toml").write_text(f"{SHOP}lead_time = 1\n{network}")
    template = Template.of(tmp_path / "a.toml", None, None)
    current = template.current({None: own})
    warnings = template.current_warnings({"A": {None: own}})
    if isinstance(policy, tuple):
        assert tuple(current["shop"].values()) == policy and not warnings
        assert template.study({}, {None: own}, current).network["shop"].policy == policy[0]
    else:
        assert current is None and (policy in warnings[0] if policy else not warnings)


def test_a_current_policy_needs_numbers_at_every_location(read):
    study = f'[defaults]\nlead_time = 1\n[locations.dc]\n{SHOP}supplier = "dc"\n'
    reading = read(study, "item,location,min,max\nA,dc,0,0\nA,shop,1,4\nB,shop,1,4\n")
    assert reading.template.current(reading.values["A"])["dc"]["order_up_to"] == 0
    assert reading.template.current(reading.values["B"]) is None
    assert "B: at dc: no numbers are given" in " ".join(reading.warnings)

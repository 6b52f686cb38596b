"""The user's forecast, in the history's periods and at the network's shops."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import echelon
from echelon.errors import InputError
from tests.files.support import advice

NAN = np.nan
PLACE = {"policy": "base-stock", "order_up_to": 0, "lead_time": 1}
SHOP = echelon.Network({"shop": PLACE})
UNDER = PLACE | {"supplier": "depot"}
CHAIN = echelon.Network({"depot": PLACE, "north": UNDER, "south": UNDER})
MONTHS = "month,item,qty|2024-11,mug,3|2024-12,mug,4|2024-12,cup,1"
WEEKS = "date,item,qty|2024-12-16,mug,3|2024-12-23,mug,4|2024-12-30,mug,2"
NUMBERED = "period,item,qty|1,mug,3|2,mug,4|3,mug,1"
SHOPS = "month,item,shop,qty|2024-11,mug,north,3|2024-12,mug,south,1|2024-12,cup,south,4"


def frame(text):
    return pd.read_csv(io.StringIO(text.replace("|", "\n")))


def read(forecast, history=MONTHS, network=SHOP):
    return echelon.check(network, history=frame(history), forecast=frame(forecast))


@pytest.mark.parametrize(
    ("history", "forecast", "means"),
    [
        (MONTHS, "date,item,forecast|2025-01-01,mug,5.25|2025-02-01,mug,6.13", [5.25, 6.13]),
        (MONTHS, "Month,SKU,Sales,Fcst|2024-12,MUG,4,9|2025-02,MUG,,6", [NAN, 6]),
        (MONTHS, "item,2025-01,2025-02,2025-03,Total|mug,5,,0,5|Total,5,,0,5", [5, NAN, 0]),
        (MONTHS, "date,mug,cup|2025-01,5,1|2025-02,6,1", [5, 6]),
        (MONTHS, "date,item,value|2025-02-01,mug,5.13|2025-03-01,mug,6.17", [NAN, 5.13, 6.17]),
        (MONTHS, "item,Jan 2025|mug,5", [5]),
        (MONTHS, "date,item,demand|2025-01-01,mug,5", [5]),
        (MONTHS, "year,month,item,mean|2025,1,mug,5|2025,2,mug,6", [5, 6]),
        (MONTHS, "Forecast month,item,qty|202501,mug,5|202502,mug,6", [5, 6]),
        (MONTHS, "quarter,item,forecast|2025-Q1,mug,90", [31, 28, 31]),
        (MONTHS, "month,item,forecast per day|2025-01,mug,2|2025-02,mug,2", [62, 56]),
        (WEEKS, "month,item,forecast|2025-01,mug,31|2025-02,mug,56", [7, 7, 7, 9, 14, 14, 14, 14]),
        (WEEKS, "date,item,forecast|2025-01-13,mug,5", [NAN, 5]),
        (NUMBERED, "period,item,forecast|4,mug,5|5,mug,6", [5, 6]),
        (NUMBERED, "item,4,5,6|mug,5,6,7", [5, 6, 7]),
    ],
)
def test_dated_figures_follow_the_history(history, forecast, means):
    own = read(forecast, history).forecast["mug"]["shop"]
    assert own.is_dated and own.deviations is None
    assert_allclose(own.means, means)


def test_days_add_up_to_weeks_with_their_variances_and_a_closed_sunday():
    days = [day for day in pd.date_range("2025-01-06", periods=20) if day.weekday() < 6]
    rows = "|".join(f"{day:%Y-%m-%d},mug,2,3" for day in days)
    own = read("date,item,forecast,std dev|" + rows, WEEKS).forecast["mug"]["shop"]
    assert_allclose(own.means, [12] * 3)
    assert_allclose(own.deviations, [3 * 6**0.5] * 3)


@pytest.mark.parametrize(
    ("header", "weeks"),
    [("forecast", 1), ("demand_mean", 1), ("Forecast per day", 7), ("Annual demand", 7 / 365.25)],
)
def test_a_rate_holds_for_all_time(header, weeks):
    reading = read(f"item,launch date,{header},sd|mug,2025-03-01,10,4", WEEKS)
    own = reading.forecast["mug"]["shop"]
    assert not own.is_dated
    assert_allclose([*own.means, *own.deviations], [10 * weeks, 4 * weeks**0.5])


def test_a_forecast_for_no_shop_is_split_and_a_new_item_is_added():
    reading = read("item,forecast|mug,8|jug,16", SHOPS, CHAIN)
    means = {(row["item"], row["location"]): row["mean"] for row in reading.forecast_rows()}
    assert means == {
        ("mug", "north"): 6,
        ("mug", "south"): 2,
        ("jug", "north"): 6,
        ("jug", "south"): 10,
    }
    assert np.isnan(list(reading.sales["jug"].by_location.values())).all()
    assert reading.values["jug"] == {}
    assert read("item,site,forecast|mug,Depot,8", SHOPS, CHAIN).forecast_rows()[0]["mean"] == 6


def test_figures_within_the_history_are_told_of():
    reading = read("month,item,forecast|2024-12,mug,9|2025-01,mug,5")
    assert any("1 of its figures are dated within the history" in w for w in reading.warnings)


@pytest.mark.parametrize(
    ("forecast", "cause"),
    [
        ("month,item,forecast|2024-12,mug,9", "covers no month after the history"),
        ("month,item,forecast|2025-01,mug,9|2025-01,mug,8", "rows 1 and 2 are for the same"),
        ("period,item,forecast|1,mug,9|2,mug,8", "cannot be placed"),
        ("item,forecast|mug,-1", "is negative"),
        ("item,forecast,sd|mug,1,-1", "negative deviation"),
        ("item,forecast|mug,1|cup,lots|jug,2", "'lots' is not a number"),
        ("item,forecast 12 months|mug,120", "may be a total"),
        ("month,forecast|2025-01,9", "has no column of items"),
        ("item,site,forecast|mug,east,1", "none of the forecast's locations"),
        ("item,site,forecast|mug,depot,3|mug,north,2", "may count the same demand"),
    ],
)
def test_what_cannot_be_read_soundly_is_refused(forecast, cause):
    with pytest.raises(InputError, match=cause):
        read(forecast, SHOPS, CHAIN)


def test_the_advice_on_two_columns_can_be_followed(cli, tmp_path):
    (tmp_path / "network.csv").write_text("name,lead time\nshop,1")
    frame(MONTHS).to_csv("sales.csv", index=False)
    frame("item,Old forecast,New forecast|mug,1,2").to_csv("own.csv", index=False)
    command = ["check", "network.csv", "--history", "sales.csv", "--forecast", "own.csv", "--json"]
    last = advice(cli(*command), "--forecast-column")[-2:]
    assert cli(*command, *last).json["forecast"][0]["mean"] == 2

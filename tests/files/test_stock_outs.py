"""Periods that are marked as out of stock."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_equal

import echelon
from echelon.errors import InputError
from echelon.files.histories.history import read_history
from echelon.files.table_options import TableOptions

NAN = np.nan
SOLD = [5, 6, 2, 0, 7]


def long(header, flags, sold=SOLD, quantity="qty", **options):
    days = pd.date_range("2025-01-06", periods=len(sold))
    frame = pd.DataFrame({"date": days, "item": "mug", quantity: sold, header: flags})
    return read_history(frame, TableOptions(**options))


@pytest.mark.parametrize(
    ("header", "flags"),
    [
        ("out_of_stock", [False, False, True, True, False]),
        ("Stockout", [0, 0, 1, 1, 0]),
        ("OOS flag", ["", "", "x", "X", ""]),
        ("isSoldOut", ["no", "no", "yes", "yes", "no"]),
        ("in_stock", [1.0, NAN, 0.0, 0.0, 1.0]),
        ("In stock?", ["x", "x", "", "", "x"]),
        ("Available", ["Y", "Y", "N", "N", "Y"]),
        ("availability", ["in stock", "in stock", "Out of stock", "OOS", "in stock"]),
        ("Stock status", ["in", "in", "out", "out", "in"]),
        ("Note", ["", "promo", "stock-out", "stock-out", ""]),
    ],
)
@pytest.mark.parametrize("quantity", ["qty", "n"])
def test_a_flag_makes_its_periods_unknown_and_keeps_what_they_sold(header, flags, quantity):
    history = long(header, flags, quantity=quantity)
    assert_equal(history.series["mug"][None], [5, 6, NAN, NAN, 7])
    assert_equal(history.sold_out["mug"][None], [NAN, NAN, 2, 0, NAN])
    assert (history.account.read, history.account.used) == (20, 18)
    assert [entry[1:] for entry in history.set_aside] == [(2, 2)]


def test_cells_in_a_wide_table_are_marks_and_not_zeros():
    frame = pd.DataFrame(
        [["mug", "no", 4, "OOS", "3 (oos)", None], ["cup", "yes", 1, "out of stock", 2, 3]],
        columns=["item", "in stock", "2025-01", "2025-02", "2025-03", "2025-04"],
    )
    history = read_history(frame)
    assert_equal(history.series["mug"][None], [4, NAN, NAN, 0])
    assert_equal(history.sold_out["mug"][None], [NAN, 0, 3, NAN])
    assert_equal(history.series["cup"][None], [1, NAN, 2, 3])


def test_a_flag_that_the_sales_belie_is_asked_about_and_can_be_turned_or_dropped():
    flags = [1, 1, 0, 0, 1]
    with pytest.raises(InputError, match="--in-stock-column OOS if it means the reverse"):
        long("OOS", flags)
    assert_equal(long("OOS", flags, in_stock_column="OOS").series["mug"][None][2:], [NAN, NAN, 7])
    assert_equal(long("OOS", flags, out_of_stock_column="none").series["mug"][None], SOLD)


def test_todays_state_and_counts_of_days_are_not_taken_for_marks_unasked():
    today = long("in stock", ["no"] * 5)
    assert not today.sold_out and "never changes" in today.warnings[0]
    days = [0, 0, 3, 7, 0]
    assert '--out-of-stock-column "OOS days"' in long("OOS days", days).warnings[0]
    named = long("OOS days", days, out_of_stock_column="OOS days")
    assert_equal(named.series["mug"][None], [5, 6, NAN, NAN, 7])


def test_a_week_is_scaled_up_from_its_days_in_stock_or_else_marked():
    # Saturdays sell 8, other days 2, and Sundays nothing. The second week lacks two weekdays.
    sold = np.ravel([[2, 2, 2, 2, 2, 8, 0], [2, 1, 0, 2, 2, 8, 0], [2, 2, 1, 0, 0, 0, 0]])
    flags = [0] * 7 + [0, 1, 1, 0, 0, 0, 0] + [0, 0, 1, 1, 1, 1, 1]
    history = long("oos", flags, sold, period="week")
    assert_equal(history.series["mug"][None], [18, 18, NAN])
    assert_equal(history.sold_out["mug"][None], [NAN, NAN, 5])
    assert [entry.net for entry in history.account.entries] == [-3, 5]


def test_check_counts_them_and_the_forecast_gets_them():
    network = echelon.Network({"shop": {"policy": "base-stock", "order_up_to": 0, "lead_time": 1}})
    sales = pd.DataFrame({"week": range(1, 6), "qty": SOLD, "oos": [0, 0, 1, 1, 0]})
    reading = echelon.check(network, history=sales)
    assert reading.to_dict()["series"][0]["out_of_stock"] == 2
    assert_equal(reading.sales["item"].sold_out["shop"], [NAN, NAN, 2, 0, NAN])


def test_an_item_that_was_never_in_stock_does_not_pass_for_one_with_no_demand():
    network = echelon.Network({"shop": {"policy": "base-stock", "order_up_to": 0, "lead_time": 1}})
    sales = pd.DataFrame({"week": [1, 2, 3], "mug": [4, "OOS", 5], "cup": "OOS"})
    warnings = echelon.check(network, history=sales).warnings
    assert any(warning.startswith("cup: never in stock") for warning in warnings)

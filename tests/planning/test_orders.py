"""What to order now: by hand, and beside the SimPy engine."""

import numpy as np
import pandas as pd
import pytest

import echelon
from echelon.files.planning.stock import Books, Stock
from echelon.planning.forecast.model import Demand, Steady
from echelon.planning.forecast.outlook import Forecast, Forecasts, Outlook
from echelon.planning.orders.listing import order_rows, periods_of_cover
from echelon.planning.orders.review import review_all
from tests.files.support import said, workbook

RQ = {"policy": "RQ", "reorder_point": 10, "order_quantity": 6, "lead_time": 1}
SS = {"policy": "sS", "reorder_point": 10, "order_up_to": 20, "lead_time": 1}
BASE = {"policy": "base-stock", "order_up_to": 20, "lead_time": 1}


@pytest.mark.parametrize(
    ("fields", "books", "order"),
    [
        (RQ, (11, 0, 0), 0),
        (RQ, (7, 5, 2), 6),
        (RQ, (0, 0, 2), 18),
        (RQ | {"max_order": 13, "review_period": 1}, (0, 0, 2), 12),
        (SS, (11, 0, 0), 0),
        (SS, (4, 6, 0), 10),
        (SS | {"order_multiple": 4}, (10, 0, 0), 12),
        (BASE, (15, 2, 0), 3),
        (BASE | {"min_order": 7, "order_multiple": 5}, (19, 0, 0), 10),
        (BASE | {"min_order": 7}, (20, 0, 0), 0),
        (BASE | {"emergency_level": 5, "emergency_lead_time": 0.5}, (2, 0, 0), 15),
    ],
)
def test_one_location_by_hand(fields, books, order):
    network = echelon.Network({"shop": fields | {"demand_rate": 1}})
    assert review_all(network, {"shop": Books(*books)})["shop"].order == order


@pytest.mark.parametrize("position", ["local", "echelon"])
def test_each_review_in_a_trace_orders_the_same(position):
    shop = {"supplier": "hub", "demand_rate": 4, "backorder_fraction": 1}
    above = {"position": position, "lead_time": 2.3}
    extra = 0 if position == "local" else 30
    locations = {
        "plant": RQ | above | {"reorder_point": 2 * extra, "order_quantity": 25},
        "hub": SS | above | {"supplier": "plant", "reorder_point": extra, "order_up_to": 60},
        "north": RQ | shop | {"lead_time": 1.4, "max_order": 12},
        "south": BASE | shop | {"lead_time": 0.6, "order_multiple": 4, "min_order": 5},
    }
    network = echelon.Network({name: own | {"review_period": 1} for name, own in locations.items()})
    events = echelon.trace(echelon.Study(network), horizon=40, seed=1).to_frame()
    books = {}
    placed = set()
    for time, group in events.groupby("time"):
        if time % 1 == 0 and len(books) == len(locations):
            orders = group[group.event == "order"].set_index("location").units.to_dict()
            reviews = review_all(network, books)
            assert {name: own.order for name, own in reviews.items() if own.order} == orders
            placed |= set(orders)
        for row in group.itertuples():
            books[row.location] = Books(row.on_hand, row.on_order, row.backorders + row.owed)
    assert placed == set(locations)


def test_cover_follows_the_path_and_then_its_mean():
    path = np.array([2.0, 0.0, 4.0])
    covers = [periods_of_cover(units, path) for units in (-1, 0, 1, 3, 10)]
    assert covers == [-0.5, 0, 0.5, 2.25, 5]
    assert periods_of_cover(3, np.zeros(2)) is None


def listed_orders(books, position="local"):
    shop = {"supplier": "depot", "demand_rate": 2, "unit_cost": 1.5}
    depot = BASE | {"lead_time": 4, "position": position}
    study = echelon.Study(echelon.Network({"depot": depot, "north": RQ | shop, "south": SS | shop}))
    outlook = Outlook.certain(Demand(9, 2, 2, 0, Steady(2, 1)), 5)
    forecast = Forecast({"north": outlook, "south": outlook})
    stock = Stock({"mug": {name: Books(*own) for name, own in books.items()}}, "", ())
    forecasts = Forecasts({"cup": forecast, "mug": forecast}, 5)
    return order_rows(stock, {"mug": study}.__getitem__, forecasts, "week")


def test_the_list_is_in_order_of_slack_and_the_depot_allows_for_its_shops():
    rows = listed_orders({"depot": (25, 0, 3), "north": (5, 3, 0), "south": (11, 0, 0)})
    keys = ("item", "location", "order_now", "position", "slack", "days_of_cover", "order_value")
    assert [tuple(row[key] for key in keys) for row in rows[:3]] == [
        ("mug", "depot", 4, 16, 0, 28, None),
        ("mug", "north", 6, 8, 3, 28, 9),
        ("mug", "south", 0, 11, 4.5, 38.5, 0),
    ]
    assert [(row["item"], row["order_now"]) for row in rows[3:]] == [("cup", None)] * 2


@pytest.mark.parametrize(("position", "order"), [("local", 4), ("echelon", None)])
def test_a_shop_whose_stock_is_not_given_orders_nothing_known(position, order):
    rows = listed_orders({"depot": (25, 0, 3), "north": (5, 3, 0)}, position)
    mug = {row["location"]: row for row in rows if row["item"] == "mug"}
    assert (mug["south"]["order_now"], mug["depot"]["order_now"]) == (None, order)
    assert mug["depot"]["note"]


def test_one_command_takes_a_workbook_to_orders_and_spares_other_files(cli, tmp_path):
    workbook(
        "book.xlsx",
        Network=[["name", "policy", "lead time", "holding cost"], ["shop", "base-stock", 2, 1]],
        Sales=[
            ["date", "mug", "cup"],
            *([f"2025-01-{day:02}", day % 5, 1] for day in range(1, 29)),
        ],
        Stock=[["item", "on hand", "on order", "owed"], ["cup", 50, 0, 0], ["mug", 1, 2, 1]],
    )
    flags = ["--backtest=0", "--budget=20", "--jobs=1", "--min-fill-rate=0.9", "--out=out"]
    assert cli("plan", "book.xlsx", *flags).code == 0
    level = pd.read_csv("out/policies.csv").set_index("item").order_up_to["mug"]
    orders = pd.read_csv("out/orders.csv").iloc[:, :3]
    assert orders.values.tolist() == [["mug", "shop", level - 2], ["cup", "shop", 0]]
    assert "do not order from it" in said(cli("plan", "book.xlsx", "--history=book.xlsx", *flags))
    assert not (tmp_path / "out/orders.csv").exists()
    (tmp_path / "out/orders.csv").write_text("date,item,quantity\n")
    assert "is not an order list" in said(cli("plan", "book.xlsx", *flags))

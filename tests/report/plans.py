"""One small plan, made once, from which the tests of its page and its workbook take copies."""

import copy
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

import echelon

SHOP = {"policy": "base-stock", "order_up_to": 0, "lead_time": 2, "holding_cost": 1}
NETWORK = echelon.Network({"shop": SHOP | {"lost_sale_cost": 20}})
DAYS = 30
RATES = {"kettle": 4, "filter": 1}


def sales(rates=RATES, days=DAYS):
    rng = np.random.default_rng(1)
    dates = pd.date_range("2025-01-01", periods=days)
    tables = [
        pd.DataFrame({"date": dates, "item": item, "quantity": rng.poisson(rate, days)})
        for item, rate in rates.items()
    ]
    return pd.concat(tables, ignore_index=True)


@cache
def small_plan():
    """The kettle is out of stock today, and was on the fifth day."""
    history = sales().assign(**{"out of stock": 0})
    history.loc[4, "out of stock"] = 1
    stock = pd.DataFrame({"item": ["kettle", "filter"], "on hand": [0, 50]})
    items = {"kettle": {"unit_cost": 24, "order_up_to": 30}}
    return echelon.plan(
        NETWORK, history, items=items, stock=stock, overall_fill_rate=0.97, budget=20, jobs=1
    )


def with_copies(plan, names, of="filter"):
    """The plan with further items like that one. Its items may be changed."""

    def extended(by_item):
        return {**by_item, **dict.fromkeys(names, by_item[of])}

    reading = plan.reading
    return replace(
        plan,
        items={name: copy.deepcopy(item) for name, item in extended(plan.items).items()},
        history=replace(plan.history, series=extended(plan.history.series)),
        forecasts=plan.forecasts._replace(by_item=extended(plan.forecasts.by_item)),
        reading=replace(reading, sales=extended(reading.sales), values=extended(reading.values)),
    )

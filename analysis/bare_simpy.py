"""The networks of `workloads.KINDS` as one would write them in SimPy alone: yardsticks of speed."""

import math
import random
from collections import deque
from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np
import simpy

Process = Generator[simpy.Event, None, None]

RETAILERS = range(4)
WAREHOUSE = 4
"""A location is its place in each list: the retailers, and then the warehouse."""
RETAILER_POINT = 4
RETAILER_BATCH = 12
WAREHOUSE_POINT = 0
WAREHOUSE_BATCH = 48
LOST_SALE_COST = 65
BACKORDER_COST = 10


def cost(horizon: float, seed: int) -> float:
    """One run of the centre point. Demand rates, lead times and holding costs are all 1."""
    env = simpy.Environment()
    rng = random.Random(seed)
    waiting: deque[int] = deque()
    stock = [RETAILER_POINT + RETAILER_BATCH for _ in RETAILERS]
    stock.append(WAREHOUSE_POINT + WAREHOUSE_BATCH)
    position = stock.copy()
    changed_at = [0.0] * len(stock)
    stock_time = [0.0] * len(stock)
    lost = [0] * len(RETAILERS)

    def change(location: int, units: int) -> None:
        stock_time[location] += stock[location] * (env.now - changed_at[location])
        changed_at[location] = env.now
        stock[location] += units

    def ship() -> None:
        while waiting and stock[WAREHOUSE] >= RETAILER_BATCH:
            change(WAREHOUSE, -RETAILER_BATCH)
            env.process(deliver(waiting.popleft(), RETAILER_BATCH))

    def deliver(location: int, units: int) -> Process:
        yield env.timeout(1)
        change(location, units)
        if location == WAREHOUSE:
            ship()

    def sell(retailer: int) -> Process:
        while True:
            yield env.timeout(rng.expovariate(1))
            if not stock[retailer]:
                lost[retailer] += 1
                continue
            change(retailer, -1)
            position[retailer] -= 1
            if position[retailer] <= RETAILER_POINT:
                position[retailer] += RETAILER_BATCH
                position[WAREHOUSE] -= RETAILER_BATCH
                waiting.append(retailer)
                ship()
                if position[WAREHOUSE] <= WAREHOUSE_POINT:
                    position[WAREHOUSE] += WAREHOUSE_BATCH
                    env.process(deliver(WAREHOUSE, WAREHOUSE_BATCH))

    for retailer in RETAILERS:
        env.process(sell(retailer))
    env.run(until=horizon)
    for location in (*RETAILERS, WAREHOUSE):
        change(location, 0)
    return (sum(stock_time) + LOST_SALE_COST * sum(lost)) / horizon


class Stocking(NamedTuple):
    """At `point` or below, order up to `top`, or else whole batches of the gap between the two."""

    point: int
    top: int
    lead_time: Callable[[], float]
    in_batches: bool = False


class Backordering:
    """Four retailers whose customers wait, under a warehouse that ships whole orders."""

    def __init__(self, retailer: Stocking, warehouse: Stocking, is_periodic: bool = False) -> None:
        self.env = simpy.Environment()
        self.rules = [*(retailer for _ in RETAILERS), warehouse]
        self.is_periodic = is_periodic
        self.net_stock = [rule.top for rule in self.rules]
        self.position = self.net_stock.copy()
        self.changed_at = [0.0] * len(self.rules)
        self.waiting: deque[tuple[int, int]] = deque()
        self.total = 0.0

    def cost(self, horizon: float, gap: Callable[[], float], size: Callable[[], int]) -> float:
        """Per unit of time, for customers with these gaps and sizes."""
        if self.is_periodic:
            self.env.process(self._periods(size))
        else:
            for retailer in RETAILERS:
                self.env.process(self._customers(retailer, gap, size))
        self.env.run(until=horizon)
        for location in (*RETAILERS, WAREHOUSE):
            self._change(location, 0)
        return self.total / horizon

    def _customers(self, here: int, gap: Callable[[], float], size: Callable[[], int]) -> Process:
        while True:
            yield self.env.timeout(gap())
            self._sell(here, size())
            self._review(here)
            self._review(WAREHOUSE)

    def _periods(self, size: Callable[[], int]) -> Process:
        while True:
            yield self.env.timeout(1)
            yield self.env.timeout(0)  # after this instant's deliveries
            for retailer in RETAILERS:
                self._sell(retailer, size())
                self._review(retailer)
            self._review(WAREHOUSE)

    def _change(self, here: int, units: int) -> None:
        stock = self.net_stock[here]
        rate = stock if stock > 0 else -stock * BACKORDER_COST
        self.total += rate * (self.env.now - self.changed_at[here])
        self.changed_at[here] = self.env.now
        self.net_stock[here] += units

    def _sell(self, here: int, units: int) -> None:
        self._change(here, -units)
        self.position[here] -= units

    def _review(self, here: int) -> None:
        point, top, _, in_batches = self.rules[here]
        if self.position[here] > point:
            return
        units = top - self.position[here]
        if in_batches:
            units -= units % (top - point)
        self.position[here] += units
        if here == WAREHOUSE:
            self.env.process(self._deliver(here, units))
        else:
            self.position[WAREHOUSE] -= units
            self.waiting.append((here, units))
            self._ship()

    def _ship(self) -> None:
        while self.waiting and self.net_stock[WAREHOUSE] >= self.waiting[0][1]:
            retailer, units = self.waiting.popleft()
            self._change(WAREHOUSE, -units)
            self.env.process(self._deliver(retailer, units))

    def _deliver(self, here: int, units: int) -> Process:
        yield self.env.timeout(self.rules[here].lead_time())
        self._change(here, units)
        if here == WAREHOUSE:
            self._ship()


def base_stock_cost(horizon: float, seed: int) -> float:
    """One run, in which each sale causes two orders."""
    rng = random.Random(seed)
    network = Backordering(Stocking(2, 3, lambda: 1), Stocking(7, 8, lambda: 2))
    return network.cost(horizon, gap=lambda: rng.expovariate(1), size=lambda: 1)


def periodic_cost(horizon: float, seed: int) -> float:
    """One run under (s,S), with Poisson demand in each period."""
    rng = np.random.default_rng(seed)
    network = Backordering(Stocking(12, 24, lambda: 1), Stocking(60, 140, lambda: 2), True)
    return network.cost(horizon, gap=lambda: 1, size=lambda: rng.poisson(5))


def compound_cost(horizon: float, seed: int) -> float:
    """One run under (R,Q), with geometric sizes of mean 3 and gamma lead times of mean 2."""
    rng = random.Random(seed)

    def lead_time() -> float:
        return rng.gammavariate(4, 0.5)

    def size() -> int:
        return 1 + int(rng.expovariate(math.log(3 / 2)))

    network = Backordering(Stocking(8, 20, lead_time, True), Stocking(24, 72, lead_time, True))
    return network.cost(horizon, gap=lambda: rng.expovariate(1), size=size)


COSTS = {
    "centre": cost,
    "compound": compound_cost,
    "periodic": periodic_cost,
    "base-stock": base_stock_cost,
}
"""By the kind's name in `workloads.py`."""

"""The two-echelon centre point as one would write it in SimPy alone: the yardstick for speed."""

import random
from collections import deque
from collections.abc import Generator

import simpy

Process = Generator[simpy.Event, None, None]


def cost(horizon: float, seed: int) -> float:
    env, rng, queue = simpy.Environment(), random.Random(seed), deque[int]()
    stock, position = [16] * 4 + [48], [16] * 4 + [48]  # four retailers, then the warehouse
    since, area, lost = [0.0] * 5, [0.0] * 5, [0] * 4

    def change(i: int, units: int) -> None:
        area[i] += stock[i] * (env.now - since[i])
        since[i], stock[i] = env.now, stock[i] + units

    def ship() -> None:
        while queue and stock[4] >= 12:
            change(4, -12)
            env.process(deliver(queue.popleft(), 12))

    def deliver(i: int, units: int) -> Process:
        yield env.timeout(1)
        change(i, units)
        if i == 4:
            ship()

    def retailer(i: int) -> Process:
        while True:
            yield env.timeout(rng.expovariate(1))
            if not stock[i]:
                lost[i] += 1
                continue
            change(i, -1)
            position[i] -= 1
            if position[i] <= 4:
                position[i] += 12
                position[4] -= 12
                queue.append(i)
                ship()
                if position[4] <= 0:
                    position[4] += 48
                    env.process(deliver(4, 48))

    for i in range(4):
        env.process(retailer(i))
    env.run(until=horizon)
    for i in range(5):
        change(i, 0)
    return (sum(area) + 65 * sum(lost)) / horizon

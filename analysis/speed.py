"""Both engines beside a bare SimPy script."""

import time
from collections.abc import Callable

import echelon
from analysis import bare_simpy
from analysis.pages import machine, table, update
from analysis.published import CENTRE

PAGE, HORIZON = "results/speed.md", 10_000


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> None:
    times = {"A bare SimPy script": seconds(lambda: bare_simpy.cost(HORIZON, 1))}
    for engine, count in (("simpy", 2), ("fast", 1000)):
        run = lambda: echelon.simulate(CENTRE, horizon=HORIZON, replications=count, engine=engine, jobs=1)  # noqa
        times[f"echelon, {engine}"] = seconds(run) / count
    bare = times["A bare SimPy script"]
    rows = [[name, f"{1000 * each:,.2f} ms", f"{bare / each:.3g}"] for name, each in times.items()]
    update(PAGE, "engines", table(["One core", "Time", "Against bare SimPy"], rows), machine())


if __name__ == "__main__":
    main()

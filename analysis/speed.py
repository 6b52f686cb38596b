"""Both engines beside bare SimPy, the random numbers alone and the peers; and how time scales.

To time the peers, name the Python of an environment that holds them:
`python -m analysis.speed PYTHON`. `python -m analysis.speed --kinds` times only the four kinds.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import echelon
from analysis import bare_simpy, peers, workloads
from analysis.pages import machine, table, update
from analysis.published import CENTRE, two_echelon
from echelon.simulation.inputs.scenario import Scenario
from echelon.simulation.inputs.streams import Source, new_generator
from echelon.simulation.kernel.arrays import lay_out
from echelon.simulation.kernel.quick_streams import quickest_opener

PAGE = "results/speed.md"
HORIZON = 10_000
ECHELON = [sys.executable, "-m", "echelon"]
RUNS = [("simpy", 30, 1), ("simpy", 30, 2), ("fast", 30_000, 1), ("fast", 30_000, 2)]
"""The engine, the replications and the jobs."""
BARE = "A bare SimPy script"
KIND_TITLES = {
    "centre": "The paper's centre point",
    "compound": "(R,Q), geometric sizes, gamma lead times",
    "periodic": "Periodic (s,S), Poisson demand",
    "base-stock": "All base-stock",
}
_TURNS = 8
_REPLICATIONS = 50
_MOST_HALF_WIDTHS = 2
"""Between a bare script's cost and echelon's."""


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least of a few timings, since other work on the machine only ever adds to them."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def command_seconds(*arguments: object, repeats: int) -> float:
    """The time for a whole `echelon` command, start-up included."""
    line = [*ECHELON, *map(str, arguments)]
    return seconds(partial(subprocess.run, line, check=True, capture_output=True), repeats)


def peer_times(python: str, folder: Path) -> dict[str, float]:
    """The time for one replication in each peer that this Python has, by name and version."""
    script = Path(peers.__file__).resolve()
    times = {}
    for peer in peers.PEERS:
        print_version = f"import importlib.metadata as m; print(m.version('{peer}'))"
        version = subprocess.run([python, "-c", print_version], capture_output=True, text=True)
        if version.returncode == 0:
            printed = subprocess.check_output([python, script, peer, str(HORIZON)], cwd=folder)
            times[f"{peer} {version.stdout.strip()}"] = float(printed.split()[-1])
    return times


def engine_times(study: Path) -> dict[str, float]:
    """The time for one replication through the command, with its start-up spread over them all."""
    times: dict[str, float] = {}
    for engine, count, jobs in RUNS * 3:  # in turns, as a shared machine's speed drifts
        options = f"--engine {engine} --replications {count} --jobs {jobs}"
        name = f"`echelon simulate {options}`"
        each = command_seconds("simulate", study, *options.split(), repeats=1) / count
        times[name] = min(each, times.get(name, each))
    return times


def drawing_time() -> float:
    """The time to draw one replication's gaps between customers, which no engine can beat."""
    source = Source("shop", "interval", echelon.Distribution(distribution="exponential", mean=1))
    stream = quickest_opener(source)(1, 0, new_generator())
    return seconds(partial(stream.fill, np.empty(4 * HORIZON)), repeats=200)


def engines(study: Path) -> str:
    """A table of the time for one replication of the centre point, by each means."""
    python = sys.argv[1] if sys.argv[1:] else sys.executable
    times = peer_times(python, study.parent)
    times[BARE] = seconds(partial(bare_simpy.cost, HORIZON, seed=1), repeats=7)
    times |= engine_times(study)
    times["Only drawing the 40,000 random numbers"] = drawing_time()
    rows = []
    for name, each in times.items():
        rows.append([name, f"{1000 * each:,.2f} ms", f"{times[BARE] / each:,.3g}"])
    return table(["", "Time for one replication", "Speed against bare SimPy"], rows)


def _draw_all(network: echelon.Network) -> None:
    """The blocks of random numbers that the kernel is given for each replication."""
    _, blocks = lay_out([Scenario(network, [HORIZON], 1, "full")], hold_all=False)
    rng = new_generator()
    draws = np.empty(blocks[-1].place.stop)
    openers = [quickest_opener(block.source) for block in blocks]
    for replication in range(_REPLICATIONS):
        for block, open_stream in zip(blocks, openers, strict=True):
            open_stream(1, replication, rng).fill(draws[block.place])


def _kind_row(kind: str) -> list[str]:
    network = workloads.KINDS[kind]
    simulate = partial(echelon.simulate, network, horizon=HORIZON, jobs=1)
    ours = simulate(replications=_REPLICATIONS).total_cost
    costs = []
    turns = []
    for seed in range(_TURNS):
        clock = [time.process_time()]
        costs.append(bare_simpy.COSTS[kind](HORIZON, seed))
        clock.append(time.process_time())
        simulate(replications=_REPLICATIONS)
        clock.append(time.process_time())
        _draw_all(network)
        clock.append(time.process_time())
        turns.append(np.diff(clock) / [1, _REPLICATIONS, _REPLICATIONS])
    theirs = echelon.Estimate.of(costs)
    if abs(float(theirs) - float(ours)) > _MOST_HALF_WIDTHS * theirs.half_width:
        raise SystemExit(f"{kind}: the bare script finds {theirs}, but echelon {ours}")
    bare, fast, drawing = map(statistics.median, zip(*turns, strict=True))
    times = [f"{1000 * bare:.0f} ms", f"{1000 * fast:.2f} ms", f"{1000 * drawing:.2f} ms"]
    return [KIND_TITLES[kind], *times, f"{bare / fast:.0f}", f"{theirs:.2f}", f"{ours:.2f}"]


def kinds() -> str:
    """A table of one replication of each kind of network, by processor time."""
    times = ["Bare SimPy", "echelon", "Only the draws", "Speed against bare SimPy"]
    return table(["Network", *times, "Bare cost", "echelon's"], map(_kind_row, KIND_TITLES))


def _retailers_time(count: int) -> float:
    network = two_echelon((0, 12 * count), [4] * count, 12, [1] * count, 65)
    return seconds(partial(echelon.simulate, network, horizon=HORIZON, replications=4, jobs=1))


def scaling() -> str:
    """A table of the time to start, and of the time for wide networks."""
    hundred = _retailers_time(100)
    thousand = _retailers_time(1000)
    helping = command_seconds("--help", repeats=7)
    growth = f"{thousand / hundred:.1f} times as long"
    rows = [
        ["`echelon --help`", f"{helping:.2f} s"],
        ["100 retailers, 4 replications, one core", f"{hundred:.2f} s"],
        ["1,000 retailers, likewise", f"{thousand:.2f} s ({growth})"],
    ]
    return table(["", "Time"], rows)


def main() -> None:
    """Write the tables of kinds, of engines and of scaling in docs/results/speed.md."""
    update(PAGE, "kinds", kinds(), machine())
    if "--kinds" in sys.argv:
        return
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder) / "centre.toml"
        echelon.save_study(echelon.Study(CENTRE, run={"horizon": HORIZON}), study)
        update(PAGE, "scaling", scaling())
        update(PAGE, "engines", engines(study), machine())


if __name__ == "__main__":
    main()

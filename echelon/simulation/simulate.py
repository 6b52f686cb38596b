"""Replicating networks until the answer is as precise as was asked."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

from echelon.files.studies import StudyLike, as_study
from echelon.model.network import Network
from echelon.model.settings import RunSettings
from echelon.simulation.analysis.precision import LIKELY_GROWTH, Rounds, relative_width
from echelon.simulation.analysis.scale import check_results
from echelon.simulation.analysis.statistics import Estimate
from echelon.simulation.analysis.timing import check_run, describe_timing, settle_timing
from echelon.simulation.measures import total_costs
from echelon.simulation.replicate import Replications, Timing, joined, replicate, workers_for
from echelon.simulation.result import Simulation, summarise
from echelon.simulation.running.options import Compute, SimulateOptions, run_settings, takes
from echelon.simulation.running.workers import Workers


@takes(SimulateOptions)
def simulate(study: StudyLike, **options: Unpack[SimulateOptions]) -> Simulation:
    """Simulate one network, and estimate its costs and service.

    With no options it aims at the long run, and chooses the lengths to suit the network.

    Parameters
    ----------
    study
        A study, a network, or the path of a study file.
    **options

    Returns
    -------
    Simulation
        Each measure of the network and of its locations, with its 95% interval.

    Examples
    --------
    Erlang's loss formula gives this shop a fill rate of 0.8.

    >>> import echelon
    >>> shop = {"policy": "base-stock", "order_up_to": 2, "lead_time": 1, "demand_rate": 1}
    >>> result = echelon.simulate(echelon.Network({"shop": shop}), horizon=10_000)
    >>> round(result.fill_rate.mean, 2)
    0.8
    """
    study = as_study(study).with_run(**run_settings(options))
    compute = Compute.of(options)
    (simulation,) = simulate_together([study.network], [study.warnings()], study.run, compute)
    return replace(simulation, time_unit=study.time_unit)


def simulate_together(
    networks: Sequence[Network], notes: Sequence[list[str]], run: RunSettings, compute: Compute
) -> list[Simulation]:
    """The same replications of each network; `notes` are each one's warnings."""
    check_results(run.replications * sum(map(len, networks)))
    timing, timing_notes = settle_timing(networks, run, compute.engine, compute.jobs)
    seconds = run.replications * sum(map(timing.seconds, networks))
    if run.precision:
        seconds *= LIKELY_GROWTH
    rounds = Rounds(run)
    with workers_for(timing.engine, seconds, compute.jobs, compute.executor) as workers:
        all_runs = _replicate_in_rounds(networks, timing, rounds, workers, compute)
    numbers = range(rounds.wanted)
    settings = describe_timing(timing, run)
    simulations = []
    for network, runs, own_notes in zip(networks, all_runs, notes, strict=True):
        warnings = own_notes + timing_notes + rounds.warnings
        simulations.append(summarise(network, runs, timing, numbers, settings, warnings))
    return simulations


def _replicate_in_rounds(
    networks: Sequence[Network], timing: Timing, rounds: Rounds, workers: Workers, compute: Compute
) -> list[Replications]:
    scenarios = [timing.scenario(network) for network in networks]
    parts: list[list[Replications]] = [[] for _ in networks]
    done = 0
    while True:
        check_run(networks, timing, rounds.wanted)
        check_results(rounds.wanted * sum(map(len, networks)))
        numbers = range(done, rounds.wanted)
        for scenario, own_parts in zip(scenarios, parts, strict=True):
            own_parts.append(replicate(scenario, timing, numbers, workers, compute.progress))
        done = rounds.wanted
        all_runs = [joined(own_parts) for own_parts in parts]
        if not (rounds.has_target and rounds.need_another(_widest(networks, all_runs, timing))):
            return all_runs


def _widest(networks: Sequence[Network], all_runs: list[Replications], timing: Timing) -> float:
    """The widest of the costs' intervals, as a share of its mean."""
    widths = []
    for network, runs in zip(networks, all_runs, strict=True):
        cost = Estimate.of(total_costs(runs.tallies[:, 0], network) / timing.horizon)
        widths.append(relative_width(float(cost), cost.half_width))
    return max(widths)


def simulate_numbered(
    network: Network, timing: Timing, numbers: range, settings: str, workers: Workers
) -> Simulation:
    """The replications with these `numbers`. `settings` is the timing in words."""
    runs = replicate(timing.scenario(network), timing, numbers, workers)
    return summarise(network, runs, timing, numbers, settings, network.warnings())


def simulate_beside(other: Simulation, network: Network, workers: Workers) -> Simulation:
    """A network on the same replications as the `other` simulation."""
    timing = Timing(other.horizon, other.warmup, other.seed, other.start, other.engine)
    return simulate_numbered(network, timing, other.numbers, other.settings, workers)

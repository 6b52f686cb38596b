"""The words for a simulation, a comparison of several, and a trace."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from echelon.display import Block, Table, number, percent
from echelon.errors import listed
from echelon.model.location import COST_FIELDS
from echelon.simulation.measures import MEASURES

if TYPE_CHECKING:
    from echelon.simulation.comparison import Comparison
    from echelon.simulation.result import Measures, Simulation
    from echelon.simulation.tracing import Trace

_ALWAYS_SHOWN = ("cost", "on_hand", "fill_rate")
_SHOWN_NEXT = ("cycle_service", "lost_sales")
"""They explain the fill rate, so they stand beside it."""
_SHOWN_APART = ("waste", "waste_share", "emergency_units", "borrowed")
"""In a table of their own, since one with all the measures would not fit a screen."""
_SHARES = {measure.name for measure in MEASURES if measure.is_share}


def summary(simulation: Simulation) -> list[Block]:
    """The headline, the tables and the footnote."""
    return [f"The network {headline(simulation)}", *tables(simulation), footnote(simulation)]


def headline(simulation: Simulation) -> str:
    """The cost and the service, as the end of a sentence."""
    text = f"costs {simulation.total_cost} per {simulation.time_unit or 'unit of time'}"
    if simulation.fill_rate.mean is not None:
        text += f", with a fill rate of {simulation.fill_rate.as_percent()}"
    if simulation.stalled:
        return f"{text}. It stalls: that is the cost of a network that has stopped."
    return f"{text}."


def tables(simulation: Simulation) -> list[Table]:
    """The parts of the cost, and the locations' main measures."""
    shown = [
        _cost_table(simulation),
        _table_of("Locations", _shown_measures(simulation), simulation),
    ]
    locations = simulation.locations.values()
    if apart := [name for name in _SHOWN_APART if any(each[name].mean for each in locations)]:
        shown.append(_table_of("Waste and second sources", apart, simulation))
    return shown


def footnote(simulation: Simulation) -> str:
    """What the intervals mean, and how the run was set."""
    count = simulation.replications
    return f"± gives the 95% interval from {count:,} replications: {simulation.settings}."


def _cost_table(simulation: Simulation) -> Table:
    totals = simulation.totals
    rows = [[_in_words(cost), totals[cost]] for cost in COST_FIELDS if totals[cost].mean]
    rows.append(["total", simulation.total_cost])
    return Table(f"Cost per {simulation.time_unit or 'unit of time'}", ["part", "cost"], rows)


def _table_of(title: str, shown: list[str], simulation: Simulation) -> Table:
    rows = []
    for name, measures in simulation.locations.items():
        rows.append([name, *(_cell(measures, measure) for measure in shown)])
    return Table(title, ["location", *map(_in_words, shown)], rows)


def _shown_measures(simulation: Simulation) -> list[str]:
    shown = list(_ALWAYS_SHOWN)
    declared = [measure.name for measure in MEASURES if measure.is_shown]
    for name in (*_SHOWN_NEXT, *declared):
        means = [measures[name].mean for measures in simulation.locations.values()]
        # A share of 0 is news, and a flow of 0 is not.
        is_of_use = any(mean is not None for mean in means) if name in _SHARES else any(means)
        if is_of_use and name not in (*shown, *_SHOWN_APART):
            shown.append(name)
    return shown


def _cell(measures: Measures, name: str) -> object:
    return measures[name].as_percent() if name in _SHARES else measures[name]


def _in_words(name: str) -> str:
    return name.replace("_", " ")


def comparison_summary(comparison: Comparison) -> list[Block]:
    """The verdict, the paired differences and the footnote."""
    baseline = comparison.baseline
    columns = ["", "cost", "difference", "fill rate", "difference"]
    rows = [_comparison_row(comparison, name) for name in comparison.simulations]
    table = Table(f"Paired differences from {baseline}", columns, rows)
    return [_verdict(comparison), table, footnote(comparison.simulations[baseline])]


def _comparison_row(comparison: Comparison, name: str) -> list[object]:
    simulation = comparison.simulations[name]
    label = f"{name} (stalls)" if simulation.stalled else name
    fill_rate = simulation.fill_rate.as_percent()
    if name == comparison.baseline:
        return [label, simulation.total_cost, "", fill_rate, ""]
    fill_difference = comparison.difference(name, "fill_rate").as_percent()
    return [label, simulation.total_cost, comparison.difference(name), fill_rate, fill_difference]


def _verdict(comparison: Comparison) -> str:
    best = comparison.best
    if best is None:
        return "All of them stall."
    gaps = {}
    for name, simulation in comparison.simulations.items():
        if name != best and not simulation.stalled:
            gaps[name] = comparison.difference(name, baseline=best)
    if not gaps:
        return f"Only {best} does not stall."
    close = []
    for name, gap in gaps.items():
        if gap.half_width is None or float(gap) <= gap.half_width:
            close.append(name)
    if close:
        return f"These runs cannot tell {best} apart from {listed(close)}."
    nearest = min(gaps, key=lambda name: float(gaps[name]))
    share = percent(float(gaps[nearest]) / float(comparison.simulations[nearest].total_cost))
    return f"{best} is the cheapest: it costs {gaps[nearest]} ({share}) less than {nearest}."


def trace_summary(trace: Trace) -> list[Block]:
    """The number of events of each kind."""
    counts = Counter(event for _, _, event, *_ in trace.events)
    return [
        f"The trace holds {len(trace.events):,} events, from time 0 to {number(trace.end)}.",
        Table("Events", ["event", "count"], counts.most_common()),
    ]

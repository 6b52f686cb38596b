"""Scenarios laid out for the kernel: the sites at time 0, and a block of draws for each source."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from echelon.model.derived.flows import flows
from echelon.model.derived.start import starting_stock
from echelon.model.distributions import Distribution, moments_as_used
from echelon.model.location import Location
from echelon.model.network import Network
from echelon.simulation.inputs import clock, ties
from echelon.simulation.inputs.scenario import Scenario
from echelon.simulation.inputs.streams import Source
from echelon.simulation.kernel.further_rules import describe_further_rules
from echelon.simulation.kernel.layout import NONE, SITE

COLUMN = {name: column for column, name in enumerate(SITE.names or ())}
"""Python handles the sites as a matrix of words, since by field name takes ten times as long."""

_DRAWS_HELD = 2**21
"""By all sources together: 16 MB for each thread."""
_LONGEST_BLOCK = 2**16
"""Longer blocks would leave the processor's cache, and save few returns to Python."""
_SHORTEST_CAP = 64
"""However many sources there are, a block may be this long."""
_SPARE_DEVIATIONS = 4
_SPARE_DRAWS = 8
"""With these to spare beyond the mean, a block seldom runs out."""
_EXACT_TICKS = 2**52
"""Up to here, adding whole periods one by one or all at once gives the same time."""
_NONE_AT_FIRST = (
    *("interval_at", "size_at", "patience_at", "lead_time_at", "uptime_at"),
    *("head", "inbox_head", "oldest", "newest"),
)
_CUSTOMERS = ("customers_held", "customer_cursor")
_PACES = {
    "lead_time": ("lead_times_held", "lead_time_cursor"),
    "uptime": ("outages_held", "outage_cursor"),
    "downtime": ("outages_held", "outage_cursor"),
}
"""By source, the columns of the draws held and used. All others keep the customers' pace."""


class Block(NamedTuple):
    """Where one source's draws lie."""

    source: Source
    site: int
    place: slice

    @property
    def is_for_customers(self) -> bool:
        """A location's customers use their draws in step, and its shipments at their own pace."""
        return self.source.name not in _PACES

    @property
    def held_column(self) -> int:
        """The column that says how much of the block a location uses."""
        return COLUMN[_PACES.get(self.source.name, _CUSTOMERS)[0]]

    @property
    def cursor_column(self) -> int:
        """The column that says how much of that it has used."""
        return COLUMN[_PACES.get(self.source.name, _CUSTOMERS)[1]]


def as_words(sites: np.ndarray) -> np.ndarray:
    """The same memory, with a last axis for COLUMN."""
    return sites.view(np.int64).reshape(*sites.shape, -1)


def _first_words(scenarios: Sequence[Scenario]) -> np.ndarray:
    """The sites at time 0, but for their draws."""
    network = scenarios[0].network
    sites = np.zeros((len(scenarios), len(network)), SITE)
    _describe_shape(sites, network)
    rows = [_own_fields(scenario, name) for scenario in scenarios for name in network]
    for field in rows[0]:
        values = [row[field] for row in rows]
        sites[field] = np.array(values, SITE[field]).reshape(sites.shape)
    for field in _NONE_AT_FIRST:
        sites[field] = NONE
    for own, scenario in zip(sites, scenarios, strict=True):
        describe_further_rules(own, scenario)
    _let_suppliers_ship_late(sites)
    return as_words(sites)


def _let_suppliers_ship_late(sites: np.ndarray) -> None:
    """Those that supply only shops whose shipments always go straight to their inboxes."""
    suppliers = sites["supplier"]
    needs_calendar = (sites["runs_ahead"] == 0) | (sites["draws_departure"] != 0)
    scenarios, supplied = np.nonzero(needs_calendar & (suppliers != NONE))
    sites["ships_late"] = sites["books_late"]
    sites["ships_late"][scenarios, suppliers[scenarios, supplied]] = False


def _describe_shape(sites: np.ndarray, network: Network) -> None:
    numbers = {name: number for number, name in enumerate(network)}
    sites["supplier"] = [numbers.get(network[name].supplier or "", NONE) for name in network]
    sites["echelon"] = [ties.echelon_rank(network.depths[name]) for name in network]
    sites["salt"] = [ties.own_salt(name) for name in network]


def _own_fields(scenario: Scenario, name: str) -> dict[str, Any]:
    """The fields of a site that may differ between scenarios."""
    location = scenario.network.locations[name]
    sources = scenario.sources[name]
    rule = scenario.rules[name]
    assert rule is not None, "the kernel runs only built-in policies"
    stock = 0  # a steady start draws it for each replication
    if scenario.start != "steady":
        stock = starting_stock(scenario.network, scenario.rules, name, scenario.start)
    is_shop = not scenario.network.supplied_by[name]
    runs_ahead = is_shop and not _may_bunch(location)
    period = scenario.fixed_time(location.review_period)
    has_whole_period = period > 0 and period.is_integer() and scenario.ends[-1] < _EXACT_TICKS
    return {
        "runs_ahead": runs_ahead,
        "books_late": runs_ahead or not (is_shop or sources.lead_time),
        "skips_reviews": runs_ahead and has_whole_period and bool(sources.interval),
        "sells_in_runs": True,
        "draws_departure": bool(sources.lead_time or sources.uptime),
        "ships_parts": location.shipping == "partial",
        "grain": 1,
        "size": location.demand_size if sources.interval and not sources.size else 1,
        "lead_time": scenario.fixed_time(location.lead_time),
        "period": period,
        "is_continuous": period == 0,
        "backorder_fraction": location.backorder_fraction,
        "interval_scale": scenario.interval_scales[name],
        "trigger": rule.trigger,
        "span": rule.span,
        "batches": rule.batches,
        "on_hand": stock,
    }


def _may_bunch(location: Location) -> bool:
    """Whether several customers may come at one instant, each to draw lots with other shops'."""
    interval = location.demand_interval
    return isinstance(interval, Distribution) and bool(clock.atoms_of(interval))


def lay_out(scenarios: Sequence[Scenario], hold_all: bool) -> tuple[np.ndarray, list[Block]]:
    """The sites at time 0 by scenario, and a block for each source, for scenarios that share draws.

    A block is as long as any scenario is likely to need, within a cap on memory. With `hold_all`,
    it aims to last a whole replication under any policy.
    """
    words = _first_words(scenarios)
    sources = _rates_of_draws(scenarios, hold_all)
    longest = _longest_block(len(sources), hold_all)
    blocks = []
    first = 0
    for site, source, rates in sources:
        expected = rates * scenarios[0].length
        likely = expected + _SPARE_DEVIATIONS * np.sqrt(expected) + _SPARE_DRAWS
        # Where a block runs out changes the order of some sums. So each scenario uses as much of
        # it as it would have had alone, and its results do not depend on its company.
        held = np.minimum(longest, likely).astype(int)
        block = Block(source, site, slice(first, first + int(held.max())))
        words[:, site, block.held_column] = held
        words[:, site, COLUMN[f"{source.name}_at"]] = first
        blocks.append(block)
        first = block.place.stop
    return words, blocks


def _rates_of_draws(
    scenarios: Sequence[Scenario], hold_all: bool
) -> list[tuple[int, Source, np.ndarray]]:
    """Each source, with its location's number and each scenario's draws per unit of time."""
    customers = np.array([_customer_rates(scenario.network) for scenario in scenarios])
    first = scenarios[0]
    draws_lead_times = any(sources.lead_time for sources in first.sources.values())
    all_flows = [flows(scenario.network) for scenario in scenarios] if draws_lead_times else []
    rates = []
    for site, (name, sources) in enumerate(first.sources.items()):
        for source in (sources.interval, sources.size, sources.patience):
            if source:
                rates.append((site, source, customers[:, site]))
        if sources.lead_time:
            own = [flow[name] for flow in all_flows]
            shipments = [flow.triggers if hold_all else flow.orders for flow in own]
            rates.append((site, sources.lead_time, np.array(shipments)))
        if sources.uptime and sources.downtime:
            location = first.network[name]
            spells = (
                moments_as_used(each or 0)[0] for each in (location.uptime, location.downtime)
            )
            outages = np.array([1 / sum(spells)])
            rates += [(site, sources.uptime, outages), (site, sources.downtime, outages)]
    return rates


def _customer_rates(network: Network) -> list[float]:
    return [location.customer_rate for location in network.locations.values()]


def _longest_block(sources: int, hold_all: bool) -> int:
    if hold_all:  # worth twice the memory, since many policies then share the draws
        longest = min(_DRAWS_HELD, 2 * _DRAWS_HELD // max(sources, 1))
    else:
        longest = min(_LONGEST_BLOCK, _DRAWS_HELD // max(sources, 1))
    return max(_SHORTEST_CAP, longest)

"""Shortages so dear and so rare that a run may see too few of them for its interval to hold."""

import math
from collections.abc import Iterator

from echelon.errors import listed
from echelon.model.derived.flows import demand_moments, exposure, flows, supply_times
from echelon.model.derived.rhythms import outage_cycle
from echelon.model.derived.steady_start import has_random_customers
from echelon.model.distributions import moments_as_used
from echelon.model.location import Location
from echelon.model.network import Network
from echelon.simulation import tallies as t
from echelon.simulation.analysis.statistics import Estimate, student_quantile
from echelon.simulation.replicate import Replications, Timing

_IMPOSSIBLE = 1e-12
"""A chance in one cycle that no price makes worth a thought."""
_NEGLIGIBLE = 0.001
"""The share of the cost below which shortages need not be seen at all."""
_MATTERS = 0.01
"""The share of the cost that unseen shortages must reach to be worth a warning."""
_FEW_SHORTAGES = 10
"""Once so many replications have met one, the interval allows for them."""
_MOST_UNSEEN = 3
"""With none seen, more than this many were to be expected only one time in twenty."""


def dearest_shortage(network: Network, cost: float) -> dict[str, float]:
    """Roughly what one spell without stock costs, wherever such spells could add to `cost`."""
    flow = flows(network)
    supply = supply_times(network)
    spells = {}
    for name, (mean, variance) in demand_moments(network).items():
        location = network[name]
        if not has_random_customers(location):
            continue
        spell = _cost_of_a_spell(location, mean, variance)
        chance = _chance_of_a_spell(location, mean, variance, supply[name])
        if chance > _IMPOSSIBLE and spell * chance * flow[name].orders > _NEGLIGIBLE * cost:
            spells[name] = spell
        for spell, rate in _spells_in_outages(network, name, mean, supply[name]):
            if spell * rate > _NEGLIGIBLE * cost:
                spells[name] = max(spell, spells.get(name, 0.0))
    return spells


def _spells_in_outages(
    network: Network, name: str, mean: float, supply: float
) -> Iterator[tuple[float, float]]:
    """For outages at or above it: what one costs if it outlasts the stock, and the rate of those.

    The stock of suppliers is left out, and a random downtime is given an exponential tail.
    """
    location = network[name]
    if (location.emergency_level or 0) > 0:
        return
    trigger = location.rule.trigger if location.rule else 0
    cover = max(0.0, (trigger + 1) / mean - supply - location.review_period)
    place: str | None = name
    while place is not None:
        if cycle := outage_cycle(network[place]):
            down, variance = moments_as_used(network[place].downtime or 0.0)
            length = variance / down if variance else max(0.0, down - cover)
            chance = math.exp(-max(0.0, cover - down + length) / length) if length else 0.0
            yield _cost_of_being_short(location, mean * length, length), chance / cycle
        place = network[place].supplier


def _cost_of_a_spell(location: Location, mean: float, variance: float) -> float:
    """A rare spell lies about three deviations out.

    Its depth is then a third of a deviation, and its length a ninth of the lead time, or more where
    single customers make it.
    """
    demand, deviation = exposure(location, mean, variance)
    size = moments_as_used(location.demand_size, True)[0]
    units = max(size, deviation / 3)
    length = min(demand / 2, max(size, demand / 9)) / mean
    return _cost_of_being_short(location, units, length)


def _cost_of_being_short(location: Location, units: float, length: float) -> float:
    waits = location.backorder_fraction
    if_lost = (1 - waits) * location.lost_sale_cost
    if_waiting = waits * location.backorder_cost * length
    return units * (location.shortage_cost + if_lost + if_waiting)


def _chance_of_a_spell(location: Location, mean: float, variance: float, supply: float) -> float:
    """In one cycle, by Bernstein's bound, if every order had to come from the outside source."""
    if location.rule is None or location.max_order or location.position == "echelon":
        return 1.0
    if location.demand_pattern:  # at its peak
        peak = max(location.demand_pattern) / location.mean_multiplier
        mean *= peak
        variance *= peak
    time = supply + location.review_period
    size, size_variance = moments_as_used(location.demand_size, True)
    large_size = size + size_variance / size
    safety = location.rule.trigger + 1 - mean * time - large_size
    if safety <= 0:
        return 1.0
    spread = variance * time + mean**2 * moments_as_used(location.lead_time)[1]
    return math.exp(-(safety**2) / (2 * (spread + large_size * safety / 3)))


def rare_shortage_warnings(
    network: Network, runs: Replications, timing: Timing, cost: Estimate
) -> list[str]:
    """Shortages so dear and so rare that a few more or fewer would pass the interval."""
    if cost.half_width is None or runs.stalled.any():
        return []
    count = len(runs.tallies)
    time = count * timing.horizon
    has_shortage = runs.tallies[:, 0, :, t.SHORT] > 0
    runs_with_shortage = dict(zip(network, has_shortage.sum(axis=0).tolist(), strict=True))
    enough = min(count, _FEW_SHORTAGES)
    shops = [name for name, location in network.locations.items() if has_random_customers(location)]
    if all(runs_with_shortage[name] >= enough for name in shops):
        return []
    standard_error = cost.half_width / student_quantile(count - 1)
    noticeable = max(2 * standard_error, _MATTERS * float(cost))
    rare = []
    for name, spell in dearest_shortage(network, float(cost)).items():
        is_rare = runs_with_shortage[name] < enough
        if is_rare and _MOST_UNSEEN * spell / time > noticeable:
            rare.append(name)
    if not rare:
        return []
    return [
        f"{listed(rare, 3)}: shortages are so dear, and were so rare in this run, that the "
        "interval may be too narrow; use a longer horizon or more replications"
    ]

"""Warnings about an optimum, and about the search that found it."""

from collections.abc import Collection, Iterator, Mapping

from echelon.display import number, percent
from echelon.errors import listed
from echelon.model.derived.steady_start import has_random_customers
from echelon.model.study import Study
from echelon.optimization.further_rules import capacity, starved
from echelon.optimization.limits import Limit, Limits, Proof
from echelon.optimization.search.finalists import Borderline
from echelon.optimization.search.stages import Found
from echelon.optimization.space import Point, PolicySpace
from echelon.simulation.measures import cost_of_stocking_nothing
from echelon.simulation.result import Simulation

_MOST_EDGES_NAMED = 12
"""More would bury the advice that follows them."""


def answer_warnings(
    space: PolicySpace, point: Point, simulation: Simulation, proof: Proof, vouched: Collection[str]
) -> Iterator[str]:
    """About the policy itself, and about settings of the study that had no effect."""
    yield from _about_the_floor(space, simulation, proof, vouched)
    yield from _about_having_no_cycles(space, simulation)
    yield from _about_edges(space, point)
    yield from _about_caps(space)
    yield from _about_stocking_nothing(space, simulation)
    yield from _about_unused_settings(space)
    yield from idle_limit_warnings(space.study)


def search_warnings(space: PolicySpace, point: Point, found: Found) -> Iterator[str]:
    """About cheaper policies that the search could not rule out."""
    if found.is_rough:
        yield (
            "the network is so large or so busy that the search ran out of work before it had "
            "settled, so a policy that is a few per cent cheaper may exist; a large budget lifts "
            "the limit"
        )
    if found.borderline:
        yield _about_a_borderline(space, point, found.borderline)


def budget_warnings(study: Study, found: Found, confirming: int, used: int) -> Iterator[str]:
    """About what the user's budget cut short, or that it was passed."""
    budget = study.optimize.budget
    if budget is None:
        return
    asked = study.run.replications
    if "replications" in study.run.model_fields_set and confirming < asked:
        yield f"the budget leaves room for {confirming} confirming replications, not {asked:,}"
    if used > budget:
        yield (
            f"it took {used:,} replications, more than the budget of {budget:,}, to reach for "
            f"{listed(Limits.of(study).settings)}"
        )
    elif found.cut_short:
        yield (
            f"the budget of {budget:,} replications ended the search early; a larger one may do "
            "better"
        )


def _about_the_floor(
    space: PolicySpace, simulation: Simulation, proof: Proof, vouched: Collection[str]
) -> Iterator[str]:
    below = [] if proof == "exact" else space.limits.missed_in(simulation)
    missed = space.limits.missed_in(simulation, vouched) if below else []
    if by_chance := [limit.location for limit in below if limit not in missed]:
        witness = "a formula that is close at so high a volume" if proof else "a far longer run"
        yield (
            f"{listed(by_chance)}: the fill rate in these runs is below the floor, by less than "
            f"their noise; {witness} shows that the floor is met, and a longer horizon would "
            "narrow the interval"
        )
    for setting in space.limits.settings:
        own = [limit for limit in missed if limit.setting == setting]
        if own:
            yield _about_a_missed_limit(space, simulation, own)
    if below or not any(map(has_random_customers, simulation.network.locations.values())):
        return
    for setting in ("min_fill_rate", "min_cycle_service"):
        if 1 in getattr(space.limits, setting).values():
            yield (
                "no demand was missed in these runs, but with random demand a longer one may well "
                f"miss some; a {setting} below 1, such as 0.999, gives a promise that can be kept"
            )
    if 0 in space.limits.max_waste.values():
        yield (
            "nothing expired in these runs, but with random demand something may well in a longer "
            "one; a max_waste above 0, such as 0.001, gives a promise that can be kept"
        )


def _about_a_missed_limit(space: PolicySpace, simulation: Simulation, missed: list[Limit]) -> str:
    """They are all of one setting."""
    is_shared = len({limit.share for limit in missed}) == 1
    rates = []
    for limit in missed:
        verb = "reaches" if limit.is_floor else "wastes"
        rate = f"{limit.location} {verb} {percent(limit.estimate(simulation).mean or 0.0)}"
        rates.append(rate if is_shared else f"{rate} against {percent(limit.share)}")

    first = missed[0]
    goal = f"{first.setting} = {first.share:g}" if is_shared else first.setting
    if others := [setting for setting in space.limits.settings if setting != first.setting]:
        goal += f" along with {listed(others)}"
    mend = "lower the target" if first.is_floor else "raise the ceiling"
    if space.is_box:
        mend = f"widen the factors' ranges, or {mend}"
    elif space.study.optimize.fixed:
        mend = f"fix fewer fields, or {mend}"
    return f"no policy was found that meets {goal}: in the closest, {listed(rates)}; {mend}"


def _about_having_no_cycles(space: PolicySpace, simulation: Simulation) -> Iterator[str]:
    floors = space.limits.min_cycle_service
    measures = simulation.locations
    if names := [name for name in floors if measures[name]["cycle_service"].mean is None]:
        yield (
            f"{listed(names)}: no regular delivery comes, so there is no cycle service, and only a "
            "run with no shortage at all was taken to meet its floor; min_fill_rate suits it better"
        )


def _about_caps(space: PolicySpace) -> Iterator[str]:
    network = space.network
    for name in starved(network):
        share = capacity(network[name]) / network.unit_rates[name]
        yield (
            f"{name}: max_order lets in only {percent(share)} of its demand, so no policy serves "
            "more in the long run, and a high level only flatters a run by its starting stock; "
            "raise max_order, or review more often"
        )


def idle_limit_warnings(study: Study) -> Iterator[str]:
    """About floors and ceilings that can have no effect."""
    network = study.network
    settings = study.optimize
    for setting in ("min_fill_rate", "min_cycle_service"):
        shares = getattr(settings, setting)
        named = [name for name in network if name in shares] if isinstance(shares, Mapping) else []
        if idle := [name for name in named if not network[name].unit_rate]:
            yield f"{setting} has no effect at {listed(idle)}, where there are no customers"
    if isinstance(settings.max_waste, Mapping):
        named = [name for name in network if name in settings.max_waste]
        if idle := [name for name in named if name not in network.dated]:
            yield f"max_waste has no effect at {listed(idle)}, where nothing expires"
    elif settings.max_waste is not None and not network.dated:
        yield "max_waste has no effect, since no location has a shelf_life"


def _about_edges(space: PolicySpace, point: Point) -> Iterator[str]:
    edges = space.at_edges(point)
    if not edges:
        return
    if space.is_box:
        yield (
            f"the optimum lies on the edge of the box in {listed(edges, _MOST_EDGES_NAMED)}; wider "
            "ranges may hold a better policy"
        )
    else:
        yield (
            f"{listed(edges)} reached the most that this horizon can judge; do stock and shortages "
            "have a cost?"
        )


def _about_stocking_nothing(space: PolicySpace, simulation: Simulation) -> Iterator[str]:
    cost = simulation.total_cost
    cost_of_nothing = cost_of_stocking_nothing(simulation.network)
    if cost_of_nothing is not None and cost_of_nothing < float(cost):
        cause = "check lost_sale_cost"
        if floors := [setting for setting in space.limits.settings if setting != "max_waste"]:
            cause = f"it is {' with '.join(floors)} that keeps the stock"
        elif space.study.optimize.fixed:
            cause += ", and the fields that are fixed"
        elif any(each.purchase_cost for each in space.network.locations.values()):
            cause += ", which must include the price of a unit now that purchase_cost is counted"
        yield (
            "stocking nothing and losing every sale would be cheaper, at "
            f"{number(cost_of_nothing)} against {number(cost.mean)}; {cause}"
        )


def _about_unused_settings(space: PolicySpace) -> Iterator[str]:
    study = space.study
    if study.factors and not space.is_box:
        yield (
            "no factor is on policy fields alone, so every policy field was searched, with no "
            "ranges"
        )
    if study.network.needs_python and not space.is_box:
        yield (
            "policy objects and functions were left as they are; to search an object, add factors "
            "on its attributes"
        )
    if study.run.precision is not None:
        yield (
            "precision does not apply to optimisation; `replications` sets how many confirm the "
            "answer"
        )


def _about_a_borderline(space: PolicySpace, point: Point, borderline: Borderline) -> str:
    chosen = space.factors(point)
    changes = []
    for name, value in space.factors(borderline.point).items():
        if value != chosen[name]:
            changes.append(f"{name} = {number(value)}")
    return (
        f"with {listed(changes)} it would cost {percent(borderline.saving, 0)} less, but miss "
        f"{' or '.join(space.limits.settings)}, or be too near it to be sure"
    )

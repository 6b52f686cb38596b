"""The best policies for a network that no formula covers, and the promises of those and others."""

from __future__ import annotations

import math
from collections.abc import Mapping

from echelon.errors import InputError
from echelon.model.study import Study
from echelon.optimization.limits import Limits
from echelon.optimization.result import policy_fields
from echelon.optimization.space import Point, PolicySpace
from echelon.planning.forecast.outlook import Forecast
from echelon.planning.policy import cautions
from echelon.planning.policy.figures import Answer, Judged
from echelon.planning.policy.options import Policies, with_policies
from echelon.planning.policy.simulated import starts
from echelon.planning.policy.simulated.menus import points_around
from echelon.planning.policy.simulated.readings import Reading, read
from echelon.planning.policy.simulated.sample import (
    TO_PROMISE,
    TO_PROMISE_A_COST,
    TO_TUNE,
    Sample,
    Size,
)
from echelon.planning.policy.simulated.scenes import Scenes
from echelon.planning.policy.simulated.slopes import Foreseeing, has_plain_shops
from echelon.planning.policy.simulated.tuning import Tuner, point_of, policies_at
from echelon.planning.policy.steps import in_steps, step_sizes, step_warnings
from echelon.planning.policy.template import STOCK_NOTHING
from echelon.simulation import tallies as t
from echelon.simulation.analysis.scale import suitable_lengths
from echelon.simulation.measures import cost_of_stocking_nothing
from echelon.simulation.replicate import choose_engine

_RUNS_TO_PROMISE = 16
"""At least, over all the scenes, unless the study gives the replications."""
_FEWEST_REPLICATIONS = 2
"""One gives no interval."""
_MOST_EVALUATIONS = 300
"""In tuning, unless the study has a budget."""
_SHARE_FOR_THE_SEARCH = 0.5
_SHARE_FOR_THE_PROMISE = 0.1
"""Of a budget. Tuning has the rest."""
_LEAST_BUDGET = 10
_MOST_REPAIRS = 4
"""Each levels all the shops, so a limit that these miss is taken to be out of reach."""
_RAREST_SHORTAGE = 1e-4
"""A sample grows no further for a higher floor."""


class Simulator:
    """Answers for one study, whose locations all have dealings with each other."""

    def __init__(self, study: Study, forecast: Forecast, engine: str) -> None:
        self._forecast = forecast
        self._engine = choose_engine(engine, study.network)
        self._demand = {name: own for name, own in forecast.demand.items() if name in study.network}
        self._steps = step_sizes(study, self._demand)
        network = in_steps(study.network, self._demand, self._steps)
        # A promise is for the long run, which runs this short would not reach from a given stock.
        stocked = [name for name in network if network[name].initial_stock is not None]
        network = network.replace({name: {"initial_stock": None} for name in stocked})
        self._study = study.replace(network=network)
        self._space = PolicySpace(self._study, suitable_lengths(network).horizon)
        self._limits = self._space.limits
        self._scenes = Scenes.of(network, forecast, study.run.seed)
        self._budget = study.optimize.budget
        self._warnings: list[str] = []
        self._has_plain_shops = has_plain_shops(self._space)

    def answer(
        self, rivals: Mapping[str, Policies], overall: float | None, previous: Policies | None
    ) -> Answer:
        """As `choose`."""
        aims = self._limits if overall is None else self._with_floor(overall)
        tuner, point = self._tuned(aims, previous)
        is_cost_alone = self._has_plain_shops and not aims.floors
        fresh = self._sample(point, TO_PROMISE_A_COST if is_cost_alone else TO_PROMISE, aims)
        readings = [self._confirmed(tuner.on(fresh), point)]
        if overall is not None:
            readings += self._others_on_the_menu(tuner, fresh, point, overall)
        readings += read(fresh, self._stocking_nothing(readings, overall))

        to_rows = self._scenes.to_rows(fresh.network, self._forecast, fresh.lengths)
        kept = [reading for reading in readings if not reading.missed(self._limits)]
        kept = sorted(kept or readings[:1], key=lambda reading: sum(reading.costs.values()))
        if overall is None:
            kept = kept[:1]
        menu = [reading.judged(self._forecast, self._limits, to_rows) for reading in kept]
        self._warn_of(kept[0] if overall is None else readings[0], kept[0])
        return Answer(_efficient(menu), self._judged(fresh, rivals), self._warnings)

    def judge(self, rivals: Mapping[str, Policies]) -> dict[str, Judged]:
        """With no search."""
        return self._judged(self._sample(self._space.current(), TO_PROMISE, self._limits), rivals)

    def _with_floor(self, floor: float) -> Limits:
        network = self._space.network
        own = self._limits.min_fill_rate
        shops = [name for name in network if network[name].unit_rate]
        floors = {name: max(floor, own.get(name, 0.0)) for name in shops}
        return self._limits._replace(min_fill_rate=floors)

    def _tuned(self, aims: Limits, previous: Policies | None) -> tuple[Tuner, Point]:
        space = self._space
        network = space.network
        first = starts.by_formula(space, self._forecast, aims.floors)
        room = self._budget * (1 - _SHARE_FOR_THE_PROMISE) if self._budget else _MOST_EVALUATIONS
        if previous and len(network) + starts.needs_a_search(network) > 1:
            first.insert(0, point_of(space, previous, first[0]))
        elif starts.needs_a_search(network):
            searched, used = self._searched(aims)
            first.insert(0, point_of(space, searched, first[0]))
            room -= used if self._budget else 0
        first = [point for point in dict.fromkeys(first) if space.allows(point)] or first
        kind = Foreseeing if self._has_plain_shops else Tuner
        tuner = kind(space, self._sample(first[0], TO_TUNE, aims), aims, room)
        point = tuner.tuned(first)
        if tuner.was_cut_short and self._budget:
            self._warnings.append(cautions.about_the_budget(self._budget))
        return tuner, point

    def _searched(self, aims: Limits) -> tuple[Policies, int]:
        """At a pace of 1, and the replications that this took."""
        budget = self._budget and max(_LEAST_BUDGET, round(self._budget * _SHARE_FOR_THE_SEARCH))
        floors = aims.min_fill_rate or None
        study = self._study.with_part("optimize", min_fill_rate=floors, budget=budget)
        best = starts.by_search(study, self._engine)
        return best.locations, best.replications_used

    def _sample(self, point: Point, size: Size, aims: Limits) -> Sample:
        run = self._study.run
        replications = 1
        if size.is_to_promise:
            replications = math.ceil(_RUNS_TO_PROMISE / len(self._scenes.weights))
            if "replications" in run.model_fields_set or run.horizon:
                replications = run.replications
            if self._budget:
                replications = min(replications, int(self._budget * _SHARE_FOR_THE_PROMISE))
            replications = max(replications, _FEWEST_REPLICATIONS)
        share_short = max(1 - max(aims.floors.values(), default=0.0), _RAREST_SHORTAGE)
        network = self._space.network_at(point)
        return Sample(network, self._scenes, run, self._engine, size, replications, share_short)

    def _confirmed(self, tuner: Tuner, point: Point) -> Reading:
        """On fresh runs, with the levels moved until the limits are just met."""
        if tuner.is_worth_levelling(point):
            point = tuner.levelled(point)
        for _ in range(_MOST_REPAIRS):
            missed = tuner.reading(point).missed(tuner.limits)
            if not missed:
                break
            point = tuner.repaired(point, missed)
        return tuner.reading(point)

    def _others_on_the_menu(
        self, tuner: Tuner, fresh: Sample, anchor: Point, target: float
    ) -> list[Reading]:
        """They are picked on the tuner's sample and valued on the fresh one, which is fair."""
        points = points_around(tuner, anchor, target)
        within_own = Tuner(self._space, tuner.sample, self._limits, tuner.budget)
        cheapest = self._confirmed(within_own.on(fresh), within_own.tuned([anchor]))
        return [cheapest, *read(fresh, [policies_at(self._space, point) for point in points])]

    def _stocking_nothing(self, readings: list[Reading], overall: float | None) -> list[Policies]:
        """The search keeps clear of it, as of any stall. Alone, it must be clearly worth it."""
        network = self._space.network
        cost = cost_of_stocking_nothing(network)
        locations = network.locations.values()
        if cost is None or self._limits.floors:
            return []
        if any(location.emergency_level is not None for location in locations):
            return []
        if overall is None and not 0 < cost < sum(readings[0].costs.values()):
            return []
        return [dict.fromkeys(network, STOCK_NOTHING)]

    def _judged(self, fresh: Sample, rivals: Mapping[str, Policies]) -> dict[str, Judged]:
        to_rows = self._scenes.to_rows(fresh.network, self._forecast, fresh.lengths)
        whole = {}
        for method, policies in rivals.items():
            whole[method] = policy_fields(with_policies(self._space.network, policies))
        try:
            readings = dict(zip(whole, read(fresh, list(whole.values())), strict=True))
        except InputError:  # one of them is past the engine's limits
            readings = {}
            for method, policies in whole.items():
                try:
                    (readings[method],) = read(fresh, [policies])
                except InputError as error:
                    self._warnings.append(cautions.about_a_rival(method, error))
        return {
            method: reading.judged(self._forecast, self._limits, to_rows)
            for method, reading in readings.items()
        }

    def _warn_of(self, likely: Reading, cheapest: Reading) -> None:
        """`likely` is the policy that will be used, or one like it."""
        network = self._space.network
        missed = {
            each: cheapest.measure(each.location, each.measure)
            for each in cheapest.missed(self._limits)
        }
        self._warnings += cautions.about_limits(self._limits, missed)
        self._warnings += cautions.about_caps(network, self._scenes.paces, self._scenes.weights)
        on_hand = {name: float(means[t.ON_HAND]) for name, means in likely.means.items()}
        if any(on_hand.values()):
            self._warnings += step_warnings(network, on_hand, self._demand, self._steps)
        if any(means[t.WASTE] for means in likely.means.values()):
            self._warnings += cautions.about_free_waste(self._study)


def _efficient(menu: list[Judged]) -> list[Judged]:
    """Of a menu in order of cost: those that have fewer shortages than any before."""
    kept = menu[:1]
    for judged in menu[1:]:
        if judged.totals[-1] < kept[-1].totals[-1]:
            kept.append(judged)
    return kept

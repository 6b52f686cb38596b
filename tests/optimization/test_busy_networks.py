"""Customers in lumps, merged orders, and reorder points that are trimmed to a floor.

Chains are priced by Chen and Zheng's recursion, which no unaided search uses.
"""

import math
from dataclasses import replace
from statistics import mean

import numpy as np
import pytest
from scipy import stats

from analysis.audit.truths import exact_truth, rules_of, with_rules
from analysis.audit.yardsticks import best_known, best_meeting
from echelon import Network, Study
from echelon.analytic import solve
from echelon.optimization.moves.neighbours import Moves
from echelon.optimization.optimize import find_optimum
from echelon.optimization.sampling.budget import Budget, Effort
from echelon.optimization.sampling.evaluation import Evaluator
from echelon.optimization.sampling.lumps import in_lumps
from echelon.optimization.sampling.samples import Pace, Sample
from echelon.optimization.search.finalists import contenders
from echelon.optimization.search.margins import shops_held_up
from echelon.optimization.search.trimming import _Trimmer
from echelon.optimization.space import PolicySpace
from echelon.optimization.starts.decomposition.tuning import tuned_rules
from echelon.simulation.replicate import Timing
from echelon.simulation.running.options import Compute
from echelon.simulation.running.workers import Workers
from tests.support import base_stock, rq, s_s, shop

WAITS = {"backorder_fraction": 1}
STANDARD_ERRORS = 4


def chain(depot, below):
    return Network({"depot": depot, "shop": below | WAITS | {"supplier": "depot"}})


def evaluator_of(network, time, floor=0.5, may_lump=True, fine=False, has_floors=False):
    space = PolicySpace(Study(network, optimize={"min_fill_rate": floor}), 1e6)
    timing = Timing(1, 1, 1, "steady", "fast")
    pace = Pace.of(network, timing, may_lump, fine, has_floors)
    sample = Sample.lasting(time, pace, timing, range(16))
    return Evaluator(space, sample, Budget(math.inf, math.inf), Workers(1))


def score_of(network, time, **options):
    """Of its own policy."""
    evaluator = evaluator_of(network, time, **options)
    assert evaluator.sample.pace.is_lumped == options.get("may_lump", True)
    (point,) = evaluator.evaluate([evaluator.space.current()])
    return evaluator.scores[point]


@pytest.mark.parametrize("policy", [base_stock(1040), rq(1000, 300), rq(1040, 3), s_s(1040, 1043)])
def test_lumps_keep_the_cost_of_a_shop(policy):
    fields = {"demand_rate": 1000, "lead_time": 1, "holding_cost": 1, "order_cost": 0.1}
    fields |= {"backorder_cost": 9, "shortage_cost": 0.2}
    network = shop(policy | fields | WAITS)
    lumped = in_lumps(network)["shop"]
    assert lumped.customer_rate < 100
    assert lumped.unit_rate == pytest.approx(1000, rel=1e-3)
    trigger, span, _ = network["shop"].rule
    truth = solve("poisson-rq", fields, reorder_point=trigger, order_quantity=span).cost
    score = score_of(network, time=10_000)
    assert abs(score.cost - truth) < 0.005 * truth + STANDARD_ERRORS * score.noise


@pytest.mark.parametrize(
    ("depot", "below"),
    [
        (base_stock(1560), base_stock(1690)),
        (rq(1560, 12, order_cost=0.2), rq(1690, 3, order_cost=0.1)),
        (rq(-1, 1, order_cost=0.2), rq(3290, 5, order_cost=0.1)),
    ],
)
def test_merged_orders_cost_what_the_true_ones_do(depot, below):
    network = chain(depot, below | {"demand_rate": 1600, "backorder_cost": 4})
    truth = exact_truth(network).cost
    score = score_of(network, time=10_000)
    assert abs(score.cost - truth) < 0.005 * truth + STANDARD_ERRORS * score.noise


def test_merged_orders_leave_the_remainder_that_true_ones_do():
    """The depot is always out, and ships tens. So it keeps the last digit of an old position."""
    network = chain(rq(1300, 13), rq(2000, 10, demand_rate=1600))
    last_digits = [position % 10 for position in range(1301, 1314)]
    assert score_of(network, time=3000).costs[0] == pytest.approx(mean(last_digits), abs=0.05)


def test_orders_that_can_overtake_are_not_merged_into_lumps():
    network = shop(base_stock(1040, demand_rate=1000, lead_time="exponential(1)"))
    assert in_lumps(network) is network


def test_orders_that_depend_on_the_overshoot_are_not_merged():
    network = shop(s_s(2100, 2110, demand_rate=1000, demand_size="geometric(2)", order_cost=1))
    assert in_lumps(network) is network


def test_lumps_bring_as_many_units_as_sizes_that_are_rounded():
    """An error of 0.001 units for each customer would move this fill rate by half a point."""
    network = shop(base_stock(30_400, demand_rate=20_000, demand_size="gamma(1.5, 1)"))
    law = stats.gamma(1.5**2, scale=1 / 1.5)
    units = 20_000 * sum(law.sf(size - 0.5) for size in range(1, 60))
    lumped = in_lumps(network)["shop"]
    lump, _ = lumped.demand_size.moments()
    assert lump * lumped.customer_rate == pytest.approx(units, abs=20_000 * 0.0003)


@pytest.mark.parametrize(
    ("size", "has_floors", "is_lumped"),
    [
        ("geometric(4)", True, True),
        ("lognormal(10, 15)", False, True),
        ("lognormal(10, 15)", True, False),
        ("lognormal(10, 40)", False, False),
        (stats.expon(scale=4), False, False),
    ],
)
def test_lumps_need_sizes_with_a_known_mean_and_no_long_tail(size, has_floors, is_lumped):
    """With v = 1 + (sd / mean)², they lose a skew of (v - 1.5) √(v / 2000): 0.07, or 1.4."""
    network = shop(base_stock(0, demand_rate=2000, demand_size=size))
    assert (in_lumps(network, has_floors=has_floors) is not network) == is_lumped


def test_lumps_do_not_empty_a_shelf_that_is_filled_at_once():
    """The depot is 9 deviations from running out, so one unit in the shop serves everyone."""
    network = chain(base_stock(8800, lead_time=2), base_stock(1, demand_rate=4000, lead_time=0))
    evaluator = evaluator_of(network, time=100)
    (point,) = evaluator.evaluate([evaluator.space.current()])
    assert evaluator.scores[point].missed[1] == 0


def test_lumps_leave_few_of_a_suppliers_reviews_without_an_order():
    """Ten customers come in a period, so all but 1 review in 22,000 places one."""
    depot = base_stock(4100, lead_time=2, review_period=0.005, holding_cost=0, order_cost=1)
    evaluator = evaluator_of(chain(depot, base_stock(2100, demand_rate=2000)), time=100)
    (point,) = evaluator.evaluate([evaluator.space.current()])
    assert evaluator.scores[point].costs[0] == pytest.approx(1 / 0.005, rel=0.01)


def test_lumps_do_not_lift_the_position_under_a_floor():
    """Under (s,S) and geometric sizes of mean 2, S is twice as likely as each lower position."""
    sizes = {"demand_rate": 500, "demand_size": "geometric(2)"}
    network = shop(s_s(1400, 1415, **sizes, **WAITS))
    position = np.average(range(1401, 1416), weights=[1] * 14 + [2])

    def stock(has_floors):
        evaluator = evaluator_of(network, time=16_000, has_floors=has_floors)
        (point,) = evaluator.evaluate([evaluator.space.current()])
        score = evaluator.scores[point]
        return score.cost, STANDARD_ERRORS * score.noise

    held, tolerance = stock(has_floors=True)
    assert held == pytest.approx(position - 1000, abs=tolerance)
    assert stock(has_floors=False)[0] > position - 1000 + tolerance


def test_fine_lumps_keep_the_fill_rate_behind_a_long_lead_time_that_is_well_covered():
    """The usual lumps are sized for the depot's lead time too, and miss far more."""
    network = chain(
        base_stock(20_500, lead_time=20), base_stock(525, demand_rate=1000, lead_time=0.5)
    )
    truth = 1 - exact_truth(network).fill_rate
    fine = score_of(network, time=10_000, fine=True)
    error = fine.missed[1] * (0.5 / fine.allowed[1] - 1) / 2.5  # the margin is 2.5 of them
    tolerance = 0.01 * truth + STANDARD_ERRORS * error
    assert abs(fine.missed[1] - truth) < tolerance
    assert score_of(network, time=10_000).missed[1] > truth + tolerance


@pytest.mark.parametrize(("level", "goes_first"), [(501, True), (900, False)])
def test_a_far_dearer_start_does_not_win_when_no_work_is_left_to_select(level, goes_first):
    """The first contender then wins. These hold about 101 and 500 units, and the best 100."""
    evaluator = evaluator_of(shop(base_stock(500, demand_rate=400, **WAITS)), time=400)
    best, start = evaluator.evaluate([(500,), (level,)])
    assert contenders(evaluator, [start]) == ([start, best] if goes_first else [best, start])


def by_the_approximate_model(network):
    return with_rules(network, tuned_rules(network, {}, rules_of(network)))


def test_the_approximate_model_sees_the_long_tail_that_rare_waits_bring():
    """One law for all orders, whether they wait or not, would be 1.8% off here."""
    below = base_stock(0, demand_rate=1000, lead_time=0.15, backorder_cost=100)
    network = chain(base_stock(0, lead_time=6, holding_cost=0.5), below)
    best = exact_truth(best_known(network)).cost
    assert exact_truth(by_the_approximate_model(network)).cost < 1.001 * best


def test_the_approximate_model_nests_the_batches_of_a_chain():
    below = rq(0, 10, demand_rate=1000, order_cost=0.05, backorder_cost=20)
    network = chain(rq(0, 33, lead_time=3, holding_cost=0.4, order_cost=0.2), below)
    found = by_the_approximate_model(network)
    depot, below = rules_of(found).values()
    assert below.span > 1 and depot.span % below.span == depot.trigger % below.span == 0
    assert exact_truth(found).cost < 1.005 * exact_truth(best_known(network)).cost


@pytest.mark.parametrize(("backorder_cost", "is_held_up"), [(4, True), (100, False)])
def test_only_a_shop_that_would_be_cheaper_below_its_floor_is_trimmed(backorder_cost, is_held_up):
    """With no floor it would miss h / (h + b): 20% or 1%. It misses 2.4%, and may miss 5%."""
    network = shop(base_stock(440, demand_rate=400, backorder_cost=backorder_cost, **WAITS))
    evaluator = evaluator_of(network, time=4000, floor=0.95)
    shops = shops_held_up(evaluator, Moves(evaluator.space), evaluator.space.current())
    assert bool(shops) == is_held_up
    if shops:
        assert shops[0].cheapest_miss == pytest.approx(0.2, rel=0.2)


def test_trimming_keeps_the_lean_stock_that_a_longer_sample_allows_a_supplier():
    """The depot has customers, and is not trimmed. They miss 2.3% with 1,680 units."""
    depot = base_stock(1720, demand_rate=1200, **WAITS)
    network = chain(depot, base_stock(440, demand_rate=400))
    refined = evaluator_of(network, time=2000, floor=0.95)
    last = evaluator_of(network, time=4000, floor=0.95)
    (ample,) = refined.evaluate([(1720, 440)])
    (lean,) = last.evaluate([(1680, 440)])
    moves = Moves(refined.space)
    trimmer = _Trimmer(moves, shops_held_up(refined, moves, ample))
    assert trimmer.finalists(refined, trimmer.leaders(refined, last, []), count=1) == [lean]


@pytest.fixture(scope="module")
def trimmed():
    """With a twentieth of the usual work, this chain is as hard as one far busier."""
    network = chain(
        rq(0, 1, holding_cost=0.3, order_cost=0.01),
        rq(0, 1, demand_rate=2000, order_cost=0.003, lead_time=0.5),
    )
    effort = Effort(events=3e7, exact_starts=False, narrow_interval=False)
    study = Study(network, optimize={"min_fill_rate": 0.96})
    return find_optimum(study, Compute(), effort=effort, confirming=4)


def test_a_busy_chain_with_small_batches_is_trimmed_to_its_floor(trimmed):
    own = exact_truth(trimmed.network)
    assert trimmed.feasible and not trimmed.selection.complete
    assert own.fill_rate >= 0.96
    assert own.cost < 1.02 * exact_truth(best_meeting(trimmed.network, 0.96)).cost


def test_the_long_run_vouches_for_a_floor_only_within_the_confirming_interval(trimmed):
    fill_rate = trimmed.simulation.locations["shop"].fill_rate

    def is_feasible_under(floor):
        study = trimmed.study.with_part("optimize", min_fill_rate=floor)
        return replace(trimmed, study=study).feasible

    assert is_feasible_under(fill_rate.mean + fill_rate.half_width / 2)
    assert not is_feasible_under(fill_rate.mean + fill_rate.half_width * 1.1)

"""Deep networks, high volume and floors, where a plain local search goes wrong."""

import math
from collections import Counter

import numpy as np
import pytest

from analysis.audit import search as audit
from analysis.optimizer_accuracy import chain_of_three, plant_and_two_shops
from echelon import Network, Study, optimize
from echelon.analytic import solve
from echelon.model.derived.start import rules_of
from echelon.model.policy import Rule
from echelon.optimization.confirmation import confirm
from echelon.optimization.limits import Limits
from echelon.optimization.moves.chains import Chains
from echelon.optimization.moves.neighbours import Moves
from echelon.optimization.optimize import find_optimum
from echelon.optimization.sampling.budget import Budget, Effort
from echelon.optimization.sampling.evaluation import Evaluator
from echelon.optimization.sampling.samples import Pace, Sample
from echelon.optimization.sampling.scores import Scorer
from echelon.optimization.search.descent import Descent
from echelon.optimization.search.stages import Found
from echelon.optimization.space import PolicySpace
from echelon.optimization.starts.points import Starts
from echelon.simulation import tallies as t
from echelon.simulation.kernel.driver import Kernel
from echelon.simulation.replicate import Timing
from echelon.simulation.running.options import Compute
from echelon.simulation.running.workers import Workers
from tests.support import agrees, base_stock, rq, s_s, shop, small_study

WAITS = {"backorder_fraction": 1}
UNAIDED = Effort(exact_starts=False, events=1.5e8)


def priced_exactly(found, fields):
    """The policy found for a shop whose Poisson customers wait."""
    return solve("poisson-rq", fields, **found.network["shop"].rule.fields("RQ"))


def cost_when_passed_through(found):
    """With no stock upstream, the chain is one shop with all three lead times and order costs."""
    *suppliers, last = rules_of(found.network).values()
    assert all(rule == (-last.span, last.span, True) for rule in suppliers)
    one_shop = {
        "demand_rate": 100,
        "lead_time": 3,
        "holding_cost": 0.1,
        "order_cost": 150,
        "backorder_cost": 2,
    }
    return solve("poisson-rq", one_shop, **last.fields("RQ")).cost


def test_a_chain_is_rescaled_as_a_whole():
    assert round(cost_when_passed_through(optimize(chain_of_three(), seed=2)), 2) <= 54.00


def test_a_chain_is_rescaled_without_the_exact_models_too():
    found = find_optimum(Study(chain_of_three()), Compute(), effort=UNAIDED)
    assert cost_when_passed_through(found) < 1.005 * 54.00


def test_a_tree_with_a_floor_gets_nested_batches():
    """`analysis.optimizer_accuracy` tries further seeds."""
    found = optimize(plant_and_two_shops(), min_fill_rate=0.97, seed=2)
    assert found.feasible
    assert found.total_cost.mean <= 198.9


def test_the_optimum_at_high_volume_is_found_without_the_exact_models():
    fields = {
        "demand_rate": 5000,
        "lead_time": 2,
        "order_cost": 2000,
        "holding_cost": 0.001,
        "backorder_cost": 0.02,
    }
    found = find_optimum(Study(shop(rq(0, 9000, **fields, **WAITS))), Compute(), effort=UNAIDED)
    own = priced_exactly(found, fields)
    assert own.cost < 1.005 * solve("poisson-rq", fields).cost
    assert agrees(found.total_cost, own.cost)


def test_an_exact_model_spares_the_search():
    fields = {
        "demand_rate": 1.5,
        "lead_time": 2,
        "holding_cost": 20,
        "order_cost": 100,
        "backorder_cost": 150,
    }
    found = optimize(shop(rq(50, 1, **fields, **WAITS)))
    published = {"policy": "RQ", "reorder_point": 3, "order_quantity": 5}
    assert found.locations["shop"] == published
    assert found.exact and "exact model" in repr(found)
    assert not optimize(shop(rq(50, 1, **fields, backorder_fraction=0.5)), budget=50).exact


@pytest.mark.parametrize(
    ("rate", "order_cost", "floor"), [(35.6, 0, 0.931), (0.3, 40, 0.98), (4, 15, 0.85)]
)
def test_an_exact_model_meets_a_floor_with_no_margin(rate, order_cost, floor):
    fields = {
        "demand_rate": rate,
        "lead_time": 6.13,
        "holding_cost": 1.83,
        "order_cost": order_cost,
    }
    found = optimize(shop(rq(0, 30, **fields, **WAITS)), min_fill_rate=floor, budget=20)
    own = priced_exactly(found, fields)
    points = range(max(0, int(rate * 6.13) - 5), int(rate * 6.13) + 30)
    priced = [
        solve("poisson-rq", fields, reorder_point=r, order_quantity=q)
        for r in points
        for q in range(1, 25)
    ]
    assert found.exact and found.feasible and own.fill_rate >= floor
    assert own.cost <= 1.001 * min(each.cost for each in priced if each.fill_rate >= floor)


@pytest.mark.parametrize("exact_starts", [True, False])
@pytest.mark.parametrize("budget", [10, 60])
@pytest.mark.parametrize("rate", [0.5, 40])
def test_a_floor_is_met_whatever_the_budget(rate, budget, exact_starts):
    fields = {
        "demand_rate": rate,
        "lead_time": 3,
        "holding_cost": 1,
        "order_cost": 20,
        "backorder_cost": 0.5,
    }
    for seed in range(3):
        study = Study(shop(rq(0, 1, **fields, **WAITS)), run={"seed": seed})
        study = study.with_part("optimize", min_fill_rate=0.95, budget=budget)
        found = find_optimum(study, Compute(jobs=1), effort=Effort(exact_starts=exact_starts))
        assert found.feasible
        assert priced_exactly(found, fields).fill_rate >= 0.95
        warnings = " ".join(found.warnings)
        assert found.replications_used <= budget or "more than the budget" in warnings


def test_a_lower_reorder_point_is_tried_with_the_batch_that_makes_up_for_it():
    """(7, 12) costs 3.9% more than (6, 14), and (6, 13) misses the floor."""
    fields = {
        "demand_rate": 1.75,
        "lead_time": 2.6,
        "review_period": 0.5,
        "holding_cost": 0.648,
        "order_cost": 4.63,
        "backorder_cost": 0.1385,
    }
    priced = [
        solve("zheng-federgruen", fields, reorder_point=point, order_up_to=level)
        for point in range(4, 9)
        for level in range(point + 1, 25)
    ]
    best = min((each for each in priced if each.fill_rate >= 0.938), key=lambda each: each.cost)
    study = Study(
        shop(s_s(40, 68, **fields, **WAITS)), run={"seed": 20023}, optimize={"min_fill_rate": 0.938}
    )
    found = find_optimum(study, Compute(), effort=UNAIDED).network["shop"]
    assert (found.reorder_point, found.order_up_to) == (best.reorder_point, best.order_up_to)


def test_a_minimum_that_met_the_floor_by_luck_gives_way_to_its_runners_up():
    (unaided,) = audit.run(3000104, exact_starts=[False])
    assert not unaided.misses_floor and unaided.price.excess < 0.005


def test_a_floor_of_one_is_not_promised_under_random_demand():
    found = optimize(shop(rq(0, 4, demand_rate=2)), min_fill_rate=1, budget=100)
    assert "may well miss some" in " ".join(found.warnings)


def test_a_floor_is_met_from_above_when_the_shop_has_no_range_left():
    network = Network(
        {
            "depot": base_stock(0, lead_time=10),
            "shop": base_stock(5, supplier="depot", demand_rate=1),
        }
    )
    factors = {"depot": {"target": "depot.order_up_to", "low": 0, "high": 200}}
    assert optimize(Study(network, factors=factors), min_fill_rate=0.95, budget=20).feasible


def test_a_fill_rate_must_clear_its_floor_by_more_than_its_noise():
    """Ten replications miss 4.9% on average, with a standard error of 0.1%."""
    tallies = np.zeros((10, 1, t.TALLIES))
    tallies[..., t.DEMAND] = 1000
    tallies[:, 0, t.SHORT] = [46, 52] * 5
    network = shop(rq(1, 5, demand_rate=1))
    near = Scorer(network, 1000, Limits({"shop": 0.95}, {}, {}), cautious=True).score(tallies)
    assert near.shortfall > 0 and near.may_meet_floor
    assert (
        Scorer(network, 1000, Limits({"shop": 0.945}, {}, {}), cautious=True)
        .score(tallies)
        .shortfall
        == 0
    )


def test_a_sample_that_saw_no_shortage_still_owes_for_those_that_its_stock_allows():
    """Three deviations of safety stock leave the shelf empty 0.135% of the time."""
    network = shop(base_stock(10_300, demand_rate=10_000, shortage_cost=20, **WAITS))
    tallies = np.zeros((2, 1, t.TALLIES))
    tallies[..., t.ON_HAND] = 300
    scorer = Scorer(network, 1, Limits({}, {}, {}), cautious=True)
    assert scorer.score(tallies).cost == pytest.approx(300 + 0.00135 * 10_000 * 20, rel=1e-3)
    assert scorer.total_costs(tallies) == pytest.approx([570, 570], rel=1e-3)


def test_a_busy_chain_meets_its_floor_with_no_margin():
    """By `clark-scarf`, which shares no formula with the one that chose the levels."""
    shop_fields = {"demand_rate": 200, "backorder_cost": 0.5}
    network = Network(
        {
            "depot": base_stock(0, holding_cost=0.3),
            "shop": base_stock(0, supplier="depot", **shop_fields, **WAITS),
        }
    )
    study = Study(network, optimize={"min_fill_rate": 0.93})
    found = find_optimum(
        study, Compute(), effort=Effort(events=3e7, narrow_interval=False), confirming=4
    )

    def priced(depot, level):
        stages = [
            {"lead_time": 1, "holding_cost": h, "order_up_to": s}
            for h, s in ((0.3, depot), (1, level))
        ]
        return solve("clark-scarf", shop_fields, stages=stages)

    own = priced(*(fields["order_up_to"] for fields in found.locations.values()))
    others = [priced(depot, level) for depot in range(190, 220, 2) for level in range(218, 240)]
    assert own.fill_rate >= 0.93
    assert own.cost <= 1.005 * min(each.cost for each in others if each.fill_rate >= 0.93)


def test_the_answer_is_confirmed_on_replications_that_did_not_choose_it(monkeypatch):
    used = Counter()
    tally = Kernel.tally

    def counting(kernel, draws, out):
        used[draws.replication] += 1
        tally(kernel, draws, out)

    monkeypatch.setattr(Kernel, "tally", counting)
    found = optimize(small_study(), jobs=1, budget=3000)
    assert found.selection.finalists > 1
    uses = {used[number] for number in found.simulation.numbers}
    assert uses == {2}  # the answer, and the study's own


def test_a_leap_finds_the_batches_that_leave_no_remainder():
    """Like batches let the depot pass orders through. No small step leads there from 30 and 47."""
    fields = {"supplier": "depot", "order_cost": 20, "lost_sale_cost": 9, "lead_time": 0.1}
    network = Network(
        {
            "depot": rq(80, 160, lead_time=0, order_cost=200),
            "north": rq(4, 30, demand_rate=20, **fields),
            "south": rq(7, 47, demand_rate=50, **fields),
        }
    )
    space = PolicySpace(Study(network), 1000)
    timing = Timing(1, 1, 1, "steady", "fast")
    sample = Sample.lasting(500, Pace.of(network, timing, may_lump=False), timing, range(1))
    evaluator = Evaluator(space, sample, Budget(float("inf"), 1e9), Workers(1))
    descent = Descent(evaluator, Moves(space), least_gain=0.001)
    (start,) = evaluator.evaluate([space.current()])
    stuck = descent.run(start, scales=[1 / 200], leaps=False)
    best = descent.run(stuck, scales=[1 / 200])
    assert evaluator.scores[best].cost < 0.97 * evaluator.scores[stuck].cost


def test_suppliers_follow_a_new_batch():
    network = chain_of_three()
    rules = {"a": Rule(-600, 600, True), "b": Rule(200, 600, True), "c": Rule(50, 200, True)}
    chains = Chains(network, list(network))
    assert chains.followed(rules, {"c": Rule(40, 300, True)}) == {
        "c": (40, 300, True),
        "b": (300, 900, True),
        "a": (-900, 900, True),
    }
    assert chains.followed(rules, {"c": Rule(40, 300, True)}, keep_sizes=True)["b"].span == 600


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(5000038, id="thousands of idle reviews are no work"),
        pytest.param(5000026, id="a unit moves from a supplier to a slow shop"),
        pytest.param(200327, id="a narrow miss is mended by the batch, not the reorder point"),
    ],
)
def test_a_slow_shop_gets_the_policy_that_a_formula_finds_best(seed):
    (unaided,) = audit.run(seed, exact_starts=[False])
    assert not unaided.misses_floor and unaided.price.excess < 0.005


def test_a_doubt_that_is_worth_a_unit_of_stock_is_settled():
    """By Poisson's law, 9 units serve 93.19% and 10 serve 96.82%. The usual samples cannot tell."""
    study = Study(shop(base_stock(0, demand_rate=5, **WAITS)), optimize={"min_fill_rate": 0.929})
    effort = Effort(exact_starts=False, events=1e7, refinement=1)
    found = find_optimum(study, Compute(), effort=effort)
    assert found.feasible and found.network["shop"].order_up_to == 9


def starts_of(network):
    space = PolicySpace(Study(network), 1000)
    points = Starts.of(space, (), UNAIDED).everything()
    return [space.built_in_rules(point) for point in points if space.allows(point)]


@pytest.mark.parametrize("depot", [s_s(5, 20), rq(5, 20, shipping="partial")])
def test_passing_orders_through_is_a_start_though_whole_batches_might_stall(depot):
    below = rq(5, 10, supplier="depot", demand_rate=4, order_cost=90, lost_sale_cost=50)
    starts = starts_of(Network({"depot": depot, "shop": below}))
    assert any(rules["depot"].top == 0 for rules in starts)


def test_half_an_order_is_a_start_where_its_parts_travel_apart():
    below = rq(5, 10, supplier="depot", demand_rate=4, order_cost=90, lead_time="exponential(3)")
    starts = starts_of(Network({"depot": base_stock(0, shipping="partial"), "shop": below | WAITS}))
    assert any(rules["depot"].top == round(rules["shop"].span / 2) for rules in starts)


def test_a_repair_adds_stock_where_the_search_saw_no_shortage_at_all():
    """Two units serve 74% of the demand, and five serve 99.6%."""
    study = Study(shop(base_stock(2, demand_rate=1, **WAITS)), optimize={"min_fill_rate": 0.99})
    space = PolicySpace(study, 1000)
    scorer = Scorer(space.network, 1, space.limits, cautious=True)
    scores = {}
    for level in range(2, 12):
        tallies = np.zeros((8, 1, t.TALLIES))
        tallies[..., t.ON_HAND] = level - 1
        scores[(level,)] = scorer.score(tallies)
    found = Found.by_formula((2,), proof=None)._replace(scores=scores)
    timing = Timing(1000, 10, 1, "steady", "fast")
    assert confirm(Moves(space), found, timing, 10, math.inf, Workers(1)).point >= (5,)

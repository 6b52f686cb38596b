"""Random networks that draw on every feature, run on both engines."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from echelon import Network, trace
from echelon.model.derived.stall_risk import stall_risks
from echelon.model.derived.start import rules_of
from echelon.model.distributions import Distribution
from echelon.model.policy import Rule
from echelon.simulation import tallies as t
from echelon.simulation.analysis.stalls import find_stalls
from echelon.simulation.inputs.changes import Change, Setting
from echelon.simulation.inputs.scenario import Scenario
from echelon.simulation.kernel import arrays, driver
from echelon.simulation.processes.replication import Replication
from tests.support import base_stock, rq, s_s


class Moody:
    """Its draws depend on the size of each request, and on all that it drew before."""

    level = 1.0

    def sample(self, rng, size):
        self.level = (self.level + rng.uniform(0, 3)) / 2
        return np.where(rng.random(size) < 0.3, 0.6, rng.exponential(self.level, size))


RANDOM = [
    Moody(),
    stats.weibull_min(1.5, scale=2),
    stats.randint(0, 4),
    "weibull(shape=0.8, scale=1)",
    "pert(0, 1, 4)",
    "exponential(1.5)",
    "gamma(2, 1)",
    "lognormal(1, 0.8)",
    "normal(1, 1)",
    "uniform(0, 3)",
    "triangular(0, 1, 4)",
    "poisson(1.5)",
    "geometric(2)",
    "negative-binomial(2, 2)",
    "normal-mixture([1, 2], [1, 4], [0.5, 1])",
    "empirical([0, 0.5, 1, 3], [1, 1, 4, 1])",
]
COUNTS = [tally for tally in range(t.TALLIES) if tally not in t.TIMED]


def amounts(*fixed):
    return st.sampled_from(fixed) | st.sampled_from(RANDOM)


@st.composite
def locations(draw, earlier):
    point, span = draw(st.integers(-9, 8)), draw(st.integers(1, 9))
    policies = [
        {"policy": "RQ", "reorder_point": point, "order_quantity": span},
        {"policy": "sS", "reorder_point": point, "order_up_to": point + span},
        {"policy": "base-stock", "order_up_to": max(point, -1)},
    ]
    demands = [
        {},
        {"demand_rate": draw(st.sampled_from([0.3, 2.0]))},
        {"demand_interval": draw(amounts(0.5, 1, 0.3))},
    ]
    return {
        **draw(st.sampled_from(policies)),
        **draw(st.sampled_from(demands[::-1])),
        "supplier": draw(st.sampled_from([*earlier, *earlier, None])),
        "lead_time": draw(amounts(0, 1, 2, 0.6)),
        "review_period": draw(st.sampled_from([0, 0, 1, 0.3, 2])),
        "demand_size": draw(amounts(1, 1, 3)),
        "backorder_fraction": draw(st.sampled_from([0, 0, 1, 0.4])),
        "shipping": draw(st.sampled_from(["complete", "partial"])),
        "initial_stock": draw(st.none() | st.integers(0, 12) | st.integers(-12, -1)),
    }


@st.composite
def order_sizes(draw, fields):
    batch = fields.get("order_quantity")
    pack = draw(st.sampled_from([p for p in (1, 2, 3, 4) if not batch or batch % p == 0]))
    least = draw(st.integers(0, batch or 7))
    sizes = {"order_multiple": pack, "min_order": least}
    if fields["review_period"] and draw(st.booleans()):
        sizes["max_order"] = (batch or least + pack) + draw(st.integers(0, 6))
    return sizes


@st.composite
def further_rules(draw, fields, others):
    """Any mixture of them, for a location that has these `fields`."""
    lives = [0.6, 1, 2, 3, 7] + [0] * bool(fields["review_period"])
    rules = [
        order_sizes(fields),
        st.fixed_dictionaries({"shelf_life": st.sampled_from(lives)}),
        st.just({"issuing": "newest"}),
        st.fixed_dictionaries(
            {
                "demand_pattern": st.sampled_from([[2, 0], [0.5, 1, 1.5], [0, 0.7, 0, 3, 0]]),
                "pattern_step": st.sampled_from([1, 0.3, 2.5]),
            }
        ),
        st.fixed_dictionaries({"uptime": amounts(1, 3, 0.6), "downtime": amounts(1, 2, 0.3)}),
        st.fixed_dictionaries(
            {
                "emergency_level": st.integers(-3, 6),
                "emergency_lead_time": st.sampled_from([0, 0.3, 1, 3]),
            }
        ),
        st.fixed_dictionaries({"borrow_from": st.permutations(others).map(lambda all: all[:2])}),
        st.fixed_dictionaries({"keep_back": st.integers(0, 3)}),
        st.just({"position": "echelon"}),
        st.just({"allocation": "fair-share"}),
    ]
    chosen = {}
    for number in draw(st.sets(st.sampled_from(range(len(rules))), max_size=len(rules))):
        chosen |= draw(rules[number])
    return chosen


@st.composite
def scenarios(draw, fades=(0,), has_further_rules=False):
    fields = {}
    for number in range(draw(st.integers(1, 6))):
        fields[f"n{number}"] = draw(locations(list(fields)))
    for name, own in fields.items() if has_further_rules else ():
        own |= draw(further_rules(own, [other for other in fields if other != name]))
    warmup, start = (
        draw(st.sampled_from([0, 3, 7.3])),
        draw(st.sampled_from(["steady", "full", "reorder-point"])),
    )
    fade = draw(st.sampled_from(fades))
    return Scenario(
        Network(fields), [warmup, warmup + 60], draw(st.integers(0, 2**40)), start, fade=fade
    )


def first(outcomes):
    return t.Outcomes(*(part[0] for part in outcomes))


def on_kernel(scenario, replication):
    return first(driver.Kernel(scenario).run([replication]))


def assert_same(fast, slow):
    np.testing.assert_array_equal(fast.books, slow.books)
    np.testing.assert_array_equal(fast.may_order, slow.may_order)
    np.testing.assert_array_equal(fast.tallies[..., COUNTS], slow.tallies[..., COUNTS])
    np.testing.assert_allclose(fast.tallies, slow.tallies, rtol=1e-9, atol=1e-9)


def assert_engines_agree_and_the_books_balance(scenario, replication):
    lent = dict.fromkeys(scenario.network, 0)

    def observe(site, event, units):
        assert min(site.on_hand, site.on_order, site.in_transit, site.backorders, site.owed) >= 0
        lent[site.name] += units * (event == "lent")

    fast = on_kernel(scenario, replication)
    assert_same(fast, first(Replication(scenario, replication, observe).run()))

    network, stocks = scenario.network, Replication(scenario, replication).starting_stocks()
    books = dict(zip(network, fast.books, strict=True))
    tallies = dict(zip(network, fast.tallies.sum(axis=0), strict=True))
    assert sum(lent.values()) == sum(tally[t.BORROWED] for tally in tallies.values())
    for name, stock in zip(network, stocks, strict=True):
        own, tally = books[name], tallies[name]
        assert max(0, stock) + own["received"] - own["issued"] - tally[t.WASTE] == own["on_hand"]
        assert tally[t.UNITS_ORDERED] == own["received"] + own["on_order"]
        below = network.supplied_by[name]
        waiting = sum(books[other]["on_order"] - books[other]["in_transit"] for other in below)
        assert own["owed"] == waiting
        asked = sum(tallies[each][t.UNITS_ORDERED] - tallies[each][t.EMERGENCY] for each in below)
        promised = max(0, -stock) + tally[t.DEMAND] - tally[t.LOST] - tally[t.BORROWED]
        assert own["issued"] == asked - waiting + promised - own["backorders"] + lent[name]


@settings(max_examples=200)
@given(scenarios(), st.integers(0, 5))
def test_engines_agree_and_the_books_balance(scenario, replication):
    assert_engines_agree_and_the_books_balance(scenario, replication)


@settings(max_examples=300)
@given(scenarios(has_further_rules=True), st.integers(0, 5))
def test_engines_agree_under_any_mixture_of_further_rules(scenario, replication):
    assert_engines_agree_and_the_books_balance(scenario, replication)


@st.composite
def busy_shops(draw):
    """Under a warehouse that is often short: where the kernel takes most of its short cuts."""
    batch = draw(st.sampled_from([1, 1, 2]))
    fields = {"plant": base_stock(draw(st.integers(0, 9)))} if draw(st.booleans()) else {}
    fields["depot"] = rq(
        draw(st.integers(-1, 5)) * batch,
        batch * draw(st.sampled_from([1, 1, 3])),
        supplier="plant" if fields else None,
        lead_time=draw(st.sampled_from([0, 1, 2, 2, "gamma(2, 1)"])),
        shipping=draw(st.sampled_from(["complete", "partial"])),
        demand_rate=draw(st.sampled_from([0, 0, 0, 0.5])),
    )
    for number in range(draw(st.integers(1, 4))):
        fields[f"shop{number}"] = rq(
            draw(st.integers(-1, 6)),
            batch,
            supplier="depot",
            lead_time=draw(st.sampled_from([0, 1, 1, 3, 0.5, 2, "exponential(9)"])),
            review_period=draw(st.sampled_from([0, 0, 0, 1, 0.3])),
            demand_size=draw(st.sampled_from([1, 1, "poisson(1)"])),
            backorder_fraction=draw(st.sampled_from([0, 1, 0.5])),
            **draw(st.sampled_from([{"demand_rate": 2}, {"demand_interval": 1}])),
        )
    return Scenario(Network(fields), [7, 20.5, 40], draw(st.integers(0, 2**40)), "full")


@settings(max_examples=80)
@given(busy_shops(), st.sampled_from([5, 1000]))
def test_engines_agree_on_busy_shops(scenario, longest_block):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(arrays, "_SHORTEST_CAP", 3)
        patch.setattr(arrays, "_LONGEST_BLOCK", longest_block)
        assert_same(on_kernel(scenario, 0), first(Replication(scenario, 0).run()))


@pytest.mark.parametrize("depot_level", [0, 1, 6])
@pytest.mark.parametrize("backorder_fraction", [0, 1])
def test_engines_agree_when_shipments_are_booked_one_for_each_sale(depot_level, backorder_fraction):
    """The books then show an empty shelf, while there is stock in the inbox."""
    shop = base_stock(4, supplier="depot", demand_rate=1.5, backorder_fraction=backorder_fraction)
    network = Network({"depot": base_stock(depot_level), "north": shop, "south": shop})
    assert_engines_agree_and_the_books_balance(Scenario(network, [40, 200], 1, "full"), 0)


def test_engines_agree_when_customers_come_in_bunches():
    """An interval of 0 lets two shops' customers take turns within one instant."""
    north = s_s(2, 5, supplier="depot", demand_interval="poisson(1.5)")
    south = base_stock(4, supplier="depot", demand_interval=0.5, lead_time=2)
    network = Network({"depot": base_stock(3), "north": north, "south": south})
    assert_engines_agree_and_the_books_balance(Scenario(network, [1000], 1, "full"), 0)


@settings(max_examples=60)
@given(scenarios((5, 24)) | scenarios((5, 24), has_further_rules=True), st.integers(0, 5))
def test_engines_agree_when_the_window_fades(scenario, replication):
    fast, slow = on_kernel(scenario, replication), first(Replication(scenario, replication).run())
    np.testing.assert_array_equal(fast.books, slow.books)
    np.testing.assert_allclose(fast.tallies, slow.tallies, rtol=1e-9, atol=1e-9)


@settings(max_examples=150)
@given(scenarios())
def test_littles_law_holds_for_stock_in_transit(scenario):
    """Stock in transit × time = units shipped × lead time, but for those still on their way."""
    outcome = on_kernel(scenario, 0)
    for location, books, tally in zip(
        scenario.network.locations.values(), outcome.books, outcome.tallies.sum(axis=0), strict=True
    ):
        if not isinstance(location.lead_time, Distribution):
            least, most = books["received"], books["received"] + books["in_transit"]
            assert (
                least * location.lead_time - 1e-8
                <= tally[t.IN_TRANSIT]
                <= most * location.lead_time + 1e-8
            )


@settings(max_examples=100)
@given(scenarios())
def test_littles_law_holds_for_any_lead_time(scenario):
    """Each unit adds the time from its departure to its arrival, or to the end of the run."""
    end, areas = scenario.ends[-1], dict.fromkeys(scenario.network, 0.0)

    def observe(site, event, units):
        rest = (end - site.env.now) / scenario.ticks
        if event == "delivery":
            areas[site.name] -= units * rest
        elif event == "shipment":
            areas[site.queue[0].to.name] += units * rest
        elif event == "order" and not site.supplier:
            areas[site.name] += units * rest

    Replication(scenario, 0, observe).run()
    in_transit = on_kernel(scenario, 0).tallies[..., t.IN_TRANSIT].sum(axis=0)
    np.testing.assert_allclose(in_transit, list(areas.values()), rtol=1e-9, atol=1e-7)


@settings(max_examples=150)
@given(scenarios())
def test_a_stall_is_for_good_and_was_foreseen(scenario):
    network = scenario.network
    stalled = find_stalls(network, driver.Kernel(scenario).run([0]))[0]
    longer = Scenario(
        network, [scenario.ends[-1] / scenario.ticks, 3000, 6000], scenario.seed, scenario.start
    )
    later = on_kernel(longer, 0)
    sold = later.tallies[..., t.DEMAND] - later.tallies[..., t.LOST]
    assert not sold[1:, stalled].any()
    finally_stalled = find_stalls(network, driver.Kernel(longer).run([0]))[0]
    is_shop = (later.tallies[2, :, t.DEMAND] > 0) & [
        not network.supplied_by[name] for name in network
    ]
    assert finally_stalled[is_shop & (sold[2] == 0)].all()
    if finally_stalled.any():
        assert stall_risks(network, rules_of(network), scenario.start)


@settings(max_examples=100)
@given(scenarios(has_further_rules=True))
def test_a_stall_under_further_rules_is_for_good(scenario):
    network = scenario.network
    stalled = find_stalls(network, driver.Kernel(scenario).run([0]))[0]
    ends = [scenario.ends[-1] / scenario.ticks, 1000]
    later = on_kernel(Scenario(network, ends, scenario.seed, scenario.start), 0).tallies[1]
    assert not (later[:, t.DEMAND] - later[:, t.LOST])[stalled].any()


@settings(max_examples=40)
@given(scenarios(has_further_rules=True))
def test_further_rules_survive_a_lack_of_draws_and_of_room(scenario):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(arrays, "_SHORTEST_CAP", 3)
        patch.setattr(arrays, "_LONGEST_BLOCK", 3)
        patch.setattr(driver, "_SPARE_ROOM", 1)
        patch.setattr(driver, "_ROOM_PER_SITE", 1)
        assert_same(on_kernel(scenario, 0), first(Replication(scenario, 0).run()))


@pytest.mark.parametrize("longest_block", [64, 2**14])
def test_queues_grow_and_draws_are_refilled(monkeypatch, longest_block):
    monkeypatch.setattr(arrays, "_LONGEST_BLOCK", longest_block)
    depot = rq(-1500, 2000, lead_time="uniform(5, 9)")
    base = base_stock(
        5, supplier="depot", lead_time="exponential(20)", demand_rate=100, backorder_fraction=0.9
    )
    scenario = Scenario(Network({"depot": depot, "base": base}), [0, 60], 1, "full")
    fast = on_kernel(scenario, 0)
    assert fast.tallies[1, 0, t.OWED] / 60 > 500
    assert_same(fast, first(Replication(scenario, 0).run()))


@st.composite
def settings_for(draw, location):
    """Of any kind of policy, in batches that its order sizes allow."""
    span = draw(st.integers(1, 9))
    if location.has_order_sizes and location.order_quantity:
        span = location.order_quantity
    may_batch = bool(location.order_quantity) or not location.has_order_sizes
    rule = Rule(draw(st.integers(-4, 9)), span, may_batch and draw(st.booleans()))
    return Setting(rule, draw(st.integers(-3, 6)), draw(st.integers(0, 3)))


@settings(max_examples=40)
@given(st.data(), st.booleans())
def test_the_engines_agree_when_policies_change(data, has_further_rules):
    scenario = data.draw(scenarios(has_further_rules=has_further_rules))
    network = scenario.network
    changes = []
    for time in sorted(data.draw(st.sets(st.sampled_from([0, 3, 6, 7.3, 20.17, 42]), min_size=1))):
        names = data.draw(st.sets(st.sampled_from(list(network)), min_size=1))
        own = {name: data.draw(settings_for(network[name])) for name in sorted(names)}
        changes.append(Change(time, own))
    changed = scenario.under(changes)
    assert_same(on_kernel(changed, 0), first(Replication(changed, 0).run()))


@pytest.mark.parametrize(("review_period", "ordered_at"), [(0, 4), (2, 4), (3, 6)])
def test_a_new_level_is_ordered_at_once_or_at_the_next_review(review_period, ordered_at):
    network = Network({"shop": base_stock(0, lead_time=1, review_period=review_period)})
    up_to_five = {"shop": Setting(Rule(4, 1, batches=False))}
    scenario = Scenario(network, [10], 1, "full").under([Change(4, up_to_five)])
    for outcomes in (on_kernel(scenario, 0), first(Replication(scenario, 0).run())):
        assert outcomes.tallies[0, 0, t.ON_HAND] == pytest.approx(5 * (10 - ordered_at - 1))


def test_a_trace_is_the_replication_that_is_simulated():
    network = Network({"shop": rq(2, 5, demand_rate=2)})
    events = trace(network, horizon=50, seed=4).to_frame()
    tallies = on_kernel(Scenario(network, [50], 4, "full"), 0).tallies[0, 0]
    assert events.loc[events["event"] == "lost sale", "units"].sum() == tallies[t.LOST] > 0


@pytest.mark.parametrize("lead_time", ["gamma(2, 1)", Moody()])
def test_scenarios_that_share_draws_give_what_each_gives_alone(monkeypatch, lead_time):
    """With no draws to spare, each runs out at a place of its own in the shared block."""
    monkeypatch.setattr(arrays, "_SPARE_DEVIATIONS", -1)
    fields = rq(9, 20, lead_time=lead_time, demand_size=Moody(), backorder_fraction=0.5)
    network = Network({"shop": fields | {"demand_rate": 1}})
    changed = [network.replace({"shop": {"demand_rate": rate}}) for rate in (2, 9, 4)]
    scenarios = [Scenario(each, [0, 300], 1, "full") for each in changed]
    assert scenarios[0].shares_draws_with(scenarios[1])
    together = driver.Kernel(scenarios[0], others=scenarios[1:]).run([0, 1])
    alone = [driver.Kernel(scenario).run([0, 1]).tallies for scenario in scenarios]
    np.testing.assert_array_equal(together.tallies, np.concatenate(alone))

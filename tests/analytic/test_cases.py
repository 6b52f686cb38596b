"""No model is applied to a location that sets a field which the model does not understand."""

import pytest
from pydantic import Field

from echelon import Location, Network, validate
from echelon.analytic.cases.base import SUPPLIER_FIELDS
from echelon.analytic.cases.catalogue import CASES, EXACT_CASES, NEVER_APPLIED
from echelon.analytic.catalogue import MODELS
from echelon.analytic.multi_echelon.nested_search import best_nested
from echelon.analytic.of_network import exact_optimum, shop_pricer
from tests.support import base_stock, rq, s_s

WAITING = {"demand_rate": 2, "backorder_fraction": 1, "backorder_cost": 9}
LEAVING = {"demand_rate": 2, "lost_sale_cost": 9}
TWO_STAGES = {"depot": base_stock(2), "shop": base_stock(3, supplier="depot", **WAITING)}
SYSTEMS = {
    "poisson-rq": {"shop": rq(2, 5, **WAITING)},
    "poisson-lost-sales": {"shop": rq(2, 5, **LEAVING)},
    "erlang-loss": {"shop": base_stock(3, **LEAVING)},
    "zheng-federgruen": {"shop": s_s(2, 7, review_period=1, **WAITING)},
    "perishable-base-stock": {"shop": base_stock(3, shelf_life=2, **LEAVING)},
    "outage-base-stock": {"shop": base_stock(3, uptime=5, downtime=1, **WAITING)},
    "pattern-base-stock": {"shop": base_stock(3, demand_pattern=[1, 2], **WAITING)},
    "clark-scarf": TWO_STAGES,
    "metric": TWO_STAGES,
    "andersson-melchiors": TWO_STAGES | {"shop": base_stock(3, supplier="depot", **LEAVING)},
    "hadley-whitin": {"shop": rq(2, 5, **LEAVING)},
    "exact-cycle": {"shop": rq(2, 5, **LEAVING)},
    "kim-park": {"shop": rq(2, 5, **WAITING)},
}
"""One that each model describes."""

# A field belongs here only when every model has been checked against the rule behind it.
CHECKED_FIELDS = {
    *("name", "supplier", "lead_time", "policy", "reorder_point", "order_quantity", "order_up_to"),
    *("review_period", "demand_rate", "demand_interval", "demand_size", "backorder_fraction"),
    *("shipping", "initial_stock", "holding_cost", "transit_cost", "order_cost"),
    *("lost_sale_cost", "backorder_cost", "shortage_cost", "unit_cost"),
}
FURTHER_FIELDS = {
    "perishable-base-stock": {"purchase_cost", "shelf_life", "waste_cost"},
    "outage-base-stock": {"purchase_cost", "uptime", "downtime"},
    "pattern-base-stock": {"purchase_cost", "demand_pattern", "pattern_step"},
}
"""By model: those that it alone has been taught."""

LISTS = ("borrow_from", "demand_pattern")


class Future(Location):
    spoiling: float = 0
    pattern: tuple[float, ...] = Field(default_factory=tuple)


def network_with(system, place=None, **new_fields):
    """The new fields skip validation, so that any value will do for a field of any type."""
    locations = []
    for name, fields in system.items():
        location = Future(name=name, **fields)
        locations.append(location.model_copy(update=new_fields) if name == place else location)
    return Network(locations)


def test_every_model_has_a_case_or_a_reason():
    assert sorted([*CASES, *NEVER_APPLIED]) == sorted(MODELS)
    assert CASES.keys() == SYSTEMS.keys()


@pytest.mark.parametrize("model", CASES)
def test_a_new_field_of_a_location_joins_no_model_unnoticed(model):
    assert CASES[model].understands == CHECKED_FIELDS | FURTHER_FIELDS.get(model, set())
    assert CASES[model].understands <= Location.model_fields.keys()


@pytest.mark.parametrize("model", CASES)
def test_any_other_field_is_an_obstacle_wherever_it_is_set(model):
    case = CASES[model]
    system = SYSTEMS[model]
    root = next(iter(system))
    assert case.describes(network_with(system), root)
    assert case.describes(network_with(system, root, spoiling=0, pattern=()), root)
    for field in Future.model_fields.keys() - CHECKED_FIELDS - FURTHER_FIELDS.get(model, set()):
        for place in system:
            network = network_with(system)
            vars(network[place])[field] = (12345,) if field in LISTS else 12345
            assert f"does not allow for {field}" in case.obstacles(network, root)


def test_a_suppliers_unknown_field_may_change_the_goods_that_a_shop_gets():
    assert not SUPPLIER_FIELDS & {"shelf_life", "allocation"}
    network = network_with(TWO_STAGES, "depot", spoiling=0.1)
    obstacles = CASES["poisson-rq"].obstacles(network, "shop")
    assert list(obstacles) == ["does not allow for spoiling at depot"]


@pytest.mark.parametrize("model", CASES)
def test_no_model_describes_a_location_that_another_borrows_from(model):
    system = SYSTEMS[model]
    root = next(iter(system))
    for lender in system:
        network = Network(system | {"other": base_stock(1, borrow_from=[lender], **LEAVING)})
        obstacles = list(CASES[model].obstacles(network, root))
        assert obstacles == ["does not allow for lending to another location"]
        assert exact_optimum(network) is None


@pytest.mark.parametrize("model", CASES)
def test_validate_applies_no_model_to_such_a_location(model):
    result = validate(network_with(SYSTEMS[model], "shop", spoiling=0.1), replications=2, jobs=1)
    assert not result.checks
    assert (model, "does not allow for spoiling") in result.not_applicable


@pytest.mark.parametrize("model", EXACT_CASES)
def test_the_search_gets_no_exact_optimum_for_such_a_location(model):
    assert exact_optimum(network_with(SYSTEMS[model]))
    assert exact_optimum(network_with(SYSTEMS[model], "shop", spoiling=0.1)) is None


def test_the_search_gets_no_exact_prices_for_such_a_location():
    assert shop_pricer(network_with(SYSTEMS["poisson-rq"]))
    assert shop_pricer(network_with(SYSTEMS["poisson-rq"], "shop", spoiling=0.1)) is None
    chain = network_with(TWO_STAGES)
    rules = {name: chain[name].rule for name in chain}
    assert best_nested(chain, 0, rules)
    assert best_nested(network_with(TWO_STAGES, "shop", spoiling=0.1), 0, rules) is None

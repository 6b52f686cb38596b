import pytest

from analysis.published import CASES
from echelon import Network, validate
from echelon.model.settings import RunSettings
from echelon.validation import suite
from echelon.validation.bench import Bench
from echelon.validation.counterparts import oracle_network, steady_shop
from tests.support import EXPERIMENTS, PAPER, agrees, base_stock, rq, s_s, shop


def test_the_built_in_checks_pass(cli):
    checks = cli("validate", "--json").json["checks"]
    exact = [check for check in checks if check["exact"]]
    assert len(exact) >= 20 and all(check["passed"] for check in exact)
    with_regret = {check["model"]: check for check in checks if check["regret"]}
    assert set(with_regret) == {
        "hadley-whitin",
        "exact-cycle",
        "kim-park",
        "profit-rq",
        "lead-time-crashing",
    }
    # Stock-outs are so rare in the profit example that the classical formula must be nearly exact.
    assert abs(with_regret["profit-rq"]["error"]) < 0.01


@pytest.mark.parametrize("step", [1, -1])
def test_validation_fails_when_a_reorder_point_is_off_by_one(cli, monkeypatch, step):
    def one_off(solution):
        network = oracle_network(solution)
        name, location = list(network.locations.items())[-1]
        field = "reorder_point" if location.policy == "RQ" else "order_up_to"
        return network.replace({name: {field: getattr(location, field) + step}})

    monkeypatch.setattr(suite, "oracle_network", one_off)
    monkeypatch.setattr(suite, "perishable_checks", lambda seed: [])
    checks = [
        check for check in suite.exact_checks(Bench(RunSettings(replications=20))) if check.exact
    ]
    assert {(c.model, c.case) for c in checks if not c.agrees(len(checks))} == {
        case[:2] for case in suite.ORACLE_CASES
    }

    monkeypatch.setattr("echelon.validation.validate.approximate_checks", lambda bench: [])
    reply = cli("validate", "--horizon", 3000)
    assert reply.code == 1 and "FAIL" in reply.out


def test_the_counterpart_has_the_models_lead_time_demand():
    from echelon import Distribution, simulate

    demand = Distribution(distribution="normal", mean=50, sd=10)
    totals = simulate(steady_shop(200, demand, {}, 59, 150), replications=20).totals
    lost_in_a_cycle = type(totals.orders).of(totals.lost_sales.values / totals.orders.values)
    assert agrees(
        lost_in_a_cycle, 10 * 0.09156, slack=0.002
    )  # σ·G(0.95), from a table of the normal loss function


def checks_by_model(result):
    return {(check.model, check.exact) for check in result.checks}


def test_a_study_gets_the_models_that_apply_and_reasons_for_the_rest():
    result = validate(CASES["poisson-RQ-1"].network)
    assert result.passed and checks_by_model(result) == {("poisson-rq", True), ("kim-park", False)}
    assert result.checks[0].analytic == pytest.approx(107.9236, abs=1e-4)
    reasons = dict(list(result.not_applicable))
    assert (
        "lost sale" in reasons["erlang-loss"]
        and "time that a customer waits" in reasons["hadley-whitin"]
    )
    assert len(reasons) == 14


def test_a_retailer_is_exact_only_if_its_warehouse_never_runs_out():
    retailer = rq(
        3, 6, supplier="depot", lead_time=1.5, demand_rate=2, lost_sale_cost=10, order_cost=4
    )
    network = Network({"depot": rq(600, 6), "shop": retailer})
    assert ("poisson-lost-sales", True) in checks_by_model(validate(network))
    result = validate(PAPER)
    assert result.passed and not any(check.exact for check in result.checks)


def test_metric_applies_to_two_echelons_of_base_stock():
    assert ("metric", True) in checks_by_model(result := validate(CASES["axsater-17"].network))
    assert result.passed


@pytest.mark.parametrize(
    ("case", "model"),
    [("shang-song-1", "clark-scarf"), ("zheng-federgruen-22", "zheng-federgruen")],
)
def test_published_cases_are_matched_once(case, model):
    result = validate(CASES[case].network)
    (check,) = (check for check in result.checks if check.exact)
    assert result.passed and check.model == model
    assert check.analytic == pytest.approx(CASES[case].cost, abs=CASES[case].error)


WAITING = {"backorder_fraction": 1, "backorder_cost": 4, "shortage_cost": 3, "order_cost": 5}


@pytest.mark.parametrize("lead_time", [0, 0.04, 0.3, 0.37])
@pytest.mark.parametrize(
    "demand",
    [{"demand_rate": 30}, {"demand_interval": 0.1, "demand_size": "normal(2, 3)"}],
    ids=["spread", "at once"],
)
def test_the_periodic_model_keeps_the_simulators_order_of_events(demand, lead_time):
    result = validate(shop(s_s(2, 11, lead_time=lead_time, review_period=0.1, **demand, **WAITING)))
    assert result.passed and checks_by_model(result) == {("zheng-federgruen", True)}


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"backorder_fraction": 0.9}, "every customer to wait"),
        ({"lead_time": "gamma(1, 0.2)"}, "fixed lead time"),
        ({"demand_size": 2}, "one unit each"),
        ({"demand_rate": None, "demand_interval": 0.5}, "demand_interval = review_period"),
        ({"policy": "RQ", "order_up_to": None, "order_quantity": 4}, "sS or base-stock"),
    ],
)
def test_a_near_miss_of_the_periodic_model_is_given_its_reason(change, reason):
    result = validate(shop(s_s(2, 6, review_period=1, demand_rate=2, **WAITING) | change))
    assert not result.checks and reason in dict(list(result.not_applicable))["zheng-federgruen"]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"demand_rate": 1, "backorder_fraction": 1}, "customers only at the last"),
        ({"review_period": 1}, "continuous review"),
        ({"lead_time": "gamma(1, 0.2)"}, "fixed lead times"),
        ({"policy": "sS", "reorder_point": 0}, "Q = 1"),
    ],
)
def test_a_near_miss_of_a_chain_is_given_its_reason(change, reason):
    last = base_stock(4, supplier="depot", demand_rate=2, **WAITING)
    result = validate(Network({"depot": base_stock(2) | change, "shop": last}))
    assert not any(check.exact for check in result.checks)
    assert reason in dict(list(result.not_applicable))["clark-scarf"]


def test_rare_shortages_raise_no_false_alarm():
    assert validate(
        shop(rq(11, 12, demand_rate=1, lead_time=2, lost_sale_cost=1e5, holding_cost=0))
    ).passed


def test_a_network_that_no_model_fits_is_told_so(cli):
    reply = cli("validate", EXPERIMENTS / "periodic-review.toml")
    assert (
        reply.code == 0
        and "No analytic model applies" in reply.out
        and "needs continuous review" in reply.out
    )


@pytest.mark.parametrize(
    "fields", [{"initial_stock": 20_000}, {"lead_time": "lognormal(2, 12)"}], ids=str
)
def test_a_slow_start_raises_no_false_alarm(fields):
    assert validate(shop(rq(2, 1, lead_time=2, demand_rate=0.5, lost_sale_cost=10) | fields)).passed

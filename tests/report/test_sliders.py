"""The sliders: a surrogate that holds at the best policy, with its interval and its flags."""

import json
from importlib import resources
from pathlib import Path

import numpy as np
import pytest

import echelon
from echelon.errors import InputError
from echelon.model.derived.stall_risk import stall_risks
from echelon.report.page.stall_risk import location_data
from tests.report.browser import CAN_BE_DRIVEN, browsing
from tests.support import base_stock, rq

needs_a_browser = pytest.mark.skipif(not CAN_BE_DRIVEN, reason="needs Chromium")
MOVE = """(point) => {
    document.querySelectorAll("#what-if input").forEach((slider, i) => {
        slider.value = point[i];
        slider.dispatchEvent(new Event("input"));
    });
    const { value, low, high } = document.getElementById("prediction").dataset;
    return [[value, low, high].map(Number), document.getElementById("flag").textContent];
}"""


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    with browsing(tmp_path_factory.mktemp("browser")) as opened:
        yield opened


@pytest.fixture(scope="module")
def run():
    """One shop with lost sales, whose cost no straight line can follow."""
    shop = base_stock(3, lead_time=2, demand_rate=1, holding_cost=1, lost_sale_cost=20)
    study = echelon.Study(
        {"shop": shop},
        run={"horizon": 4000, "warmup": 50, "replications": 4},
        factors={
            "S": {"target": "shop.order_up_to", "low": 0, "high": 12},
            "rate": {"target": "shop.demand_rate", "low": 0.5, "high": 2},
        },
        design={"type": "factorial", "levels": 3},
        surrogate={
            "terms": "linear",
            "method": "all-terms",
            "fresh_points": 5,
            "slider_points": 45,
        },
        optimize={"budget": 60},
    )
    return echelon.run_study(study, jobs=1)


def erlang_cost(level, rate):
    load = 2 * rate
    lost = 1.0
    for servers in range(1, level + 1):
        lost = load * lost / (servers + load * lost)
    return level - load * (1 - lost) + 20 * rate * lost


def test_the_sliders_hold_at_the_best_policy_and_beside_it(run):
    best = run.optimum.factors["S"]
    points = [(best, 1), (best - 1, 1), (best + 1, 1), (best, 1.2)]
    truths = [erlang_cost(*point) for point in points]
    assert run.sliders.surrogate.values(np.array(points)) == pytest.approx(truths, rel=0.05)
    assert run.fit.values(np.array(points)) != pytest.approx(truths, rel=0.05)
    assert len(run.fit.observed) == 6 and run.campaign.points == 9  # three have S = 0, and stall
    assert run.to_dict()["sliders"]["points"] == 6 + 45


@needs_a_browser
def test_the_page_gives_the_interval_and_the_flag_that_predict_does(
    run, tab, tmp_path, monkeypatch
):
    monkeypatch.setattr("echelon.report.page.writing._image", lambda draw: {})
    for result, surrogate in ((run, run.sliders.surrogate), (run.fit, run.fit)):
        tab.open(echelon.write_report(result, tmp_path / f"{surrogate.model}.html"))
        for point in ([5, 1], [0, 0.7], [11, 1.9]):
            figures, flag = tab.value(f"({MOVE})({point})")
            row = surrogate.predict([point]).iloc[0]
            expected = row[["total_cost", "total_cost_low", "total_cost_high"]]
            assert figures == pytest.approx(list(expected), rel=1e-6)
            assert ("may stall at shop" in flag) == (point[0] == 0)
        assert tab.texts("#interval")[0].startswith("(95% interval: ")
        assert not tab.complaints()


@needs_a_browser
def test_the_page_evaluates_neural_nets_as_predict_does(tab, tmp_path, monkeypatch):
    monkeypatch.setattr("echelon.report.page.writing._image", lambda draw: {})
    surrogate = echelon.load_surrogate(Path(__file__).parents[1] / "formats/surrogate-version-2")
    tab.open(echelon.write_report(surrogate, tmp_path / "nets.html"))
    for point in ([1, 3], [4, 1.7], [8, 1]):
        figures, _ = tab.value(f"({MOVE})({point})")
        row = surrogate.predict([point]).iloc[0]
        expected = row[["total_cost", "total_cost_low", "total_cost_high"]]
        assert figures == pytest.approx(list(expected), rel=1e-6)


def random_location(rng, earlier, others):
    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    point = int(rng.integers(-14, 6) if rng.random() < 0.4 else rng.integers(0, 9))
    span = one_of(1, 2, 4, 6, 8)
    fields = one_of(
        rq(point, span),
        rq(point, span),
        {"policy": "sS", "reorder_point": point, "order_up_to": point + span, "lead_time": 1},
        base_stock(point + 1),
    )
    fields |= one_of({}, {}, {"demand_rate": 1}, {"demand_interval": "exponential(1)"})
    fields["supplier"] = one_of(*earlier) if earlier else None
    rules = [
        {"backorder_fraction": 0.5},
        {"demand_size": one_of(0, 3, "poisson(2)")},
        {"shipping": "partial"},
        {"initial_stock": one_of(0, 5, 11)},
        {"review_period": 1},
        {"review_period": 1, "max_order": 9},
        {"order_multiple": 2},
        {"min_order": 4},
        {"shelf_life": 3},
        {"emergency_level": one_of(-1, 0, 2), "emergency_lead_time": 0.5},
        {"borrow_from": others[:1]},
        {"keep_back": 3},
        *[{"position": "echelon"}, {"allocation": "fair-share"}] * 2,
    ]
    for rule in rules:
        if rng.random() < 0.12:
            fields |= rule
    return fields


@needs_a_browser
def test_the_script_finds_the_same_risks_of_a_stall_as_the_model(tab):
    rng = np.random.default_rng(1)
    cases = []
    expected = []
    while len(cases) < 800:
        names = list("abcde")[: rng.integers(2, 6)]
        locations = {}
        for name in names:
            others = [str(other) for other in rng.permutation(names) if other != name]
            locations[name] = random_location(rng, list(locations), others)
        try:
            network = echelon.Network(locations)
        except InputError:
            continue
        start = "full" if len(cases) % 2 else "reorder-point"
        cases.append([location_data(network), start])
        expected.append(stall_risks(network, network.rules, start))
    script = resources.files("echelon.report.page").joinpath("stall_risk.js").read_text("utf-8")
    found = f"{json.dumps(cases)}.map((each) => stallRisks(...each).risks)"
    assert tab.value(f"(() => {{ {script}; return {found}; }})()") == expected
    assert 200 < sum(map(bool, expected)) < 600

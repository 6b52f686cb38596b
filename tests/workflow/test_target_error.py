"""`target_error`: rounds of added points, on a shop whose cost is known from Erlang's formula."""

import json

import numpy as np
import pandas as pd
import pytest

import echelon
from echelon.campaign import growth
from echelon.errors import InputError
from echelon.simulation.running.options import Compute
from echelon.surrogate.auto.misses import Errors
from echelon.surrogate.auto.target import Target
from echelon.surrogate.auto.target_warnings import target_warnings
from echelon.workflow import campaign_job
from tests.support import base_stock

SETTINGS = {"target_error": 0.01, "max_points": 48, "fresh_points": 20, "jobs": 1}


def shop_study(horizon=4000, **surrogate):
    shop = base_stock(3, lead_time=2, demand_rate=1, holding_cost=1, lost_sale_cost=5)
    return echelon.Study(
        {"shop": shop},
        run={"horizon": horizon, "warmup": 20, "replications": 2},
        factors={
            "S": {"target": "shop.order_up_to", "low": 1, "high": 12},
            "rate": {"target": "shop.demand_rate", "low": 0.5, "high": 3},
        },
        design={"type": "space-filling", "points": 5},
        surrogate=surrogate,
        optimize={"budget": 30},
    )


def erlang_cost(level, rate):
    load = 2 * rate
    lost = 1.0
    for servers in range(1, level + 1):
        lost = load * lost / (servers + load * lost)
    return level - load * (1 - lost) + 5 * rate * lost


def fit_in(folder, settings):
    echelon.run_campaign(shop_study(), folder, jobs=1)
    return echelon.fit_surrogate(folder, **settings)


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    """Two rounds, on a design that is far too small."""
    folder = tmp_path_factory.mktemp("short")
    return folder, fit_in(folder, SETTINGS)


def test_points_are_added_until_the_surrogate_is_as_accurate_as_was_asked(short):
    folder, fit = short
    assert fit.model == "auto" and fit.target.met
    assert fit.target.check_errors[0] > 0.01 >= fit.fresh.mean_error
    grid = [(level, rate) for level in range(1, 13) for rate in (0.6, 1.2, 1.8, 2.4, 2.9)]
    truths = np.array([erlang_cost(*point) for point in grid])
    assert np.mean(np.abs(fit.values(np.array(grid)) / truths - 1)) < 0.01
    assert "meets the target of 1%" in " ".join(repr(fit).split())
    assert echelon.load_surrogate(folder).target == fit.target
    curve = echelon.plot(fit, "rounds").axes[0].lines[0]
    assert tuple(curve.get_xdata()) == fit.target.points


def test_added_points_are_marked_and_stay_with_the_campaign(short):
    folder, fit = short
    runs = pd.read_csv(folder / "runs.csv")
    assert runs["added_in_round"].tolist() == [0] * 5 + [1] * 20 + [2] * 23
    assert not runs.duplicated(["S", "rate"]).any() and len(fit.observed) == 48
    again = echelon.run_campaign(shop_study(), folder, jobs=1)
    assert (again.points, again.added_points, again.simulated) == (48, 43, 0)
    pd.testing.assert_frame_equal(pd.read_csv(folder / "runs.csv"), runs)
    regression = echelon.fit_surrogate(again, terms="linear", fresh_points=0, jobs=1)
    assert len(regression.observed) == 5 and "not the 43" in " ".join(regression.warnings)


def test_a_run_that_is_cut_short_resumes_to_the_same_end(short, tmp_path, monkeypatch):
    simulated = growth._simulated

    def stop_in_second_round(campaign, *rest):
        if campaign.added_points:
            raise KeyboardInterrupt
        return simulated(campaign, *rest)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(growth, "_simulated", stop_in_second_round)
        fit_in(tmp_path, SETTINGS)
    folder, whole = short
    assert echelon.fit_surrogate(tmp_path, **SETTINGS).to_dict() == whole.to_dict()
    assert (tmp_path / "runs.csv").read_bytes() == (folder / "runs.csv").read_bytes()


def test_the_fresh_points_guide_nothing(short, monkeypatch):
    fresh_runs = campaign_job.fresh_runs

    def doubled(*arguments):
        return fresh_runs(*arguments).eval("total_cost = 2 * total_cost")

    monkeypatch.setattr(campaign_job, "fresh_runs", doubled)
    fit = echelon.fit_surrogate(echelon.run_campaign(shop_study(), jobs=1), **SETTINGS)
    _, honest = short
    assert fit.fitted.tolist() == honest.fitted.tolist()
    assert fit.target.check_errors == honest.target.check_errors
    assert fit.fresh.mean_error == pytest.approx(0.5, abs=0.02) and not fit.target.met
    assert "target error of 1% was not reached" in fit.warnings[0]


def test_lucky_fresh_points_do_not_pass_a_poor_surrogate(monkeypatch):
    campaign = echelon.run_campaign(shop_study(), jobs=1)
    first = echelon.fit_surrogate(campaign, model="auto", fresh_points=0, jobs=1)
    lucky = campaign.runs.assign(total_cost=first.fitted)
    monkeypatch.setattr(campaign_job, "fresh_runs", lambda *_: lucky)
    fit = echelon.fit_surrogate(campaign, **SETTINGS | {"max_points": 5})
    assert fit.fresh.mean_error < 1e-9 and not fit.target.met
    assert "but the check points" in fit.warnings[0]


def test_too_few_points_are_said_to_be_too_few():
    campaign = echelon.run_campaign(shop_study(), jobs=1)
    fit = echelon.fit_surrogate(campaign, **SETTINGS | {"max_points": 4})
    assert (fit.target.stopped, fit.target.added_points) == ("max_points", 0)
    assert "out of reach within max_points = 4" in fit.warnings[0]
    assert "already had 5 points" in fit.warnings[1]


def test_a_target_below_the_noise_is_given_up_and_said_to_be_out_of_reach(cli, monkeypatch):
    monkeypatch.setattr("echelon.report.page.writing._image", lambda draw: {})
    echelon.save_study(shop_study(horizon=100, fresh_points=10), "study.toml")
    target = ["--target-error", 0.0001, "--max-points", 200]
    reply = cli("run", "study.toml", "--out", "out", *target, "--jobs", 1, "--json")
    result = json.loads(reply.out)
    outcome = result["fit"]["target"]
    assert (outcome["met"], outcome["stopped"], outcome["max_points"]) == (False, "noise", 200)
    assert result["campaign"]["points"] == outcome["points"][-1] < 200
    assert "out of reach with any number of points" in " ".join(reply.err.split())


def test_a_box_of_few_points_runs_out(monkeypatch):
    levels = {"S": {"target": "shop.order_up_to", "low": 1, "high": 8}}
    campaign = echelon.run_campaign(shop_study().replace(factors=levels), jobs=1)
    monkeypatch.setattr("echelon.workflow.rounds._NEAR_NOISE", 0)
    fit = echelon.fit_surrogate(campaign, target_error=1e-6, fresh_points=10, jobs=1)
    assert fit.target.stopped == "no_new_points" and len(fit.observed) == 8


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"target_error": 1}, "write 0.01 for 1%"),
        ({"target_error": 0}, "target_error"),
        ({"target_error": 0.01, "model": "quadratic"}, 'needs model = "auto"'),
        ({"target_error": 0.01, "fresh_points": 0}, "needs fresh_points of at least 10"),
    ],
)
def test_senseless_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        shop_study(**settings)


def test_a_target_is_never_ignored_in_silence(cli):
    table = pd.DataFrame({"x": range(5), "y": range(5)})
    for setting in ({"target_error": 0.1}, {"max_points": 10}):
        with pytest.raises(InputError, match="a table has no simulation"):
            echelon.fit_surrogate(table, "y", **setting)
    assert "leave out --target-error" in cli("fit", ".", "--compare", "--target-error", 0.1).err
    assert "without a target_error" in shop_study(max_points=50).surrogate.ignored()[0]

    campaign = echelon.run_campaign(shop_study(100, target_error=0.1), "out", jobs=1)
    line = echelon.fit_surrogate(campaign, model="quadratic", fresh_points=0, jobs=1)
    assert "target_error does not apply" in " ".join(line.warnings)
    echelon.run_campaign(shop_study(200), "out", jobs=1)
    with pytest.raises(InputError, match="another campaign has run there"):
        echelon.fit_surrogate(campaign, fresh_points=10, jobs=1)


def test_a_target_may_be_a_percentage():
    assert shop_study(target_error="1%").surrogate.target_error == 0.01


def test_no_factor_takes_the_name_that_marks_added_points():
    level = {"target": "shop.order_up_to", "low": 1, "high": 8}
    with pytest.raises(InputError, match="mistaken for a result"):
        shop_study().replace(factors={"added_in_round": level})


def test_a_campaign_warns_of_its_added_points_as_it_does_when_it_is_loaded(tmp_path):
    # Sales are lost, so the position never falls to a reorder point below 0.
    shop = {"policy": "RQ", "reorder_point": 2, "order_quantity": 3, "lead_time": 1}
    study = echelon.Study(
        {"shop": shop | {"demand_rate": 2, "holding_cost": 1, "lost_sale_cost": 5}},
        run={"horizon": 500, "warmup": 20, "replications": 2},
        factors={"R": {"target": "shop.reorder_point", "low": -3, "high": 9}},
        design={"type": "space-filling", "points": 5},
    )
    campaign = echelon.run_campaign(study, tmp_path, jobs=1)
    stalled = (campaign.runs["R"] < 0).sum() + 1
    grown = growth.with_round(campaign, np.array([[-2.0], [4.0]]), Compute.of({"jobs": 1}))
    [warning] = [each for each in grown.warnings if "stalled" in each]
    assert warning.startswith(f"{stalled} of 7 points stalled")
    assert grown.warnings == echelon.load_campaign(tmp_path, jobs=1).warnings


def test_an_error_that_marks_out_no_region_is_traced_to_its_point():
    fresh = Errors(np.array([[1, 0.5], [7, 2.5], [4, 1.0]]), np.array([0.01, 0.58, 0.01]))
    target = Target(0.01, 50, False, 0.4, "max_points", 0, 0, (50,), (0.2,), 0.02, None)
    [warning] = target_warnings(target, fresh, ["S", "rate"])
    assert "fresh points give 20%" in warning and "and max_points too" in warning
    assert "greatest miss is 58%, where S = 7, rate = 2.5" in warning

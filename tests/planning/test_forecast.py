"""Forecasts of demand whose truth is known."""

import numpy as np
import pytest
from scipy.stats import gamma

from analysis.made_up_histories import Span, swinging, trial
from echelon.planning.forecast.forecasting import forecast_all, usual_horizon
from echelon.planning.forecast.level import filter as filtering
from echelon.planning.forecast.level.spread import CHANCES, gamma_slices, in_slices
from echelon.planning.forecast.outlook import OwnForecast
from echelon.planning.forecast.sales import Sales
from echelon.planning.forecast.season.cycle import cycle_length


def forecasts(series, horizon=6, unit="month", own=None, sold_out=None, window=1):
    sales = {}
    for item, units in enumerate(series):
        marks = {} if sold_out is None else {"shop": sold_out[item]}
        sales[str(item)] = Sales({"shop": np.array(units, float)}, unit, np.ones(len(units)), marks)
    return forecast_all(sales, horizon, {item: {"shop": window} for item in sales}, own)


def outlooks(series, **options):
    return [item.by_location["shop"] for item in forecasts(series, **options).by_item.values()]


def outlook(units, **options):
    return outlooks([units], **options)[0]


def spread(found):
    return np.sqrt(found.weights @ (found.paces - 1) ** 2)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.parametrize(
    "kind", ["steady", "drifting", "seasonal", "launched", "dying", "sparse", "noisy"]
)
def test_a_range_achieves_what_it_promised(kind):
    found = trial(kind, 48, items=60)
    assert found.promised >= 0.95
    # The target is two points, and so few items leave an error of up to one more.
    assert abs(found.achieved - found.promised) < 0.02 + 2 * found.error


@pytest.mark.parametrize(("unit", "length"), [("period", 12), ("period", 9.5), ("day", 30.44)])
def test_a_cycle_that_the_calendar_does_not_give_is_carried_on(rng, unit, length):
    periods = round(4 * length)
    means = 100 + 60 * np.sin(2 * np.pi * (np.arange(periods + 12) / length + rng.random((6, 1))))
    found = outlooks(rng.poisson(means[:, :periods]), horizon=12, unit=unit)
    errors = np.array([each.path for each in found]) - means[:, periods:]
    assert errors.std() < 10  # one period's noise; a flat forecast errs by 42
    assert all("repeating cycle" in each.method for each in found)


def test_a_drifting_level_is_not_taken_for_a_cycle(rng):
    means = 30 * np.exp(np.cumsum(rng.normal(0, 0.05, (40, 100)), axis=1))
    assert cycle_length(rng.poisson(means).astype(float), 3, np.inf) is None


def test_an_order_every_fourth_week_is_not_a_cycle_as_well(rng):
    sales = rng.poisson(40, (5, 48)) * (np.arange(48) % 4 == 0)
    assert not any("cycle" in each.method for each in outlooks(sales, unit="week"))


def test_a_flat_forecast_of_your_own_keeps_the_season_of_the_sales(rng):
    sales = rng.poisson(400 + 200 * np.sin(2 * np.pi * np.arange(48) / 12))
    own = {"0": {"shop": OwnForecast(np.array([500.0]), is_dated=False)}}
    found = outlook(sales, horizon=12, own=own, window=2)
    assert found.demand.mean == pytest.approx(500, rel=1e-3)
    assert found.path == pytest.approx(500)
    assert spread(found) == pytest.approx(0.5 / np.sqrt(2), rel=0.1)  # the deviation of a wave


def test_a_peak_that_often_sells_out_keeps_its_height(rng):
    demand = rng.poisson(np.tile([25, 25, 25, 25, 25, 100, 25], (10, 12))).astype(float)
    ran_out = demand >= 100
    marks = np.where(ran_out, 100, np.nan)
    found = outlooks(np.where(ran_out, np.nan, demand), horizon=7, unit="day", sold_out=marks)
    # 120 such days give their mean with an error of 0.9, or a little more with half of them cut.
    assert np.mean([each.path[5] for each in found]) == pytest.approx(100, abs=3)


def test_steady_sales_get_their_mean_and_its_gamma_interval(rng):
    sales = rng.poisson(5, (100, 30))
    found = outlooks(sales)
    assert np.mean([each.demand.kind == "Poisson" for each in found]) > 0.95
    assert [each.demand.mean for each in found] == pytest.approx(sales.mean(axis=1), rel=0.1)
    # A mean of 150 units errs by 8.2%. Other motions keep a little chance, and add to that.
    assert 1 < np.median([spread(each) for each in found]) * np.sqrt(150) < 1.3
    covered = np.mean([each.interval[0] < 5 < each.interval[1] for each in found])
    assert covered > 0.95 - 3 * np.sqrt(0.05 * 0.95 / 100)


def test_a_line_and_a_wave_are_carried_on(rng):
    months = np.arange(60)
    for truth in (500 + 20.0 * months, 1000 + 600 * np.sin(2 * np.pi * months / 12)):
        found = outlook(rng.poisson(truth[:48]), horizon=12)
        assert found.path == pytest.approx(truth[48:], rel=0.08)  # 1.6 deviations at the trough


def test_a_swing_of_some_months_in_daily_sales_is_not_taken_for_drift(rng):
    means = 40 * swinging(Span(rng, items=20, periods=365, year=365.25))
    found = outlooks(rng.poisson(means), horizon=364, unit="day", window=7)
    # A year on, the level has forgotten today's. It then varies by 0.2, about a mean that three
    # swings up and three down give to within 0.11. A walk with its steps would have reached 0.69.
    late = np.median([np.log(each.errors[3, -1] / each.errors[1, -1]) / 2 for each in found])
    assert 0.2 * 0.8 < late < np.hypot(0.2, 0.11) * 1.3


def test_a_walk_in_daily_sales_is_not_taken_for_a_swing(rng):
    means = 40 * np.exp(rng.normal(0, 0.4 / np.sqrt(365), (20, 365)).cumsum(axis=1))
    found = outlooks(rng.poisson(means), horizon=364, unit="day", window=7)
    late = np.median([np.log(each.errors[3, -1] / each.errors[1, -1]) / 2 for each in found])
    assert late == pytest.approx(0.4, rel=0.3)  # neighbouring drifts are 1.47 times apart


def test_recent_sales_count_for_more_after_a_step(rng):
    found = outlook(rng.poisson([100] * 30 + [200] * 6))
    assert found.interval[0] < 200 < found.interval[1] and found.path[0] > 170


def test_a_late_step_is_not_carried_on_as_a_trend(rng):
    found = outlook(rng.poisson([500] * 33 + [1250] * 3), horizon=18)
    assert found.demand.mean == pytest.approx(1250, rel=0.1)  # 3.5 deviations of the last month


def test_weekdays_are_forecast_and_spread_less_over_a_longer_window(rng):
    week = np.array([50, 50, 50, 50, 100, 200, 0])
    sales = rng.poisson(np.tile(week, 30))[:-2]
    found = outlook(sales, horizon=14, unit="day")
    assert found.path[:7] == pytest.approx(np.roll(week, 2), abs=8)  # three standard errors
    assert spread(found) == pytest.approx(week.std() / week.mean(), rel=0.1)
    assert spread(outlook(sales, horizon=14, unit="day", window=7)) < 0.03


def test_a_new_item_has_the_season_of_its_range(rng):
    wave = 1 + 0.6 * np.sin(2 * np.pi * np.arange(48) / 12)
    sales = rng.poisson(200 * wave[:36], (12, 36))
    sales[0, :30] = 0
    assert outlooks(sales, horizon=12)[0].path == pytest.approx(200 * wave[36:], rel=0.2)


def test_a_thin_history_borrows_the_sizes_of_like_items(rng):
    thin = [0, 0, 1, 0, 0, 0, 0, 0, 2, 0, 0, 0] * 2
    lumpy = rng.negative_binomial(0.1, 0.2, (200, 24))  # a variance of five times the mean
    assert outlook(thin).demand.steady.dispersion < 1.5
    assert outlooks([thin, *lumpy])[0].demand.steady.dispersion > 2


def test_an_item_starts_at_its_launch_and_stops_when_discontinued(rng):
    launched, stopped, slow = outlooks(
        [
            np.append(np.zeros(24), rng.poisson(100, 12)),
            np.append(rng.poisson(100, 30), np.zeros(6)),
            [1, 0, 0, 0, 0, 0] * 5 + [0] * 6,
        ]
    )
    assert launched.demand.mean == pytest.approx(100, rel=0.1) and "launch" in launched.method
    assert (stopped.demand.mean, stopped.notes) == (0, ("discontinued",))
    assert slow.demand.mean > 0


def test_a_season_with_no_sales_is_no_stop(rng):
    year = np.array([0, 0, 0, 50, 100, 100, 100, 50, 0, 0, 0, 0])
    found = outlook(rng.poisson(np.tile(year, 4)), horizon=12)
    assert found.path == pytest.approx(year, abs=15)


def test_periods_that_sold_out_are_not_taken_for_low_demand(rng):
    demand = rng.poisson(20, (30, 100)).astype(float)
    ran_out = demand >= 22  # over a third of the periods, and the busiest
    sold = np.where(ran_out, 22, np.nan)
    found = outlooks(np.where(ran_out, np.nan, demand), sold_out=sold, unit="period")
    assert demand[~ran_out].mean() < 18
    assert np.mean([each.demand.mean for each in found]) == pytest.approx(20, rel=0.02)


def test_an_unmarked_stock_out_is_left_out_with_a_warning(rng):
    sales = rng.poisson(10, 200)
    sales[150:180] = 0
    found = outlook(sales, horizon=100, unit="day")
    assert found.demand.mean == pytest.approx(10, abs=3 * np.sqrt(10 / 170))
    assert found.notes == ("long run of zeros left out",)


def test_the_silence_after_one_order_is_no_stock_out():
    found = outlook([0] * 39 + [20] + [0] * 11)
    assert found.demand.mean < 2 * 20 / 12


def test_a_trend_is_not_carried_through_years_with_no_figures(rng):
    rising = np.append(rng.poisson(100 * 1.08 ** np.arange(16)), np.full(40, np.nan))
    assert outlook(rising).demand.mean < 2 * rising[15]


def test_jumps_in_some_items_widen_the_forecast_of_those_that_kept_still(rng):
    steady = rng.poisson(100, (300, 36))
    jumps = np.where(np.arange(36) > rng.uniform(24, 60, (300, 1)), 1.6, 1)
    assert forecasts(steady, horizon=18).surprise == 0
    assert forecasts(rng.poisson(100 * jumps), horizon=18).surprise > 0.1


def test_one_poor_month_for_all_the_items_is_not_taken_for_the_start_of_a_fall(rng):
    sales = rng.negative_binomial(25, 0.2, (300, 13)) * np.append(np.ones(12), 0.8)
    assert np.mean([each.demand.mean for each in outlooks(sales.round())]) > 85


def test_a_short_fall_is_followed_with_a_warning_that_it_may_be_a_season(rng):
    assert "trend or season" in outlook(rng.poisson(np.linspace(900, 300, 10))).notes


def test_shops_that_share_a_season_move_together_and_steady_ones_do_not(rng):
    def correlation(means):
        shops = {name: rng.poisson(means).astype(float) for name in "abcd"}
        sales = {"item": Sales(shops, "month", np.ones(len(means)))}
        return forecast_all(sales, 12, {}).by_item["item"].correlation

    assert correlation(100 + 60 * np.sin(2 * np.pi * np.arange(48) / 12)) > 0.9
    assert correlation(np.full(48, 100)) < 0.5


def test_the_users_forecast_gives_the_mean_and_perhaps_the_deviation(rng):
    sales = [rng.poisson(10, 24), np.full(24, np.nan), np.full(24, np.nan)]
    own = {
        "0": {"shop": OwnForecast(np.array([20.0, 30, 40]))},
        "1": {"shop": OwnForecast(np.array([8.0]), is_dated=False)},
        "2": {"shop": OwnForecast(np.array([8.0]), np.array([4.0]), is_dated=False)},
    }
    known, new, stated = outlooks(sales, own=own)
    assert [each.demand.mean for each in (known, new, stated)] == pytest.approx([30, 8, 8])
    assert (known.notes, new.notes) == (("short forecast",), ("new item",))
    assert spread(new) == pytest.approx(0.35, rel=0.02)
    assert (stated.demand.steady.dispersion, spread(stated)) == pytest.approx((2, 0), abs=1e-9)


def test_a_rising_forecast_keeps_its_mean_whatever_the_lead_time():
    own = {"0": {"shop": OwnForecast(np.array([50.0, 60, 70]))}}
    found = outlook(np.full(24, np.nan), own=own, horizon=12, window=2)
    assert found.demand.mean == pytest.approx(60)


@pytest.mark.parametrize("unit", ["day", "month", "period"])
@pytest.mark.parametrize("periods", [1, 2, 3, 15, 400])
def test_odd_series_get_finite_forecasts_and_spoil_no_other(rng, unit, periods):
    time = np.arange(periods)
    odd = [
        0 * time,
        time == 0,
        time == periods - 1,
        np.where(time % 2, np.nan, 3),
        np.where(time == 0, 5, np.nan),
        1e12 * (time % 3 == 0),
        np.round(1e11 * 0.5**time),
        np.round(1.05**time),
        np.full(periods, 7),
    ]
    *rest, plain = outlooks([*odd, rng.poisson(1000, periods)], unit=unit, horizon=periods)
    for found in rest:
        assert np.isfinite([*found.paces, *found.path, *found.interval]).all()
        assert found.weights @ found.paces == pytest.approx(1)
    assert plain.path[0] == pytest.approx(1000, rel=0.3)


def test_slices_keep_the_mean_and_follow_the_quantiles(rng):
    slices = gamma_slices(np.array(0.5))
    drawn = gamma(4, scale=0.25).ppf((np.arange(100_000) + 0.5) / 100_000)
    assert slices @ CHANCES == pytest.approx(1)
    assert in_slices(rng.permutation(drawn)[None], np.ones(1))[0] == pytest.approx(slices, rel=0.01)


def test_policies_stand_for_half_the_history_and_at_most_two_years():
    assert [usual_horizon(periods, "month") for periods in (1, 34, 120)] == [1, 17, 24]


def test_motions_and_series_come_out_the_same_in_groups_as_all_together(monkeypatch):
    exposures = (np.arange(30) >= np.array([[12], [0], [5]])).astype(float)
    counts = np.random.default_rng(1).poisson(500 * exposures).astype(float)
    blocks = filtering.Blocks(counts, exposures)
    given = (np.tile([1.0, 3.0], (3, 1)), np.log([400, 500, 600]), np.ones(3))
    grouped = filtering.run_filter(blocks, *given)

    motions = np.arange(len(filtering.MOTIONS))
    monkeypatch.setattr(filtering, "GROUPS", [motions])
    monkeypatch.setattr(filtering, "_UNGROUPED", motions)
    for row in range(3):
        alone = filtering.run_filter(blocks.of([row]), *(part[[row]] for part in given))
        np.testing.assert_allclose(grouped.log_likelihood[row], alone.log_likelihood[0])
        np.testing.assert_allclose(np.array(grouped.state)[:, row], np.array(alone.state)[:, 0])

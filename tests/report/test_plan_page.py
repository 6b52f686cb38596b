import re
from dataclasses import replace

import numpy as np
import pytest

import echelon
from echelon.planning.cautions import missed_targets
from echelon.planning.forecast.model import Demand, Steady
from echelon.planning.forecast.outlook import Outlook
from echelon.planning.output.attention import concerns_of
from echelon.report.page import writing
from echelon.report.page.plan import series
from echelon.report.page.plan.views import policy_in_words
from tests.report.browser import CAN_BE_DRIVEN, browsing
from tests.report.plans import DAYS, sales, small_plan, with_copies

ODD_NAMES = [
    "</script><script>alert(1)</script>",
    '<!-- "><img src=x onerror=alert(1)>',
    "=1+1",
    "قطعة غيار 12",
    "Crème brûlée",
    "W" * 400,
    "__proto__",
]
PARTS = [f"part {number}" for number in range(1, 101)]


def set_backtest(item, units, promised, short):
    test = item["backtest"]
    rate = units / test["periods"]
    test["echelon"]["promised"] |= {"demand": rate, "shortages": rate * (1 - promised)}
    test["echelon"]["achieved"] |= {"demand": rate, "shortages": short / test["periods"]}


@pytest.fixture(scope="module")
def plan():
    plan = with_copies(small_plan(), [*ODD_NAMES, *PARTS])
    plan.items["part 2"] = {"error": "no <b>lead time</b>"}
    for name in [*PARTS[10:30], *ODD_NAMES]:
        plan.items[name]["locations"]["shop"] |= {"min_fill_rate": 0.99, "fill_rate": 0.9}
    set_backtest(plan.items["part 3"], 5000, 0.95, 2500)
    plan.items["part 99"]["total_cost"]["mean"] = 12_345
    plan.items["part 98"]["total_cost"]["mean"] = 987
    doubts = ("first", "second", "third", "fourth")
    warnings = (*doubts, *missed_targets(plan.items, 0.9999))
    return replace(plan, overall_fill_rate=0.9999, warnings=warnings)


@pytest.fixture(scope="module")
def page(plan, tmp_path_factory):
    """Without its pictures, which take most of the time."""
    with pytest.MonkeyPatch.context() as patch:
        picture = {"type": "image/png", "data": "", "text": "", "wide": False, "width": 500}
        patch.setattr(writing, "_image", lambda draw: picture)
        return echelon.write_report(plan, tmp_path_factory.mktemp("plan") / "report.html")


def test_the_page_opens_on_what_needs_attention_with_no_miss_folded(page):
    text = page.read_text(encoding="utf-8")
    attention = re.sub(r"<details>.*?</details>", "", text, flags=re.S).split("What to expect")[0]
    expected = [
        "1 item could not be planned",
        "overall fill rate of 99.99% cannot be met",
        "27 items miss their target",
        "1 item fell short in the backtest",
        "1 order is urgent",
        "fourth",
    ]
    places = [attention.index(words) for words in expected]
    assert places == sorted(places)
    assert attention.count("a fill rate of 90.0%, under its floor of 99.0%") == 27
    assert all(f"<bdi>{name}</bdi>" in attention for name in PARTS[10:30])
    assert not re.search(r'(src|href)="(?!data:)|https?:', text)
    assert "<bdi>part 100</bdi>" in text.partition("<noscript>")[2].partition("</noscript>")[0]


@pytest.mark.parametrize(
    ("units", "short", "is_short"), [(10, 3, False), (5000, 270, False), (5000, 1000, True)]
)
def test_an_item_falls_short_only_beyond_luck(units, short, is_short):
    plan = with_copies(small_plan(), [])
    set_backtest(plan.items["filter"], units, 0.95, short)
    named = [item for concern in concerns_of(plan) for item in concern.items]
    assert ("filter" in named) == is_short


@pytest.mark.skipif(not CAN_BE_DRIVEN, reason="needs Chromium")
def test_a_planner_searches_sorts_opens_and_exports(plan, page, tmp_path):
    def names():
        return tab.texts("#rows bdi")

    def open_by_keys(name):
        tab.type("#search", name)
        tab.press("Enter")
        tab.until("view.open")
        assert tab.texts("#view-name") == [name]

    with browsing(tmp_path) as tab:
        tab.open(page, width=360)
        assert names()[0] == "part 2"
        tab.on("#more", "click()")
        assert sorted(names()) == sorted(plan.items)

        cost = tab.texts("#list thead th").index("cost a day") + 1
        tab.on(f"#list thead th:nth-child({cost}) button", "click()")
        assert names()[:3] == ["part 99", "part 98", "kettle"]
        tab.on(f"#list thead th:nth-child({cost}) button", "click()")
        tab.on("#more", "click()")
        assert names()[-3:] == ["part 98", "part 99", "part 2"]  # the failed one has no cost

        tab.on("#list thead button", "click()")
        tab.type("#search", "PART 9")
        assert names()[:3] == ["part 9", "part 19", "part 29"]
        tab.on("#filter", "selectedIndex = 2")
        tab.on("#filter", "dispatchEvent(new Event('change'))")
        assert names() == ["part 19", "part 29"]  # those under their floor
        tab.on("#filter", "selectedIndex = 0")
        tab.type("#search", "creme")
        assert names() == ["Crème brûlée"]

        for name in [*ODD_NAMES, "part 100", "part 2"]:
            open_by_keys(name)
            assert tab.value("view.scrollWidth <= view.clientWidth")
            tab.press("Escape")
            assert tab.value("document.documentElement.scrollWidth <= innerWidth && !view.open")
        assert tab.texts("#view-alerts p") == ["Failed: no <b>lead time</b>"]

        open_by_keys("kettle")
        level = plan.items["kettle"]["locations"]["shop"]["order_up_to"]
        assert tab.texts("[data-label=planned]") == [f"Always order up to {level}"]
        assert tab.texts("[data-label=current]") == ["Always order up to 30"]
        assert tab.texts("[data-label='order now']") == [str(level)]
        for part in ("band", "path", "held", "out"):
            assert len(tab.texts(f"#chart .{part}")) == 1
        tab.on("#chart", "focus()")
        tab.press("ArrowLeft")
        assert tab.texts("#reading") == [f"2025-01-29: {sales()['quantity'][DAYS - 2]} sold"]

        tab.on("#download", "click()")
        tab.wait_for("Browser.downloadProgress", state="completed")
        assert tab.complaints() == [] == tab.heard("Page.javascriptDialogOpening")
        asked = [heard["request"]["url"] for heard in tab.heard("Network.requestWillBeSent")]
        assert all(url.startswith(("file:", "data:", "blob:")) for url in asked)
    assert echelon.load_study(tmp_path / "item-kettle.toml").network == plan.study("kettle").network


def test_the_plots_mark_the_chosen_plan_and_every_rival():
    plan = small_plan()
    (axes,) = echelon.plot(plan, "frontier").axes
    (chosen,) = [row for row in plan.frontier if row["chosen"]]
    (point,) = axes.lines[-1].get_xydata()
    assert point == pytest.approx([chosen["fill_rate"], chosen["total_cost"]])
    (axes,) = echelon.plot(plan, "rival-costs").axes
    methods = [label.get_text().split(",")[0] for label in axes.get_yticklabels()]
    assert methods == ["echelon", "textbook rule", "smoothed rule", "echelon", "current policy"]


def test_a_long_history_is_averaged_back_from_its_end(monkeypatch):
    plan = small_plan()
    monkeypatch.setattr(series, "_MOST_POINTS", 10)
    scale = series.Scale.of(plan)
    (chart,) = series.charts(plan, "kettle", scale)
    sold = sales()["quantity"][:DAYS].to_numpy()
    weeks = [sold[:2].mean(), *sold[2:].reshape(4, 7).mean(axis=1)]
    assert scale.step == 7 and chart["sales"] == pytest.approx(weeks, abs=0.05)
    assert chart["out"] == [1]


@pytest.mark.parametrize(("correlation", "arm"), [(0, 5), (1, 7)])
def test_the_bands_of_locations_add_by_their_correlation(correlation, arm):
    def outlook(error):
        demand = Demand(periods=1, mean=10, variance=10, empty=0, steady=Steady(10, 1))
        errors = 1 + error * np.array([[-1], [-0.5], [0], [0.5], [1]])
        return Outlook.certain(demand, horizon=1)._replace(errors=errors)

    band = series.forecast_band([outlook(0.3), outlook(0.4)], correlation)
    assert band.ravel() == pytest.approx([20, 20 - arm, 20 + arm])


def test_policies_in_words():
    batches = {"policy": "RQ", "reorder_point": 3, "order_quantity": 1200}
    assert policy_in_words(batches) == "At 3 or below, order 1,200"
    topping = {"policy": "sS", "reorder_point": 3, "order_up_to": 9, "keep_back": 2}
    assert policy_in_words(topping) == "At 3 or below, order up to 9; lend none of the last 2"

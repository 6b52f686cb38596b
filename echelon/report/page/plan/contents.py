"""All that plan.html shows, from top to bottom."""

from __future__ import annotations

import base64
import gzip
import json
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from echelon.errors import InputError, ranked
from echelon.planning import totals
from echelon.planning.output.attention import Concern, concerns_of, doubts_beside, to_place
from echelon.planning.output.study_files import file_names, item_text
from echelon.planning.result import Plan
from echelon.planning.totals import Figures
from echelon.report.page.plan import words
from echelon.report.page.plan.series import Scale, largest_sales
from echelon.report.page.plan.tables import concern_table, item_list, order_list
from echelon.report.page.plan.views import view_of
from echelon.report.page.section import Section
from echelon.report.prose.backtest import verdict
from echelon.report.prose.plan import paragraphs
from echelon.simulation.running.forks import in_runs

_MOST_MISSED = 5000
"""Of the items under one missed target. The list's filter has them all."""
_MOST_ORDERS = 200
_MOST_WITHOUT_SCRIPTS = 500
_MOST_POLICIES_ON_PAPER = 200
"""They also show without scripts, where no item opens."""
_DOUBTS_UNFOLDED = 3
_ITEMS_A_BATCH = 100
"""Larger batches pack a little better, and take longer to open."""
_PACKING = 4
"""The level of gzip. The usual one takes twice as long, to save a tenth."""
_MOST_LOCATIONS_TO_DOWNLOAD = 500
"""Over all items. Each adds about a millisecond to the writing of the page."""
_BACKTEST_PLOTS = ("rival-fill-rates", "rival-costs", "item-fill-rates", "item-costs")

Orders = Mapping[str, Sequence[Figures]]


def plan_contents(plan: Plan) -> dict[str, Any]:
    """The template's values."""
    concerns = concerns_of(plan)
    orders = _orders_by_item(plan)
    names = _in_order(plan, concerns)
    listing = item_list(plan, names, orders)
    scale = Scale.of(plan)
    about_files, about_forecasts = doubts_beside(plan)
    unfolded = max(0, _DOUBTS_UNFOLDED - len(about_files))
    return {
        "about": words.about(plan),
        "concerns": [(concern, _concern_table(concern)) for concern in concerns],
        "doubts": [*about_files, *about_forecasts[:unfolded]],
        "folded_doubts": about_forecasts[unfolded:],
        "headlines": list(words.headlines(plan)),
        "answer": [paragraph for paragraph in paragraphs(plan) if paragraph != verdict(plan)],
        "orders_in_words": words.orders_in_words(plan, _MOST_ORDERS),
        "orders": order_list(plan, _MOST_ORDERS),
        **_sections(plan),
        "largest": largest_sales(plan, scale),
        "numbers": {name: number for number, name in enumerate(names)},
        "listing": listing | {"rows": listing["rows"][:_MOST_WITHOUT_SCRIPTS]},
        "listing_in_words": _listing_in_words(len(names)),
        "policies": plan.policy_table(_MOST_POLICIES_ON_PAPER),
        "chart_title": words.chart_title(plan.time_unit, scale.step),
        "data": _script_data(plan, listing, _flags(plan, concerns), scale),
        "batches": _batches(plan, names, scale, concerns, orders),
    }


def _orders_by_item(plan: Plan) -> Orders:
    orders: dict[str, list[Figures]] = {}
    for row in plan.orders or ():
        orders.setdefault(row["item"], []).append(row)
    return orders


def _in_order(plan: Plan, concerns: Sequence[Concern]) -> list[str]:
    """The items that need attention, and then the rest from the costliest."""

    def cost(name: str) -> float:
        return plan.items[name].get("total_cost", {}).get("mean", 0)

    first = [name for concern in concerns for name in concern.items]
    return list(dict.fromkeys([*first, *sorted(plan.items, key=cost, reverse=True)]))


def _concern_table(concern: Concern) -> dict[str, Any] | None:
    """Urgent orders have a section of their own."""
    return concern_table(concern, _MOST_MISSED) if concern.level == "missed" else None


def _sections(plan: Plan) -> dict[str, Section | None]:
    plots = {}
    if plan.held_out or plan.frontier:
        from echelon.report.plots.catalogue import plots_of  # slow to import

        plots = plots_of(plan)
    frontier = backtest = None
    if "frontier" in plots:
        frontier = Section("Cost against service", words.frontier_blocks(plan), [plots["frontier"]])
    if plan.held_out:
        blocks = plan.backtest_blocks()
        tables = [words.achieved_first(block) for block in blocks if not isinstance(block, str)]
        notes = [block for block in blocks if isinstance(block, str)]
        drawn = [plots[kind] for kind in _BACKTEST_PLOTS if kind in plots]
        backtest = Section("The backtest", [*filter(None, [verdict(plan)]), *tables], drawn, notes)
    _, remarks = ranked(plan.warnings)
    history = Section("The history", plan.history_blocks(), [], remarks)
    return {"frontier": frontier, "backtest": backtest, "history": history}


def _listing_in_words(items: int) -> str:
    if items <= _MOST_WITHOUT_SCRIPTS:
        return "policies.csv and plan.xlsx hold the policies."
    return f"Here are the first {_MOST_WITHOUT_SCRIPTS}; policies.csv and plan.xlsx hold them all."


class _Flag(NamedTuple):
    """What the list can be filtered by."""

    label: str
    items: Collection[str]
    level: str = ""
    """The class of its badge, if it has one."""


def _flags(plan: Plan, concerns: Sequence[Concern]) -> list[_Flag]:
    flags = [_Flag(concern.label, concern.items, concern.level) for concern in concerns]
    flags.append(_Flag("To order", {row["item"] for row in to_place(plan)}))
    tested = totals.backtests(plan.items)
    under_floor = {name for name in tested if _was_under_floor(plan.items[name])}
    flags.append(_Flag("Under its floor in the backtest", under_floor))
    doubted: dict[str, set[str]] = {}
    for name, item in plan.items.items():
        for row in item.get("locations", {}).values():
            for doubt in row.get("warnings", ()):
                doubted.setdefault(doubt, set()).add(name)
    flags += [_Flag(f"Doubt: {doubt}", doubted[doubt]) for doubt in sorted(doubted)]
    return [flag for flag in flags if flag.items]


def _was_under_floor(item: Figures) -> bool:
    floors = [
        row["min_fill_rate"] for row in item["locations"].values() if row.get("min_fill_rate")
    ]
    achieved = totals.fill_rate([item["backtest"]["echelon"]["achieved"]])
    return achieved is not None and achieved < min(floors, default=0)


def _script_data(
    plan: Plan, listing: dict[str, Any], flags: Sequence[_Flag], scale: Scale
) -> dict[str, Any]:
    rows = []
    for name, *cells in listing["rows"]:
        own = [number for number, flag in enumerate(flags) if name in flag.items]
        rows.append([name, own, *cells])
    labels = [plan.history.periods[start] for start in scale.starts]
    return {
        "rows": rows,
        "styles": listing["styles"][1:],
        "flags": [
            {"label": flag.label, "level": flag.level, "count": len(flag.items)} for flag in flags
        ],
        "time": {"labels": labels, "step": scale.step, "unit": plan.time_unit},
        "batch": _ITEMS_A_BATCH,
    }


def _batches(
    plan: Plan, names: Sequence[str], scale: Scale, concerns: Sequence[Concern], orders: Orders
) -> list[str]:
    """The items' views, packed. What they share, such as most of a study file, takes no room."""
    files = file_names(plan.items)
    locations = max((len(item.get("locations", ())) for item in plan.items.values()), default=0)
    with_studies = set(names[: _MOST_LOCATIONS_TO_DOWNLOAD // max(locations, 1)])

    def packed(batch: slice) -> str:
        views = []
        for name in names[batch]:
            view = view_of(plan, name, scale, concerns, orders.get(name, ()))
            if name in with_studies:
                with suppress(InputError):  # it failed, or it holds the user's own code
                    view |= {"study": item_text(plan, name), "file": files[name]}
            views.append(view)
        text = json.dumps(views, separators=(",", ":"), allow_nan=False)
        return base64.b64encode(
            gzip.compress(text.encode(), compresslevel=_PACKING, mtime=0)
        ).decode()

    return in_runs(packed, len(names), _ITEMS_A_BATCH)

"""The files of a plan's folder."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from os import PathLike
from pathlib import Path

from echelon.campaign.ownership import take_over
from echelon.campaign.store import Store
from echelon.files.output.atomic import remove_drafts
from echelon.files.output.csv_text import save_csv
from echelon.files.output.folder import (
    REPORT_FILE,
    WORKBOOK_FILE,
    finish_before_release,
    holding,
    is_among,
)
from echelon.files.output.json_text import plain
from echelon.files.output.workbook import is_anothers_workbook, save_content, workbook_content
from echelon.planning.orders.saving import save_orders
from echelon.planning.output.sheets import sheets_of
from echelon.planning.output.study_files import save_items, stale_items
from echelon.planning.result import Plan
from echelon.planning.totals import BACKTEST_FILE, ORDERS_FILE, POLICIES_FILE
from echelon.simulation.running.forks import can_fork, meanwhile

_FEWEST_TO_WRITE_APART = 100
"""The other files of fewer items take less time than to start a worker for the workbook."""


def files_among(sources: Iterable[object]) -> list[Path]:
    """Those of a plan's inputs that were given as paths."""
    return [Path(source) for source in sources if isinstance(source, str | PathLike)]


def save_plan(
    plan: Plan, store: Store, inputs: Collection[Path], exports: Mapping[str, Path]
) -> Plan:
    """Write the files beside the store. The plan comes back with any warnings about them."""
    folder = store.path.parent
    workbook = _workbook_path(folder, inputs)
    is_apart = len(plan.items) >= _FEWEST_TO_WRITE_APART and can_fork()
    with holding(folder, writes=[workbook.name]), ExitStack() as stack:
        making = meanwhile(lambda: workbook_content(sheets_of(plan)), is_apart)
        content = stack.enter_context(making)
        names = (ORDERS_FILE, POLICIES_FILE, BACKTEST_FILE, workbook.name, REPORT_FILE)
        for path in (*(folder / name for name in names), *exports.values()):
            remove_drafts(path)
        notes = take_over(store, _identity(plan), [POLICIES_FILE])
        # The orders come first, so that a failure cannot leave old ones beside new policies.
        notes += save_orders(None if plan.orders is None else plan.orders_frame(), folder)
        save_csv(plan.to_frame(), folder / POLICIES_FILE)
        save_csv(plan.backtest_frame(), folder / BACKTEST_FILE)
        notes += save_items(plan, exports)
        notes += stale_items(plan, folder, [*exports.values(), *inputs])
        stack.callback(lambda: save_content(content(), workbook))
        if is_apart:  # a command writes its page in the meantime
            finish_before_release(folder, stack.pop_all())
    if workbook.name != WORKBOOK_FILE:
        notes.append(f"the folder's {WORKBOOK_FILE} is yours, so the plan is in {workbook.name}")
    return replace(plan, warnings=(*plan.warnings, *notes))


def _workbook_path(folder: Path, inputs: Collection[Path]) -> Path:
    """A user's own workbook is often called plan.xlsx too."""
    path = folder / WORKBOOK_FILE
    while path.is_file() and (is_among(path, inputs) or is_anothers_workbook(path)):
        path = path.with_stem(f"{path.stem}.results")
    return path


def _identity(plan: Plan) -> str:
    """What tells it from any other plan. Strict JSON would take three times as long."""
    return json.dumps([plan.items, plan.orders], default=plain)

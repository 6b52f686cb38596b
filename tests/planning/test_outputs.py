import math
from dataclasses import replace
from functools import partial
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import echelon
from echelon.files.output import workbook
from echelon.files.output.workbook import Column, Sheet, save_workbook
from echelon.planning.output.sheets import sheets_of
from echelon.planning.output.study_files import file_names
from tests.report.plans import NETWORK, sales, small_plan

QUICKLY = {"backtest": 0, "budget": 20, "jobs": 1}
ONE_ITEM = {"kettle": 1}
read_excel = partial(pd.read_excel, engine="calamine")


def cells(path, column, kind, values):
    save_workbook([Sheet("Table", [Column(column, kind, values)])], path)
    return [row[0] for row in openpyxl.load_workbook(path).active.iter_rows(min_row=2)]


def test_text_stays_text(tmp_path):
    texts = ["=1+1", "{=1+1}", "007", "1-2", "+44", "@a", "'a", " a ", "https://example.org"]
    texts += ["<r>a&b</r>", "_x0041_", "bell\x07", "東京"]
    path = tmp_path / "book.xlsx"
    written = cells(path, "item", "text", [*texts, "a" * 40_000, "😀" * 20_000])
    assert {(cell.data_type, cell.hyperlink) for cell in written} == {("s", None)}
    _, *read, letters, faces = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
    assert [row[0] for row in read] == texts
    assert letters == ["a" * 32_766 + "…"] and faces == ["😀" * 16_383 + "…"]


def test_numbers_are_rounded_to_what_they_bear(tmp_path):
    path = tmp_path / "book.xlsx"
    amounts = cells(path, "cost", "amount", [0.00123456, 12.3456, 45.6789, math.nan, 98765.4321])
    assert [cell.value for cell in amounts] == [0.0012, 12.3, 45.7, None, 98765.4]
    assert [cell.number_format for cell in amounts[:2]] == ["#,##0.0000", "#,##0.0"]
    shares = cells(path, "fill_rate", "share", [0.951234, 0.99962])
    assert [(cell.value, cell.number_format) for cell in shares] == [
        (0.9512, "0.0%"),
        (0.9996, "0.00%"),
    ]


def test_a_table_beyond_the_row_limit_goes_on_in_further_sheets(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_MOST_ROWS", 3)
    save_workbook([Sheet("Orders", [Column("n", "whole", range(5))])], tmp_path / "book.xlsx")
    sheets = read_excel(tmp_path / "book.xlsx", sheet_name=None)
    parts = {title: list(table["n"]) for title, table in sheets.items()}
    assert parts == {"Orders": [0, 1], "Orders 2": [2, 3], "Orders 3": [4]}


def test_the_workbook_holds_the_plans_tables(tmp_path):
    plan = small_plan()
    path = tmp_path / "plan.xlsx"
    save_workbook(sheets_of(plan), path)
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == ["Summary", "Orders", "Policies", "Backtest"]
    summary = {row[0]: row[1] for row in book["Summary"].values}
    assert summary["Fill rate"] == round(plan.to_dict()["fill_rate"], 4)
    frames = [plan.orders_frame(), plan.to_frame(), plan.backtest_frame()]
    for sheet, frame in zip(book.worksheets[1:], frames, strict=True):
        assert sheet.freeze_panes.endswith("2") and sheet.auto_filter.ref.endswith("3")
        read = read_excel(path, sheet_name=sheet.title)
        assert list(read) == list(frame) and list(read["item"]) == list(frame["item"])
        for name in frame.select_dtypes("number"):
            expected = list(frame[name].astype(float))
            assert list(read[name]) == pytest.approx(expected, rel=5e-3, abs=1e-4, nan_ok=True)

    save_workbook(sheets_of(replace(plan, orders=None)), path)
    assert "--stock" in openpyxl.load_workbook(path)["Orders"]["A2"].value


def test_a_workbook_that_is_open_elsewhere_stays_whole(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    path = tmp_path / "plan.xlsx"
    path.write_bytes(b"as it was")
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(echelon.EchelonError, match="close the file in other programs"):
        save_workbook(sheets_of(small_plan()), path)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == b"as it was"


def test_a_plan_replaces_its_own_workbook_and_never_the_users(tmp_path):
    path = tmp_path / "plan.xlsx"
    for item in ("old", "new"):
        echelon.plan(NETWORK, sales({item: 1}), tmp_path, **QUICKLY)
    assert list(tmp_path.glob("*.xlsx")) == [path]
    assert list(read_excel(path, sheet_name="Policies")["item"]) == ["new"]

    edited = openpyxl.load_workbook(path)  # which keeps the mark of echelon's own
    for sheet in edited.worksheets:
        edited.remove(sheet)
    sheet = edited.create_sheet("Sales")
    for row in [("date", "item", "quantity"), *sales(ONE_ITEM).itertuples(index=False)]:
        sheet.append(row)
    edited.save(path)
    own = path.read_bytes()
    result = echelon.plan(NETWORK, path, tmp_path, **QUICKLY)
    assert path.read_bytes() == own and "plan.results.xlsx" in result.warnings[-1]

    sales(ONE_ITEM).to_excel(path, index=False)
    own = path.read_bytes()
    result = echelon.plan(NETWORK, sales({"other": 1}), tmp_path, **QUICKLY)
    assert path.read_bytes() == own and "earlier run" not in " ".join(result.warnings)
    policies = read_excel(tmp_path / "plan.results.xlsx", sheet_name="Policies")
    assert list(policies["item"]) == ["other"]


def test_an_exported_steady_item_simulates_to_the_plans_figures(tmp_path):
    name = '../a "b"\\c'
    history = sales({name: 3}, days=700)
    plan = echelon.plan(NETWORK, history, tmp_path, export=name, **QUICKLY)
    (path,) = tmp_path.glob("item-a-b-c-*.toml")
    assert "without the forecast's error" in path.read_text(encoding="utf-8").split("\n\n")[0]
    assert echelon.load_study(path).name == name
    run = echelon.simulate(path, horizon=5000, replications=4)
    item = plan.items[name]
    noise = run.total_cost.half_width
    assert item["cost_low"] - noise <= run.total_cost.mean <= item["cost_high"] + noise
    noise = run.fill_rate.half_width
    assert item["fill_rate_low"] - noise <= run.fill_rate.mean <= item["fill_rate_high"] + noise


def test_a_plan_clears_away_the_drafts_that_a_killed_one_left(tmp_path):
    names = ["orders.csv", "policies.csv", "backtest.csv", "plan.xlsx", "report.html"]
    for name in [*names, "item-a.toml", "notes.txt"]:
        (tmp_path / f".{name}.0123abcd.part").write_text("half")
    echelon.plan(NETWORK, sales({"a": 1}), tmp_path, export="a", **QUICKLY)
    assert [path.name for path in tmp_path.glob("*.part")] == [".notes.txt.0123abcd.part"]


def test_an_unknown_item_is_refused_before_any_work(cli):
    echelon.save_study(echelon.Study(NETWORK), "shop.toml")
    sales().to_csv("sales.csv", index=False)
    wanted = ["--export", "filter", "--export", "ketle"]
    reply = cli("plan", "shop.toml", "--history", "sales.csv", "--out", "out", *wanted)
    assert reply.code == 2 and "did you mean 'kettle'?" in reply.err
    assert not Path("out/results.sqlite").exists()
    with pytest.raises(echelon.InputError, match="give one"):
        echelon.plan(NETWORK, sales(), export="kettle")


def test_file_names_are_safe_and_distinct():
    items = ["kettle", "Mug", "mug", "a/b", "a\\b", "a-b", "..", "CON", "東京", "京都", "x" * 300]
    names = file_names(items)
    assert names["kettle"] == "item-kettle.toml"
    assert len({name.lower() for name in names.values()}) == len(items)
    for name in names.values():
        assert name.isascii() and len(name) < 100 and name.count(".") == 1
        assert not set(name) & set('/\\:*?"<>| ')

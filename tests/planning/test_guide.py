"""The guide defines every column of every table that a plan writes."""

import re

import openpyxl
import pandas as pd

import echelon
from analysis.pages import DOCS
from echelon.planning.result import _FURTHER_TYPES


def defined(file):
    """The names in the first cells of the tables under the file's heading."""
    guide = (DOCS / "guides" / "plan.md").read_text(encoding="utf-8")
    section = guide.partition(f"### {file}\n")[2].partition("\n#")[0]
    cells = re.findall(r"^\| (`.*?) \| \S", section, re.MULTILINE)
    return set(re.findall(r"`(\w+)`", " ".join(cells)))


def test_no_column_lacks_its_definition_and_none_is_defined_in_vain(tmp_path):
    shop = {"policy": "base-stock", "order_up_to": 0, "lead_time": 1, "holding_cost": 1}
    network = echelon.Network({"shop": shop | {"lost_sale_cost": 9}})
    sales = pd.DataFrame({"week": range(1, 13), "quantity": [1, 0, 2] * 4})
    stock = pd.DataFrame({"on_hand": [1]})
    echelon.plan(network, sales, tmp_path, stock=stock, backtest=0, budget=20, jobs=1)

    columns = {path.name: set(pd.read_csv(path).columns) for path in tmp_path.glob("*.csv")}
    assert len(columns) == 3
    columns["policies.csv"] |= set(_FURTHER_TYPES)
    assert {file: defined(file) for file in columns} == columns
    for sheet in openpyxl.load_workbook(tmp_path / "plan.xlsx"):
        headers = {cell.value for cell in sheet[1]}
        assert headers <= defined(f"{sheet.title.lower()}.csv") | defined("plan.xlsx")

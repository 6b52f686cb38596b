"""Tables of locations and of items, as planners and their systems write them."""

import pytest

from echelon import TableOptions, load_study
from echelon.errors import InputError
from echelon.files.studies import read_document
from echelon.planning.policy.item_values import read_item_values
from tests.files.support import AWKWARD, advice, said, workbook

QUICK = ("--horizon", 20, "--replications", 2, "--engine", "simpy", "--jobs", 1)
STOCKED = ("--set", "defaults.policy=base-stock", "--set", "defaults.order_up_to=3")
STOCKED += ("--set", "defaults.lead_time=1")


@pytest.fixture
def saved(tmp_path):
    def save(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


def locations(path, **options):
    return dict(read_document(path, options=TableOptions(**options))["locations"])


def items(path, known=(), **options):
    warnings = []
    values = read_item_values(path, ["dc", "shop"], TableOptions(**options), warnings, known)
    return values, " ".join(warnings)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("error-cell", "(sheet 'Sheet1', cell J4): holds the error #N/A"),
        ("formula-without-value", "cell J4): holds a formula with no stored value; open the"),
        ("holding-percent", "cell C2): a share of an item's value is a "),
        ("holding-percent", "holding_rate, which needs a unit_cost"),
    ],
)
def test_a_cell_that_is_no_value_is_named(cli, name, words):
    reply = cli("simulate", AWKWARD / f"{name}.xlsx")
    assert reply.code == 2 and words in said(reply)


def test_a_merged_supplier_serves_each_of_its_rows(cli):
    merged, good = (
        cli("simulate", AWKWARD / f"{name}.xlsx", *QUICK, "--json").json
        for name in ("merged-supplier", "good")
    )
    assert merged["locations"] == good["locations"]


def test_synonyms_are_read_and_told(cli):
    path = AWKWARD / "supplied-by.csv"
    reply = cli("check", path, *STOCKED, "--set", "North.demand_rate=1")
    assert reply.code == 0
    assert "'Supplied by' was read as supplier, 'Cost per order' was read as order_cost" in said(
        reply
    )
    north = {"supplier": "DC", "lead_time": 1, "holding_cost": 0.2, "order_cost": 5}
    assert locations(path)["North"] == north | {"lost_sale_cost": 5}


def test_a_service_level_is_asked_about_and_the_advice_works(cli, saved):
    sales = saved("week,qty\n" + "".join(f"2025-W{week:02},4\n" for week in range(1, 21)))
    plan = (
        "plan",
        AWKWARD / "service-level.csv",
        "--history",
        sales,
        "--backtest",
        0,
        "--out",
        "o",
    )
    asked = cli(*plan)
    assert asked.code == 2
    assert "fill rate" in said(asked) and "optimize.min_cycle_service" in said(asked)
    assert advice(asked, "--min-fill-rate") == ["--min-fill-rate", "0.95"]
    mend = [*advice(asked, "--min-fill-rate"), *advice(asked, "--ignore-column")]
    assert cli(*plan, *mend, "--jobs", 1).code == 0


def test_one_workbook_serves_as_network_history_and_items(cli):
    book = AWKWARD / "one-workbook.xlsx"
    assert locations(book)["wh"]["order_cost"] == 50
    assert items(book) == ({"A": {None: {"lead_time": 3}}}, "")
    reply = cli(
        "plan", book, "--history", book, "--items", book, "--backtest", 0, "--out", "o", "--jobs", 1
    )
    assert reply.code == 0 and "'Locations' was read" not in said(reply)


@pytest.mark.parametrize(
    ("header", "cells", "field", "value"),
    [
        ("Hub", ("", "dc"), "supplier", "dc"),
        ("Transit days", ("4", "2"), "lead_time", 2),
        ("AvgDailyDemand", ("", "2.5"), "demand_rate", 2.5),
        ("Stockout cost ($)", ("", "7"), "shortage_cost", 7),
        ("Holding cots", ("1", "2"), "holding_cost", 2),
    ],
)
def test_a_column_that_may_matter_is_asked_about(cli, saved, header, cells, field, value):
    path = saved(f"name,order cost,{header}\ndc,1,{cells[0]}\nshop,1,{cells[1]}\n")
    asked = cli("check", path, *STOCKED)
    assert asked.code == 2
    naming, ignoring = advice(asked, "--network-column"), advice(asked, "--ignore-column")
    assert cli("check", path, *STOCKED, *naming).code == 0
    assert cli("check", path, *STOCKED, *ignoring).code == 0
    assert locations(path, network_columns=naming[1])["shop"][field] == value
    assert locations(path, ignore_columns=[ignoring[1], "absent"])["shop"] == {"order_cost": 1}


def test_harmless_columns_are_only_listed(saved):
    path = saved(
        "name,lead time,Floor area,Cost centre,Docks,Note\n1,2,80,CC-1,2,#N/A\n2,2,9,CC-2,7,\n"
    )
    assert read_document(path)["notes"][0].endswith("Floor area, Cost centre, Docks, Note")


def test_suppliers_show_which_column_names_the_locations(saved):
    path = saved("Location name,Location ID,Parent\nDepot,10,\nShop,11,10\n")
    assert locations(path) == {"10": {}, "11": {"supplier": "10"}}


def test_a_named_column_beats_one_with_the_fields_name(saved):
    path = saved("Code,lead time,Real\nshop,1,2\n")
    columns = {"name": "code", "Lead time": "Real"}
    assert locations(path, network_columns=columns, ignore_columns="Lead Time") == {
        "shop": {"lead_time": 2}
    }


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("name,x\na,1", {"network_columns": "lead_tme=x"}, "did you mean 'lead_time'"),
        ("name,Days\na,1", {"network_columns": "lead_time=Day"}, "did you mean 'Days'"),
        ("Code,lead time\na,1", {}, "--network-column name=Code"),
        ("name,ROP,Reorder level\na,1,2", {}, "two columns may be reorder_point"),
        ("name,lead time,Lead Time\na,1,2", {}, "two columns may be lead_time"),
        ("From,To,lead time\n,a,1\na,b,1", {}, "--network-column name=To"),
        ("Warehouse,Store,lead time\ndc,a,1\ndc,b,1", {}, "'Warehouse': may name suppliers"),
        ("name,Fed by\ndc,\nb,D.C.", {}, "'Fed by': may name suppliers"),
        ("name,R,S\na,1,5", {}, r"(?s)reorder_point=R.*order_up_to=S"),
        ("name,Backorder %\na,50%", {}, "backorder_fraction=Backorder %"),
        ("name,Source\na,ERP", {}, "holds no location's name"),
        ("name,lead time,#REF!\na,1,2", {}, "its header holds the error #REF!"),
        ("name,supplier\na,#N/A", {}, "row 2, column 'supplier': holds the error"),
        ("name,holding cost\na,25%", {}, "holding_rate"),
        ("name,Holding cost (%)\na,25", {}, "holding_rate"),
        ("name,Annual carrying rate\na,0.25", {}, "holding_rate"),
        ("name,holding cost\n,% a year\na,25", {}, "holding_rate"),
        ("name,supplier\na,\nb,\nc,a\nc,b", {}, "row 5.*only one supplier"),
        ('name,supplier\na,\nb,\nc,"a; b"', {}, "row 4.*only one supplier"),
        ("name,supplier,Backup\na,,\nb,,\nc,a,b", {}, "'Backup'.*only one supplier"),
        ("name,Lead time,,order cost\n,Mean,SD,\na,2,1,5", {}, "column 'Lead time SD'"),
    ],
)
def test_refusals(saved, text, options, message):
    with pytest.raises(InputError, match=message):
        load_study(saved(text), table_options=TableOptions(**options))


def test_a_list_of_suppliers_is_told_what_is_possible(saved):
    text = '[locations.a]\n[locations.b]\n[locations.c]\nsupplier = ["a", "b"]\n'
    with pytest.raises(InputError, match=r"c\.supplier: names several.*split the location"):
        load_study(saved(text, "study.toml"))


@pytest.mark.parametrize(
    "header",
    [
        "Name,Supply,,Costs,\n,Supplier,Lead time,Holding,Order",
        ",Supply,,Costs,\nName,Supplier,Lead time,Holding cost,Order cost",
        "Name,Supplier,Lead time,Cost,\n,,days,Holding,Order",
        "Our network\nSite,Site,Site,Cost,Cost\nName,Supplier,Lead time,Holding,Order",
    ],
)
def test_a_header_of_two_rows(saved, header):
    shop = {"supplier": "dc", "lead_time": 1, "holding_cost": 3, "order_cost": 4}
    read = locations(saved(f"{header}\ndc,,5,1,2\nshop,dc,1,3,4\n"))
    assert list(read) == ["dc", "shop"] and read["shop"] == shop


def test_a_merged_heading_is_no_location_and_a_bad_value_has_its_address(tmp_path):
    rows = [["name", "lead time", "policy"], ["Northern region"], ["shop", "soon", "base-stock"]]
    path = workbook(tmp_path / "a.xlsx", lambda sheet: sheet.merge_cells("A2:C2"), Shops=rows)
    assert list(locations(path)) == ["shop"]
    with pytest.raises(InputError, match=r"lead_time \(sheet 'Shops', cell B3\)"):
        load_study(path)


MASTER = """SKU,Product name,Category,Supplier,Plant,Weight,List price,Planned Deliv. Time,ROP
007,Mug,Kitchen,Acme,shop,0.3,9.5,4,20
"""


def test_an_item_master_gives_what_is_needed_and_lists_the_rest(saved):
    values, warnings = items(saved(MASTER))
    assert values == {"007": {"shop": {"lead_time": 4, "reorder_point": 20}}}
    assert "Product name, Category, Weight, List price" in warnings and "Supplier" in warnings
    assert list(items(saved(MASTER), known=["Mug"])[0]) == ["Mug"]


def test_an_item_masters_prices_and_stock_levels_stop_nothing(saved):
    others = "Unit cost,Std Cost (EUR),Safety stock,Annual demand,Max stock,On hand,Purchase cost"
    values, warnings = items(saved(f"SKU,Lead time,{others}\nA,4,1,2,3,4,5,6,7\n"))
    assert values == {"A": {None: {"lead_time": 4, "unit_cost": 1}}}
    assert all(header in warnings for header in others.split(","))
    with pytest.raises(InputError, match="Handling cost"):
        items(saved("SKU,Handling cost\nA,4\n"))


@pytest.mark.parametrize(
    ("header", "cell", "naming", "own"),
    [
        ("Service level", "97%", "min_fill_rate=Service level", {None: {"min_fill_rate": 0.97}}),
        ("Where", "shop", "location=Where", {"shop": {}}),
        ("Lead (wks)", "2", "lead_time=Lead (wks)", {None: {"lead_time": 2}}),
    ],
)
def test_an_item_masters_doubtful_columns(saved, header, cell, naming, own):
    path = saved(f"Material,{header}\nA,{cell}\n")
    with pytest.raises(InputError) as asked:
        items(path)
    assert naming in str(asked.value) and "--items-column" in str(asked.value)
    assert items(path, items_columns=naming)[0] == {"A": own}
    assert items(path, ignore_columns=header)[0] == {"A": {None: {}}}

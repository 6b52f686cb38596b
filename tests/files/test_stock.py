"""Tables of stock, and one workbook that holds all the tables of a plan."""

import pytest

from echelon.errors import InputError
from echelon.files.planning.stock import read_stock
from echelon.files.table_options import TableOptions
from tests.files.support import advice, said, workbook

CHAIN = ["depot", "north"]


@pytest.fixture
def read(tmp_path):
    def call(text, locations=("shop",), **options):
        (tmp_path / "stock.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return read_stock(
            tmp_path / "stock.csv", TableOptions(**options), ["mug", "007"], locations
        )

    return call


@pytest.mark.parametrize(
    ("text", "books", "told"),
    [
        ("item,on_hand,on_order,owed|mug,5,3,1", (5, 3, 1), None),
        ("Name,SKU,SOH,Qty on order,Backorders|Big mug,MUG,5,,1", (5, 0, 1), "'SOH' was read"),
        ("item,Stock value,Stock,In transit,Allocated|mug,99,5,3,1", (5, 3, 1), "'Stock' was"),
        ("item,QtyOnHand,On order,In transit|mug,5,1,2", (5, 3, 0), "plus 'In transit'"),
        ("item,Quantity|mug,5", (5, 0, 0), "nothing is taken to be on order"),
        ("item,On hand,Committed,Available,Incoming|mug,5,1,4,3", (5, 3, 1), "'Committed'"),
        ("item,On hand,Available,On order|mug,5,4,3", (5, 3, 1), "taken to be owed"),
        ("item,Available,Allocated,On order|mug,4,1,3", (5, 3, 1), "less 'Allocated'"),
        ("item,Available,Backorders,On order|mug,0,2,3", (0, 3, 2), "'Available' was taken"),
        ("item,bin,on hand,on order|mug,A,2,3|mug,B,3,|Total,,5,3", (5, 3, 0), "added up"),
        ("item,store,on hand,on order|mug,A,2,3|mug,B,3,0", (5, 3, 0), "has only shop"),
        ("item,store,on hand,on order|mug,Shop,5,3|mug,B,9,0", (5, 3, 0), "no location called B"),
        ("item,on hand,on order,owed|mug,5.9,3,0.5", (5, 3, 1), "rounded down"),
        ("item,on hand,on order|mug,-2,3", (-2, 3, 0), "is negative"),
        ("item,on hand,on order|mug,5,3|jug,1,1", (5, 3, 0), "no history or forecast of jug"),
    ],
)
def test_the_books_are_read_and_each_guess_is_told(read, text, books, told):
    stock = read(text)
    assert stock.books == {"mug": {"shop": books}}
    assert told in " ".join(stock.warnings) if told else not stock.warnings


def test_what_is_not_given_is_unknown_unless_the_user_says_zero(read):
    text = "item,location,on hand,on order|mug,north,,3|7,north,1,0"
    stock = read(text, CHAIN)
    assert stock.books == {"007": {"north": (1, 0, 0)}} and stock.at("007", "depot") is None
    zero = read(text, CHAIN, missing_stock="zero")
    assert (zero.at("mug", "north"), zero.at("mug", "depot")) == ((0, 3, 0), (0, 0, 0))


def test_locations_may_run_across(read):
    stock = read("item,Depot,North|mug,7,2", CHAIN)
    assert stock.books["mug"] == {"depot": (7, 0, 0), "north": (2, 0, 0)}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("item,on hand|mug,5", "no column for the locations"),
        ("item,site,on hand|mug,east,5", "none of its locations"),
        ("item,site,on hand|jug,north,5", "none of its items"),
        ("item,site,on hand|mug,north,5|,north,2", "row 3: has stock, but no item"),
        ("item,site,on hand|mug,north,5 cases", "'5 cases' is not a number"),
        ("item,site,on hand|mug,north,#REF!", "holds the error"),
        ("item,site,on hand,owed|mug,north,5,-1", "cannot be negative"),
        ("item,site,on hand ($)|mug,north,5", "no column for the units on hand"),
        ("item,site,on hand (cases)|mug,north,5", "no column for the units on hand"),
        ("item,site,on hand|mug,north,5|mug,north,5", "no column tells them apart"),
        ("date,item,site,on hand|2025-01-01,mug,north,5|2025-02-01,mug,north,4", "several dates"),
    ],
)
def test_what_cannot_be_read_soundly_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, CHAIN)


NETWORK = [["name", "lead time", "holding cost", "lost sale cost"], ["shop", 1, 1, 9]]
SALES = [["date", "item", "quantity"], *([f"2025-01-0{day}", "mug", day] for day in (1, 2, 3))]


@pytest.mark.parametrize(
    ("text", "flag", "on_order"),
    [
        ("item,on hand,On order,In transit|mug,5,4,3", "--stock-column", [4, 7]),
        ("item,bin,on hand,on order|mug,A,1,4|mug,B,1,4", "--stock-repeats", [4, 8]),
        ("item,on hand,Supplier orders|mug,5,4", "--stock-column", [4]),
    ],
)
def test_each_choice_in_a_question_can_be_followed(cli, tmp_path, text, flag, on_order):
    workbook("book.xlsx", Network=NETWORK, Sales=SALES)
    (tmp_path / "stock.csv").write_text(text.replace("|", "\n"))
    command = ["check", "book.xlsx", "--stock", "stock.csv", "--json"]
    choices = advice(cli(*command), flag)[1::2]
    assert [cli(*command, flag, each).json["stock"][0]["on_order"] for each in choices] == on_order


def test_one_workbook_serves_every_table_but_only_unless_a_history_is_named(cli):
    sheets = {
        "Stock on hand": [["date", "item", "quantity", "on order"], ["2025-01-04", "mug", 4, 0]],
        "Sales forecast": [["item", "2025-01-04", "2025-01-05"], ["mug", 6, 8]],
        "Items": [["item", "lead time"], ["mug", 2]],
        "Sales": SALES,
        "Open orders": SALES[:2],
        "Network": NETWORK,
    }
    workbook("book.xlsx", **sheets)
    found = cli("check", "book.xlsx", "--json").json
    assert found["units_used"] == 6 and found["stock"][0]["on_hand"] == 4
    assert found["forecast"][0]["mean"] == 7
    assert "the items from 'Items', the stock from 'Stock on hand'" in found["warnings"][0]

    del sheets["Open orders"]
    workbook("book.xlsx", **sheets)
    flags = [f"--{kind}=book.xlsx" for kind in ("history", "items", "stock", "forecast")]
    named = cli("check", "book.xlsx", *flags, "--json").json
    assert {**named, "warnings": []} == {**found, "warnings": []}
    assert "stock" not in cli("check", "book.xlsx", flags[0], "--json").json


def test_a_plan_needs_one_sheet_of_sales(cli):
    workbook("book.xlsx", Network=NETWORK, Data=SALES)
    assert "no history of sales is given" in said(cli("plan", "book.xlsx", "--out", "out"))
    workbook("book.xlsx", **{"Network": NETWORK, "Sales 2024": SALES, "Sales 2025": SALES})
    assert "--history-sheet" in said(cli("plan", "book.xlsx", "--out", "out"))

"""The further rules in tables, and the headers that only resemble them."""

import pytest

from echelon import InputError
from echelon.files.studies import read_document
from echelon.model.network import Network
from echelon.planning.policy.item_values import read_item_values
from tests.files.support import workbook
from tests.support import base_stock


@pytest.fixture
def read(tmp_path):
    def network_and_notes(text):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        document = read_document(tmp_path / "a.csv")
        rows = {name: base_stock(3) | row for name, row in document["locations"].items()}
        return Network(rows), " ".join(document.get("notes", ()))

    return network_and_notes


def test_lists_with_decimal_commas_and_numbered_locations(read):
    network, _ = read(
        "name;demand_pattern;borrow_from;shelf_life;allocation\n"
        '01;"0,5; 1,5";2;2,5;Fair share\n2;1 2 0;01,3;-;\n3;;"2; 01";;FIFO\n'
    )
    first, second, third = network.locations.values()
    assert (first.demand_pattern, second.demand_pattern) == ((0.5, 1.5), (1, 2, 0))
    assert [each.borrow_from for each in (first, second, third)] == [
        ("2",),
        ("01", "3"),
        ("2", "01"),
    ]
    assert (first.shelf_life, second.shelf_life, first.allocation) == (2.5, None, "fair-share")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name;demand_pattern\na;0,5,1,5", "may be decimal marks"),
        ("name,shelf_life\na,soon", "shelf_life: must be a number"),
        ("name,Shelf life\na,4\nb,4o", "shelf_life: must be a number"),
        ("name,Position\na,echlon", "position: must be"),
        ("name,Issuing\na,LIFO", "issuing: must be"),
        ("name,Waste costs\na,1", "waste_cost=Waste costs"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("header", "field"),
    [
        ("Case pack", "order_multiple"),
        ("Pack size", "order_multiple"),
        ("MOQ", "min_order"),
        ("Shelf life", "shelf_life"),
        ("Shelf life (days)", "shelf_life"),
    ],
)
def test_a_usual_header_is_read_and_told(read, header, field):
    network, notes = read(f"name,{header}\na,6\nb,0\nc,n/a")
    assert [getattr(network[name], field) or None for name in "abc"] == [6, None, None]
    assert f"'{header}' was read as {field}" in notes


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("position", "3"),
        ("Position", "Aisle 3"),
        ("Allocation", "250"),
        ("Uptime", "99.5%"),
        ("Downtime", "4"),
        ("Pack size", "500 g"),
        ("Pack size", "0.75"),
        ("Shelf life", "12 washes"),
        ("Shelf lfe", "12"),
        ("Demand pattern", "seasonal"),
    ],
)
def test_a_lookalike_changes_nothing_and_is_told(read, header, cell):
    network, notes = read(f"name,lead time,{header}\na,1,{cell}")
    assert network == Network({"a": base_stock(3)})
    assert f"'{header}' was not read as" in notes


def test_an_item_master_with_two_packs_and_a_price_beside_a_sheet_of_sales(tmp_path):
    master = [["SKU", "Lead time", "Pack size", "Case pack", "Purchase cost"], ["A", 2, 4, 12, 9]]
    lines = [["SKU", "Position", "Pack size", "Qty"], ["A", 10, 4, 3]]
    warnings = []
    values = read_item_values(workbook(tmp_path / "a.xlsx", a=lines, b=master), [], None, warnings)
    assert values == {"A": {None: {"lead_time": 2, "order_multiple": 12}}}
    assert "purchase_cost=Purchase cost" in " ".join(warnings)

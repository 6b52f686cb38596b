"""The terminal shows the warnings that matter, and no remark is lost."""

from pathlib import Path

import pytest

from echelon.display import p_value, roughly

TABLE = "name,policy,order_up_to,{},demand_rate,holding_cost\nshop,base-stock,5,2,1,1\n"
SIMULATE = ("simulate", "shop.csv", "--horizon", 500, "--replications", 2)


def test_a_remark_is_printed_unless_the_report_or_the_json_holds_it(cli, monkeypatch):
    monkeypatch.setattr("echelon.report.page.writing._image", lambda draw: {})
    Path("shop.csv").write_text(TABLE.format("lead time (days)"))
    remark = "was read as lead_time in days"
    assert cli(*SIMULATE).err == f"note: shop.csv: the column 'lead time (days)' {remark}\n"

    reply = cli(*SIMULATE, "--json")
    assert reply.err == "note: the JSON holds 1 minor note\n"
    assert remark in reply.json["warnings"][0]

    assert cli(*SIMULATE, "--report", "page.html").err == "note: the report holds 1 minor note\n"
    assert remark in Path("page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("header", ["LT", "lead time (approx)"])
def test_a_column_that_may_be_misread_is_always_told(cli, header):
    Path("shop.csv").write_text(TABLE.format(header))
    assert f"warning: shop.csv: the column '{header}'" in cli(*SIMULATE, "--json").err


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (27.9012, 4.3, "28"),
        (19.1634, 0.2, "19.2"),
        (19.0004, 0.03, "19.00"),
        (123_456.7, 2_000, "123,000"),
        (27.9, 300, "28"),
        (19.1634, 1e-9, "19.16"),
        (19.1634, None, "19.16"),
    ],
)
def test_a_figure_ends_where_its_error_begins(value, error, text):
    assert roughly(value, error) == text


def test_a_tiny_p_value_gets_no_digits():
    assert (p_value(1.2e-6), p_value(0.0312)) == ("p < 0.001", "p = 0.031")

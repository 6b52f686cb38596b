import io
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from echelon import save_study
from echelon.model.experiment.fitting import SurrogateSettings
from echelon.surrogate.regression.fit import fit_regression
from tests.support import PAPER, small_study

MISTAKES = [
    (
        "demand_rate = 1.5",
        "demand_rte = 1.5",
        "locations.r2.demand_rte",
        "did you mean 'demand_rate'",
    ),
    (
        'supplier = "warehouse"',
        'supplier = "warehose"',
        "locations.r1.supplier",
        "did you mean 'warehouse'",
    ),
    ("reorder_point = -32", 'reorder_point = -32\nsupplier = "r1"', "warehouse.supplier", "cycle"),
    ("order_quantity = 32", "order_quantity = 0", "warehouse.order_quantity", "at least 1, not 0"),
    ("lead_time = 1", "lead_time = -1", "lead_time", "at least 0, not -1"),
    ("reorder_point = 4", "reorder_point = 4.5", "r4.reorder_point", "whole number, not 4.5"),
    ("demand_rate = 1.5", "demand_rate = nan", "r2.demand_rate", "finite number, not nan"),
    ('"r*.order_quantity"', '"x*.order_quantity"', "factors.Q", "matches no location"),
    ("seed = 1", "seed = = 1", "line 8", "not valid TOML"),
    ("[design]", "[desing]", "desing", "did you mean 'design'"),
    ("low = 8, high = 16", "low = 0, high = 16", "Q = 0", "order_quantity: must be at least 1"),
]
LIST_MODULES_AT_EXIT = """
import atexit, sys
atexit.register(lambda: print(*sys.modules))
import echelon.cli
echelon.cli.main()
"""


@pytest.mark.parametrize(("old", "new", "place", "cause"), MISTAKES)
@pytest.mark.parametrize(
    "command", [["check"], ["run", "--out", "out"]], ids=lambda command: command[0]
)
def test_bad_input_exits_with_2_and_names_the_place_and_the_cause(
    cli, command, old, new, place, cause
):
    Path("bad.toml").write_text(PAPER.read_text().replace(old, new, 1))
    code, out, err = cli(*command, "bad.toml")
    assert (code, out) == (2, "")
    assert err.startswith("error: bad.toml: ")
    assert place in err and cause in err
    assert not Path("out").exists()


def test_check_lists_every_problem_at_once(cli):
    text = PAPER.read_text()
    text = text.replace("horizon = 10000", "horizon = -1")
    text = text.replace("order_quantity = 32", "order_quantity = 0")
    text = text.replace("demand_rate = 1.5", "demand_rte = 1.5\nholding_cost = -1")
    Path("bad.toml").write_text(text)
    assert len(cli("check", "bad.toml").err.splitlines()) == 4


def test_check_gives_the_work_and_the_aliases(cli):
    reply = cli("check", PAPER, "--json").json
    assert reply["points"] == 92
    assert reply["replications"] == 920
    assert reply["terms"]["count"] == 91
    assert reply["terms"]["rank"] == 75
    assert "may stall" in cli("check", PAPER, "--set", "warehouse.order_quantity=33").err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "r9.reorder_point=3"], "matches no location"),
        (["--set", "r1.reorder_point"], "name=value"),
        (["--replications", "0"], "--replications: must be at least 1"),
        (["--warmup", "soon"], '--warmup: must be a time of at least 0, or "auto"'),
        (["--engine", "quick"], "unknown engine 'quick'"),
        (["--jobs", "0"], "jobs: must be a whole number"),
    ],
)
def test_bad_options(cli, arguments, message):
    code, _, err = cli("simulate", PAPER, *arguments)
    assert code == 2 and message in err


def test_the_demo_reproduces_the_paper_and_improves_on_it(cli):
    printed = cli("demo", "--out", "demo", "--json", "--set", "surrogate.slider_points=0")
    assert printed.err.count("warning:") <= 3
    reply = printed.json
    assert reply["campaign"]["points"] == 92 and reply["campaign"]["simulated"] == 920
    assert reply["fit"]["r_squared"] >= 0.88
    assert reply["optimum"]["total_cost"]["mean"] == pytest.approx(19.18, rel=0.01)
    assert reply["confirmed"]["factors"] == reply["predicted"]["factors"]
    warnings = " ".join(reply["warnings"])
    assert "edge of the box" in warnings
    assert "stocking nothing" in warnings
    assert "rank of only 75" in warnings
    files = {"two-echelon.toml", "runs.csv", "results.sqlite", "surrogate.json"}
    files |= {"report.html", "optimum.toml"}
    assert {path.name for path in Path("demo").iterdir()} == files
    page = Path("demo/report.html").read_text(encoding="utf-8")
    answer = page.index("The best policy found")
    assert "keeps little, and none at warehouse" in page
    assert answer < page.index("<h2>The network") < page.index("<h2>The model")
    assert "http" not in page.replace("data:image", "\0").split("\0")[0]


def test_campaign_fit_and_predict(cli):
    save_study(small_study(), "study.toml")
    assert cli("campaign", "study.toml", "--out", "out", "--json").json["simulated"] == 36
    fit = cli("fit", "out", "--method", "all-terms", "--json").json
    assert list(fit["coefficients"]) == ["const", "R", "Q", "R*Q", "R^2", "Q^2"]
    Path("points.csv").write_text("R,Q\n3,9\n30,9\n")
    reply = cli("predict", "out", "points.csv")
    frame = pd.read_csv(io.StringIO(reply.out))
    assert frame["total_cost"][0] == pytest.approx(fit["coefficients"]["const"])
    assert list(frame["outside_box"]) == [False, True] and "1 of 2 points lie outside" in reply.err


def test_simulate_compare_and_trace(cli):
    options = ["--horizon", 500, "--seed", 0, "--set", "r*.lost_sale_cost=0"]
    reply = cli("simulate", PAPER, *options, "--json").json
    assert len(reply["total_cost"]["values"]) == 10 and reply["run"]["seed"] == 0
    on_hand = sum(measures["on_hand"]["mean"] for measures in reply["locations"].values())
    assert reply["total_cost"]["mean"] == pytest.approx(on_hand)
    assert "cannot tell" in cli("compare", PAPER, PAPER, "--horizon", 500).out
    assert cli("trace", PAPER).out.startswith("time,location,event,units,on_hand,position")
    assert cli("trace", PAPER, "--plot", "trace.png").code == 0
    assert Path("trace.png").read_bytes().startswith(b"\x89PNG")


def test_help_and_simulate_import_nothing_that_they_do_not_need():
    def imported(*arguments):
        command = [sys.executable, "-c", LIST_MODULES_AT_EXIT, *arguments]
        return set(subprocess.check_output(command, text=True).split())

    assert not imported("--help") & {"numpy", "pydantic", "rich.console"}
    heavy = {"pandas", "matplotlib", "scipy.stats", "simpy"}
    assert not imported("simulate", PAPER, "--horizon", "500") & heavy


def test_a_stale_surrogate_and_an_overridden_setting_are_named(cli):
    save_study(small_study(surrogate={"fresh_points": 0}), "study.toml")
    Path("points.csv").write_text("R,Q\n3,9\n")
    assert cli("campaign", "study.toml", "--out", "out").code == cli("fit", "out").code == 0
    assert "fit again" not in cli("predict", "out", "points.csv").err
    changes = ["--set", "shop.lost_sale_cost=1000", "--set", "shop.order_quantity=50"]
    reply = cli("campaign", "study.toml", "--out", "out", *changes)
    assert "shop.order_quantity is overridden" in reply.err
    assert "fit again" in cli("predict", "out", "points.csv").err


def test_one_factor_needs_no_design_and_a_box_of_stalls_is_explained(cli):
    factor = {"target": "shop.reorder_point", "low": 1, "high": 5}
    save_study(small_study(factors={"R": factor}), "study.toml")
    assert cli("campaign", "study.toml", "--out", "out", "--json").json["points"] == 5
    save_study(small_study(factors={"R": factor | {"low": -5, "high": 0}}), "study.toml")
    assert "may stall" in cli("check", "study.toml").err
    assert "5 stalled" in cli("run", "study.toml", "--out", "out").err


def test_predict_warns_of_intervals_that_held_no_fresh_point(cli):
    line = pd.DataFrame({"x": [1, 2, 3, 4, 5, 6], "y": [2.1, 3.9, 6.1, 7.9, 10.1, 11.9]})
    far_above = line.assign(y=line["y"] + 100)  # a thousand times the scatter about the line
    fit_regression(line, SurrogateSettings(response="y"), fresh=far_above).save("surrogate.json")
    Path("points.csv").write_text("x\n3\n")
    assert "held only 0% of the fresh points" in cli("predict", "surrogate.json", "points.csv").err

import html
import io
import json
import re
import subprocess
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import echelon
from echelon.errors import Remark
from echelon.report.plots.catalogue import plots_of, render
from tests.report.browser import BROWSER, browser_command
from tests.support import rq, small_study

NAMES = ["<script>alert(1)</script>", "$x_{", "$a$ \\frac", "=1+1", "東京"]


def page_after(page, script, folder):
    """What `script` returns, when run in the page in a browser."""
    copy = folder / "probe.html"
    probe = f"<script>document.title = JSON.stringify((() => {{ {script} }})());</script></body>"
    copy.write_text(page.read_text(encoding="utf-8").replace("</body>", probe), encoding="utf-8")
    words = [*browser_command(folder), "--dump-dom", copy.resolve().as_uri()]
    dom = subprocess.run(words, capture_output=True, timeout=120).stdout
    return json.loads(html.unescape(re.search(r"<title>(.*?)</title>", dom.decode())[1]))


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium")
@pytest.mark.parametrize(
    "surrogate", [{"transform": "reciprocal"}, {"transform": "log"}, {"model": "auto"}], ids=str
)
def test_the_sliders_predict_what_the_command_does(cli, tmp_path, surrogate):
    shop = rq(3, 6, supplier="depot", demand_rate=2, lost_sale_cost=10)
    factors = {
        "R": {"target": "shop.reorder_point", "low": 1, "high": 6},
        "Q": {"target": "shop.order_quantity", "low": 4, "high": 12},
        "</script>": {"target": "shop.demand_rate", "low": 1, "high": 3},
        "P": {"target": "shop.lost_sale_cost", "low": 5, "high": 20},
    }
    parts = {
        "design": {"type": "space-filling", "points": 60},
        "surrogate": surrogate | {"fresh_points": 5},
    }
    study = small_study(optimize={"budget": 30}, **parts).replace(
        network={"depot": rq(0, 24), "shop": shop}, factors=factors
    )
    echelon.save_study(study, "study.toml")
    assert cli("run", "study.toml", "--out", "out").code == 0
    points = [[1, 4, 1, 5], [6, 12, 3, 20], [3, 9, 1.77, 11.5], [4, 8, 2.5, 6]]
    pd.DataFrame(points, columns=list(factors)).to_csv("points.csv", index=False)
    expected = pd.read_csv(io.StringIO(cli("predict", "out", "points.csv").out))["total_cost"]
    script = f"""
        const sliders = document.querySelectorAll("#what-if input");
        const answer = document.getElementById("prediction");
        return {points}.map((point) => {{
            sliders.forEach((slider, i) => {{
                slider.value = point[i];
                slider.dispatchEvent(new Event("input"));
            }});
            return [Number(answer.dataset.value), Number(answer.textContent)];
        }});"""
    exact, shown = zip(*page_after(Path("out/report.html"), script, tmp_path), strict=True)
    assert exact == pytest.approx(list(expected), rel=1e-6)
    assert shown == pytest.approx(list(expected), rel=1e-3)


def test_users_names_stay_text_in_pages_plots_and_csv(tmp_path):
    network = echelon.Network({name: rq(2, 5, demand_rate=1, lost_sale_cost=9) for name in NAMES})
    factors = {
        "$y_{<b>$": {"target": "*.reorder_point", "low": 1, "high": 4},
        "=Q": {"target": "*.order_quantity", "low": 4, "high": 9},
    }
    study = echelon.Study(
        network,
        run={"horizon": 200},
        factors=factors,
        optimize={"budget": 30},
        surrogate={"fresh_points": 5},
    )
    run = echelon.run_study(study, tmp_path)
    path = echelon.write_report(run, tmp_path / "page.html", title=NAMES[0], command=NAMES[0])
    page = path.read_text(encoding="utf-8")
    assert NAMES[0] not in page + run._repr_html_() and "<b>" not in page
    assert all(html.escape(name) in page for name in NAMES)
    trace = echelon.trace(study, horizon=20)
    comparison = echelon.compare(dict.fromkeys(NAMES[1:3], study))
    for result in (trace, comparison):
        for draw in plots_of(result).values():
            render(draw(), io.BytesIO())
    header = (tmp_path / "runs.csv").read_text(encoding="utf-8-sig").splitlines()[0].split(",")
    assert "'=Q" in header and not any(cell.startswith("=") for cell in header)


@pytest.mark.parametrize(
    "command", [["simulate"], ["optimize", "--budget", "50"], ["validate"]], ids=lambda c: c[0]
)
def test_a_page_opens_with_the_answer_and_ends_with_how_to_repeat_it(cli, command):
    echelon.save_study(small_study(), "study.toml")
    answer = cli(*command, "study.toml", "--seed", 7, "--report", "page.html").out.splitlines()[0]
    page = html.unescape(Path("page.html").read_text(encoding="utf-8"))
    assert f'<p class="answer">{answer}</p>' in page
    footer = page.partition("<footer>")[2]
    assert "Seed 7" in footer
    assert f"echelon {echelon.__version__}" in footer
    assert "--seed 7 --report page.html" in footer
    assert not re.search(r'(src|href)="(?!data:)', page)


def test_a_missed_target_is_never_among_the_folded_warnings(tmp_path):
    capped = rq(2, 5, demand_rate=2, lost_sale_cost=9, review_period=5, max_order=5)
    study = echelon.Study(echelon.Network({"shop": capped}), run={"horizon": 200})
    best = echelon.optimize(study, min_fill_rate=0.99, budget=20)
    assert not best.feasible  # five units in five days cannot serve two a day
    crowded = replace(best, warnings=(Remark("aside"), "one", "two", "three", *best.warnings))
    page = echelon.write_report(crowded, tmp_path / "page.html").read_text(encoding="utf-8")
    unfolded, _, folded = page.partition("<details>")
    assert unfolded.index("meets min_fill_rate = 0.99") < unfolded.index("<li>three")
    assert "<li>aside" in folded

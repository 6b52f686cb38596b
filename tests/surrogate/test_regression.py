import json
import subprocess
import sys
from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from echelon.errors import InputError
from echelon.files.output.json_text import to_json
from echelon.model.experiment.coding import Coding
from echelon.model.experiment.fitting import METHODS, SurrogateSettings
from echelon.surrogate.regression.comparison import compare_methods
from echelon.surrogate.regression.fit import fit_regression
from echelon.surrogate.storage import load_surrogate
from tests.support import small_study


def grid(formula, levels=(-1, -0.5, 0, 0.5, 1), noise=0.0):
    table = pd.DataFrame(product(levels, repeat=2), columns=["a", "b"], dtype=float)
    return table.assign(
        y=formula(table.a, table.b) + np.random.default_rng(1).normal(0, noise, len(table))
    )


def fit(table, factors=None, fresh=None, block=None, **fields):
    settings = SurrogateSettings(response="y", **fields)
    return fit_regression(table, settings, factors=factors, fresh=fresh, block=block)


def warned(result, text):
    return any(text in warning for warning in result.warnings)


@pytest.mark.parametrize("method", METHODS)
def test_collinear_terms_are_reported_and_the_fit_goes_on(method):
    table = grid(lambda a, b: 1 + 2 * a + b, levels=(-1, 1, -1, 1), noise=0.01).assign(
        c=lambda t: 2 * t.a
    )
    result = fit(table, method=method)
    assert (
        result.aliases["c"] == ("a",) and result.aliases["a^2"] == ("const",) and result.rank == 4
    )
    assert result.coefficients["a"] == approx(2, abs=0.01) and "c" not in result.terms
    assert warned(result, "may stand for their aliases: a")
    assert warned(result, "cannot start from the full model") == (method == "backward")


@pytest.mark.parametrize("method", METHODS[:-1])
def test_hierarchy_is_kept_when_asked_for(method):
    table = grid(lambda a, b: -3 * a + b + 2 * a * b)
    present = set()
    for step in fit(table, method=method, hierarchy=True).steps:
        present.add(step.term)
        assert step.action == "remove" or step.term != "a*b" or {"a", "b"} <= present
    table = grid(lambda a, b: 2 * a * b)
    assert fit(table, method=method).terms == ("a*b",)
    assert fit(table, method=method, hierarchy=True).terms == ("a", "b", "a*b")


@pytest.mark.parametrize("criterion", ["p-value", "aic", "aicc", "bic"])
@pytest.mark.parametrize("method", METHODS[:-1])
def test_an_exact_fit_recovers_the_formula_and_adds_nothing(method, criterion):
    table = grid(lambda a, b: 5 + 2 * a - 3 * b + 0.5 * a * b + b**2, levels=(10, 12, 15, 20))
    result = fit(table, method=method, criterion=criterion)
    assert result.coefficients == approx({"const": 5, "a": 2, "b": -3, "a*b": 0.5, "b^2": 1})
    assert warned(result, "exactly")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("criterion", ["p-value", "aicc"])
def test_degenerate_tables_fit_save_and_load(method, criterion, tmp_path):
    tables = [grid(np.add).assign(y=level) for level in (0, 0.1)]
    tables += [
        grid(lambda a, b: a, (0, 1), noise=1),
        grid(lambda a, b: a, noise=1).iloc[[0, 7, 23]],
    ]
    for index, table in enumerate(tables):
        result = fit(table, fresh=table, method=method, criterion=criterion, transform="auto")
        assert warned(result, "nothing to explain") == (index < 2)
        result.save(tmp_path)
        assert repr(load_surrogate(tmp_path)) == repr(result)


@pytest.mark.parametrize(
    ("name", "undo"), [("none", np.array), ("log", np.exp), ("reciprocal", np.reciprocal)]
)
def test_auto_finds_the_scale_on_which_the_response_is_quadratic(name, undo):
    table = grid(lambda a, b: 3 + a + b * b, noise=0.01)
    assert fit(table.assign(y=undo(table.y)), transform="auto").transform == name


def test_the_error_on_fresh_points_leads_the_report():
    table = grid(lambda a, b: 10 + a)
    result = fit(table, fresh=table.assign(y=table.y * 1.25))
    assert (result.fresh.mean_error, result.fresh.p95_error, result.fresh.coverage) == approx(
        (0.2, 0.2, 0)
    )
    assert result.summary()[0].startswith("On 25 fresh points the surrogate misses y by 20.0%")
    assert warned(result, "hold only 0%")
    assert fit(table).summary()[0].startswith("Predicted R²")


def test_predictions_round_flag_and_say_where_there_is_none():
    factors = [Coding("a", -1, 1, whole=True), Coding("b", -1, 1)]
    result = fit(grid(lambda a, b: 1 / (2 + a)), factors, transform="reciprocal")
    frame = result.predict({"a": [0.9, "-3"], "b": [0, 0], "y": [7, 8]})
    assert list(frame) == ["a", "b", "y_observed", "y", "y_low", "y_high", "outside_box"]
    assert frame.y.tolist() == approx([1 / 3, np.nan], nan_ok=True)
    assert frame.outside_box.tolist() == [False, True]
    assert result.values(np.array([[0, 0], [-3, 0]])) == approx([0.5, np.inf])
    assert result.predict(frame[:0]).empty
    with pytest.raises(InputError, match="no column 'b'"):
        result.predict({"a": 1})
    with pytest.raises(InputError, match="row 2, column 'b': must be a finite number, not 'x'"):
        result.predict({"a": [1, 1], "b": [0, "x"]})


@pytest.mark.parametrize(
    ("formula", "transform", "kind"),
    [
        (lambda a, b: a * a + b * b, "none", "minimum"),
        (lambda a, b: 1 / (5 - a * a - b * b), "reciprocal", "minimum"),
        (lambda a, b: a * b, "none", "saddle"),
        (lambda a, b: (a - b) ** 2, "none", "ridge"),
    ],
)
def test_canonical_kinds(formula, transform, kind):
    result = fit(grid(formula), transform=transform)
    assert result.canonical.kind == kind and warned(result, "ridge") == (kind == "ridge")
    assert result.canonical.stationary_point == approx({"a": 0, "b": 0})


def test_a_rising_ridge_has_no_stationary_point_and_ranking_is_by_variance():
    result = fit(grid(lambda a, b: a * a + b))
    assert result.canonical.stationary_point is None
    # On [−1, 1] the variance of x is 15/45, and that of x² is 4/45.
    assert list(result.ranking.items()) == [("b", approx(15 / 19)), ("a", approx(4 / 19))]


def test_an_untidy_table_is_fitted_and_what_was_left_out_is_named():
    table = (
        grid(lambda a, b: 1 + a)
        .astype(str)
        .assign(who="me", same=3, day=pd.Timestamp("2020-01-01"))
    )
    table.loc[[2, 5], "b"] = ["", "n/a"]
    result = fit(table)
    assert result.coefficients == approx({"const": 1, "a": 1})
    assert (
        warned(result, "who, day")
        and warned(result, "never change: same")
        and warned(result, "2 of 25")
    )


@pytest.mark.parametrize(
    ("change", "fields", "message"),
    [
        (lambda t: t[:2], {}, "at least 3 complete rows"),
        (lambda t: t[:0], {}, "at least 3 complete rows"),
        (lambda t: t, {"transform": "log"}, "above 0, but it is -1 in row 1"),
        (lambda t: t.rename(columns={"y": "Y"}), {}, "did you mean 'Y'"),
        (lambda t: t[["y"]], {}, "nothing to fit"),
        (lambda t: t.rename(columns={"a": "const"}), {}, "rename the factor"),
        (lambda t: t.assign(a=["1o", *t.a[1:]]), {}, "row 1, column 'a'"),
        (lambda t: t.assign(run=range(25)), {"block": "run"}, "25 blocks in 25 rows"),
        (lambda t: t, {"alpha_enter": 0.2, "alpha_remove": 0.1}, "at most alpha_remove"),
    ],
)
def test_bad_input_names_the_cause(change, fields, message):
    with pytest.raises(InputError, match=message):
        fit(change(grid(lambda a, b: a)), **fields)


def test_one_alpha_follows_the_other_and_unused_settings_are_named():
    assert SurrogateSettings(alpha_remove=0.01).alpha_enter == 0.01
    assert SurrogateSettings(alpha_enter=0.2).replace(alpha_enter=0.3).alpha_remove == 0.3
    assert warned(
        fit(grid(np.add), criterion="bic", alpha_enter=0.1), "alpha_enter = 0.1 has no effect"
    )


def test_methods_are_compared_on_the_same_fresh_points():
    table, fresh = (
        grid(lambda a, b: 5 + a * b, levels, 0.1) for levels in [(-1, 0, 0.5, 1), (-0.7, 0.2, 0.9)]
    )
    comparison = compare_methods(table, SurrogateSettings(response="y"), fresh=fresh)
    errors = comparison.to_frame().set_index("method").mean_error
    assert errors.to_dict() == {
        method: fit(table, fresh=fresh, method=method).fresh.mean_error for method in METHODS
    }
    assert errors[comparison.best] == approx(errors.min())
    assert "same 9 fresh points" in repr(comparison) and to_json(comparison.to_dict())


@pytest.fixture
def saved(chemreact, tmp_path):
    settings = SurrogateSettings(response="Yield", transform="log")
    factors = {"Time": "shop.lead_time", "Temp": "shop.demand_rate"}
    study = small_study(
        factors={name: {"target": at, "low": 1, "high": 2} for name, at in factors.items()}
    ).to_dict()
    result = fit_regression(
        chemreact, settings, block="Block", fresh=chemreact, study=study, notes=["Hi"]
    )
    result.save(tmp_path)
    return result, tmp_path / "surrogate.json"


def test_a_saved_surrogate_loads_whole_without_statsmodels(saved, chemreact):
    result, path = saved
    loaded = load_surrogate(path)
    assert loaded.to_dict() == result.to_dict() and loaded.details() == result.details()
    assert list(loaded.study["factors"]) == ["Time", "Temp"] and loaded.warnings[0] == "Hi"
    pd.testing.assert_frame_equal(loaded.predict(chemreact), result.predict(chemreact))
    script = "import sys, echelon; echelon.load_surrogate(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script, path], text=True).split()
    assert "statsmodels" not in modules


def test_a_damaged_or_newer_file_is_refused(saved):
    _, path = saved
    document = json.loads(path.read_text())
    for text, message in [
        ("{", "not valid JSON"),
        ("[]", "format_version"),
        (json.dumps(document | {"format_version": 3}), "newer echelon"),
        (json.dumps(document | {"model": "spline"}), "'spline'"),
        (json.dumps(document | {"polynomial": None}), "damaged"),
        (json.dumps(document | {"factors": document["factors"][:1]}), "damaged"),
        (json.dumps(document | {"fitted": {}}), "damaged"),
    ]:
        path.write_text(text)
        with pytest.raises(InputError, match=message):
            load_surrogate(path)
    with pytest.raises(InputError, match="no such file"):
        load_surrogate(path.with_name("other.json"))

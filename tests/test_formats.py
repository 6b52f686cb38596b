"""Files that a released version stored.

Never regenerate a sample: add a folder for each new format version.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import echelon

FORMATS = Path(__file__).with_name("formats")
SAMPLES = sorted(FORMATS.glob("version-*"))
each_sample = pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)


@each_sample
def test_a_study_file_opens_whole(sample):
    study = echelon.load_study(sample / "study.toml")
    assert study.network["shop"].lead_time.moments() == (1.5, 0.25)
    assert (study.network["depot"].shipping, study.run.seed, study.optimize.min_fill_rate) == (
        "partial",
        3,
        0.5,
    )
    assert (list(study.factors), study.design.points, study.surrogate.transform) == (
        ["R", "L"],
        14,
        "log",
    )


@each_sample
def test_a_store_gives_back_its_runs_without_simulating(sample, tmp_path):
    shutil.copy(sample / "results.sqlite", tmp_path)
    assert echelon.load_campaign(tmp_path).simulated == 0
    stored, rebuilt = (pd.read_csv(folder / "runs.csv") for folder in (sample, tmp_path))
    pd.testing.assert_frame_equal(rebuilt[stored.columns], stored)
    assert echelon.run_campaign(sample / "study.toml", tmp_path).simulated == 0


@each_sample
@pytest.mark.parametrize("name", ["surrogate.json", "surrogate-auto.json"])
def test_a_surrogate_predicts_what_it_did(sample, name):
    surrogate, runs = echelon.load_surrogate(sample / name), pd.read_csv(sample / "runs.csv")
    fitted = json.loads((sample / name).read_text(encoding="utf-8"))["fitted"]
    assert list(surrogate.predict(runs[["R", "L"]])["total_cost"]) == pytest.approx(
        fitted, rel=1e-7
    )
    assert "fresh points" in repr(surrogate)


@each_sample
@pytest.mark.parametrize("model", ["quadratic", "auto"])
def test_a_store_can_be_fitted_again(sample, tmp_path, model):
    name = "surrogate.json" if model == "quadratic" else "surrogate-auto.json"
    shutil.copy(sample / "results.sqlite", tmp_path)
    before = echelon.load_surrogate(sample / name)
    again = echelon.fit_surrogate(tmp_path, model=model)
    assert list(again.observed) == pytest.approx(list(before.observed))
    assert again.fresh.count == before.fresh.count
    if model == "quadratic":
        assert list(again.fitted) == pytest.approx(list(before.fitted))
        assert again.fresh_error == pytest.approx(before.fresh_error)


def test_added_points_and_neural_nets_come_back(tmp_path):
    """The sample's nets are far smaller than real ones."""
    sample = FORMATS / "surrogate-version-2"
    shutil.copy(sample / "results.sqlite", tmp_path)
    campaign = echelon.load_campaign(tmp_path)
    assert (campaign.points, campaign.added_points, campaign.simulated) == (34, 20, 0)
    stored = pd.read_csv(sample / "runs.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "runs.csv")[stored.columns], stored)
    surrogate = echelon.load_surrogate(sample)
    assert any(part.neural_share for part in surrogate.parts) and surrogate.target.rounds == 1
    predicted = surrogate.predict(stored[["R", "L"]])["total_cost"]
    assert list(predicted) == pytest.approx(list(surrogate.fitted), rel=1e-7)

"""How far each kind of surrogate is from fresh simulations.

`python -m analysis.surrogate_accuracy FOLDER` keeps the campaigns there for reuse. Names after the
folder, such as `targets`, choose among the tables.
"""

import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import echelon
from analysis.pages import EXPERIMENTS, image_path, machine, table, update, yes_or_no
from echelon.campaign.further_runs import fresh_runs
from echelon.campaign.rows import usable
from echelon.display import number, percent
from echelon.simulation.running.options import Compute
from echelon.surrogate.auto.target_warnings import where
from echelon.workflow.campaign_job import CampaignJob

PAGE = "results/surrogates.md"
POINTS = 1000
FRESH_POINTS = 300
CASES = (("two-echelon-auto", 1), ("two-echelon-auto", 2), ("three-echelon", 1))
"""A study in experiments/, and a seed."""
MODELS = {
    "auto": {"model": "auto"},
    "stepwise quadratic": {"model": "quadratic", "transform": "auto"},
}
DESIGNS = {
    "Central composite": {"type": "central-composite"},
    "Central composite, resolution III": {"type": "central-composite", "resolution": 3},
    "Central composite, inscribed": {"type": "central-composite", "axial": "inscribed"},
    "Box-Behnken": {"type": "box-behnken"},
    "Factorial, resolution IV": {"type": "factorial", "resolution": 4},
    "Factorial, 2 levels": {"type": "factorial"},
    "Factorial, 3 levels": {"type": "factorial", "levels": 3},
    "Space-filling, few": {"type": "space-filling", "points": 16},
    "Space-filling": {"type": "space-filling", "points": 100},
}
FIRST_POINTS = 200
REPLICATIONS = 4
TARGET_ERROR = 0.008
MAX_POINTS = {"two-echelon-auto": 5000, "three-echelon": 5000, "fresh-food": 1600}
"""By study. A point of the last takes ten times as long as one of the first."""
FURTHER_SEED = 1001
"""That of the further points, which no step of a fit has seen."""
FOOD_FACTORS = {
    "S_depot": {"target": "depot.order_up_to", "low": 60, "high": 130},
    "S_city": {"target": "city.order_up_to", "low": 30, "high": 65},
    "S_suburb": {"target": "suburb.order_up_to", "low": 10, "high": 28},
    "S_village": {"target": "village.order_up_to", "low": 1, "high": 10},
    "life": {"target": "depot.shelf_life", "low": 6, "high": 12},
    "city_demand": {"target": "city.demand_rate", "low": 14, "high": 22},
}
"""The fresh-food study has none of its own."""


def target_row(name: str, out: Path) -> tuple[list[object], str]:
    """Fit a study to the target, test it on further points, and say where its error lies."""
    study = echelon.load_study(EXPERIMENTS / f"{name}.toml")
    design = {"type": "space-filling", "points": FIRST_POINTS}
    study = study.replace(factors=study.factors or FOOD_FACTORS, design=design)
    study = study.with_run(replications=REPLICATIONS)
    campaign = echelon.run_campaign(study, out, jobs=1)
    fit = echelon.fit_surrogate(
        campaign, target_error=TARGET_ERROR, max_points=MAX_POINTS[name], jobs=1
    )
    elsewhere = replace(campaign, timing=campaign.timing._replace(seed=FURTHER_SEED), out=None)
    further = fit.tested_on(usable(fresh_runs(elsewhere, FRESH_POINTS, Compute(jobs=1)))).fresh
    target = fit.target
    own = [target.check_errors[0], target.noise, fit.fresh.mean_error]
    row = [name, f"{target.points[-1]:,}", *(percent(error, 2) for error in own)]
    row += [yes_or_no(target.met), percent(further.mean_error, 2), percent(further.p95_error)]
    if name == "two-echelon-auto":
        echelon.plot(fit, "rounds").savefig(image_path("surrogate-rounds"), dpi=110)
    return [*row, percent(further.coverage)], f"- `{name}`: {where(target.region)}"


def targets(folder: Path) -> None:
    """Write what a target error leads to."""
    results = [target_row(name, folder / f"{name}-target") for name in MAX_POINTS]
    rows, regions = zip(*results, strict=True)
    columns = ["Study", "Points", f"Error at {FIRST_POINTS}", "Noise", "Fresh points", "Met"]
    columns += ["Further points", "Their 95th percentile", "Their coverage"]
    update(PAGE, "targets", table(columns, rows), "\n".join(regions))


def accuracy(folder: Path) -> None:
    """Write each model's error on a large campaign, and how well stalls are foreseen."""
    rows = []
    stalls = []
    for name, seed in CASES:
        study = echelon.load_study(EXPERIMENTS / f"{name}.toml").with_part("design", points=POINTS)
        campaign = echelon.run_campaign(study, folder / f"{name}-{seed}", seed=seed, jobs=1)
        for model, settings in MODELS.items():
            job = CampaignJob(campaign, settings | {"fresh_points": FRESH_POINTS}, Compute(jobs=1))
            started = time.process_time()
            fit = job.fit()
            seconds = f"{time.process_time() - started:.0f}"
            shares = map(percent, (fit.fresh.mean_error, fit.fresh.p95_error, fit.fresh.coverage))
            rows.append([name, seed, model, *shares, seconds])
        flagged = fit.predict(campaign.runs)["may_stall"]
        both = flagged & campaign.runs["stalled"]
        stalls.append([name, seed, campaign.stalled, flagged.sum(), both.sum()])
    columns = ["Study", "Seed", "Model"]
    columns += ["Mean error", "95th percentile", "Coverage", "Fit, CPU seconds"]
    update(PAGE, "accuracy", table(columns, rows), machine())
    update(PAGE, "stalls", table(["Study", "Seed", "Stalled", "Flagged", "Both"], stalls))


def one_at_a_time(study: echelon.Study, path: Path) -> dict[str, str]:
    """A table design: the centre, and each factor alone at its two ends."""
    factors = study.space.codings
    centre = {}
    for factor in factors:
        centre[factor.name] = round(factor.centre) if factor.whole else factor.centre
    points = [centre]
    for factor in factors:
        points.append(centre | {factor.name: factor.low})
        points.append(centre | {factor.name: factor.high})
    pd.DataFrame(points).to_csv(path, index=False)
    return {"type": "table", "file": str(path)}


def design_row(label: str, study: echelon.Study, out: Path) -> list[object]:
    """Run the study's design, and give the errors of both models that are fitted to it."""
    campaign = echelon.run_campaign(study, out, jobs=1)
    fit = partial(echelon.fit_surrogate, campaign, fresh_points=FRESH_POINTS, jobs=1)
    auto = fit(**MODELS["auto"])
    quadratic = fit(**MODELS["stepwise quadratic"])
    fresh = auto.fresh
    shares = (fresh.mean_error, fresh.p95_error, auto.cross_validated_error, fresh.coverage)
    return [label, campaign.points, *map(percent, shares), percent(quadratic.fresh.mean_error)]


def designs(folder: Path) -> None:
    """Write the error that each kind of design leads to."""
    paper = echelon.load_study(EXPERIMENTS / "two-echelon.toml")
    rows = [design_row("The paper's central composite", paper, folder / "two-echelon")]
    study = echelon.load_study(EXPERIMENTS / "three-echelon.toml")
    own = {"Table: one factor at a time": one_at_a_time(study, folder / "one-at-a-time.csv")}
    for label, design in (DESIGNS | own).items():
        changed = echelon.Study.from_dict(study.to_dict() | {"design": design})
        rows.append(design_row(label, changed, folder / "three-echelon-designs"))
    of_auto = ["Mean error", "95th percentile", "Cross-validation", "Coverage"]
    update(PAGE, "designs", table(["Design", "Points", *of_auto, "Quadratic's mean error"], rows))


def methods(folder: Path) -> None:
    """Write the error of each way to choose terms, on the paper's campaign."""
    paper = EXPERIMENTS / "two-echelon.toml"
    campaign = echelon.run_campaign(paper, folder / "two-echelon", jobs=1)
    comparison = echelon.compare_methods(campaign, fresh_points=FRESH_POINTS, jobs=1)
    rows = []
    for method, fit in comparison.fits.items():
        fresh = fit.fresh
        errors = [percent(fresh.mean_error), percent(fresh.p95_error)]
        rows.append([method, len(fit.terms), number(fit.r_squared, 3), *errors, fresh.undefined])
    columns = ["Method", "Terms", "R²", "Mean error", "95th percentile", "No prediction"]
    update(PAGE, "methods", table(columns, rows))


def main() -> None:
    """Write the tables of docs/results/surrogates.md."""
    with TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if len(sys.argv) > 1 else scratch)
        for write in (targets, accuracy, designs, methods):
            if write.__name__ in sys.argv[2:] or not sys.argv[2:]:
                write(folder)


if __name__ == "__main__":
    main()

"""How far each kind of surrogate is from fresh simulations. A folder as argument keeps the campaigns for reuse."""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import echelon
from analysis.pages import EXPERIMENTS, machine, table, update
from echelon.display import number, percent
from echelon.workflow.fitting import FitJob

PAGE = "results/surrogates.md"
POINTS, FRESH_POINTS = 1000, 300
CASES = (("two-echelon-auto", 1), ("two-echelon-auto", 2), ("three-echelon", 1))
MODELS = {"auto": {"model": "auto"}, "stepwise quadratic": {"model": "quadratic", "transform": "auto"}}


def accuracy(folder: Path) -> None:
    rows, stalls = [], []
    for name, seed in CASES:
        study = echelon.load_study(EXPERIMENTS / f"{name}.toml").with_part("design", points=POINTS)
        campaign = echelon.run_campaign(study, folder / f"{name}-{seed}", seed=seed, jobs=1)
        for model, settings in MODELS.items():
            job = FitJob(campaign, settings | {"fresh_points": FRESH_POINTS}, None, 1, None, None)
            started = time.process_time()
            fit = job.fit()
            seconds = f"{time.process_time() - started:.0f}"
            shares = map(percent, (fit.fresh.mean_error, fit.fresh.p95_error, fit.fresh.coverage))
            rows.append([name, seed, model, *shares, seconds])
        flagged = fit.predict(campaign.runs)["may_stall"]
        stalls.append([name, seed, campaign.stalled, flagged.sum(), (flagged & campaign.runs["stalled"]).sum()])
    columns = ["Study", "Seed", "Model", "Mean error", "95th percentile", "Coverage", "Fit, CPU seconds"]
    update(PAGE, "accuracy", table(columns, rows), machine())
    update(PAGE, "stalls", table(["Study", "Seed", "Stalled", "Flagged", "Both"], stalls))


def methods(folder: Path) -> None:
    campaign = echelon.run_campaign(EXPERIMENTS / "two-echelon.toml", folder / "two-echelon", jobs=1)
    rows = []
    for method, fit in echelon.compare_methods(campaign, fresh_points=FRESH_POINTS, jobs=1).fits.items():
        errors = map(percent, (fit.fresh.mean_error, fit.fresh.p95_error))
        rows.append([method, len(fit.terms), number(fit.r_squared, 3), *errors, fit.fresh.undefined])
    update(PAGE, "methods", table(["Method", "Terms", "R²", "Mean error", "95th percentile", "No prediction"], rows))


def main() -> None:
    with TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if len(sys.argv) > 1 else scratch)
        accuracy(folder)
        methods(folder)


if __name__ == "__main__":
    main()

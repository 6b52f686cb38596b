"""Seifbarghy, Amiri and Heydari's figures beside ours."""

import math

import numpy as np
import pandas as pd

import echelon
from analysis.pages import EXPERIMENTS, table, update
from echelon.campaign.further_runs import fresh_runs
from echelon.campaign.rows import usable
from echelon.simulation.running.options import Compute

PAGE = "results/two-echelon-paper.md"
FRESH_POINTS = 300
PRINTED = {
    "const": 0.01591,
    "Q": -0.00146,
    "Qw": -0.00178,
    "Rw": -0.00413,
    "P": -0.00556,
    "R4^2": -0.00168,
    "Rw*Qw": 0.00086841,
    "Qw*P": 0.00172,
    "R1*R2": -0.00241,
    "lambda1*R1": 0.00083077,
    "lambda1*R2": -0.00163,
    "lambda2*R3": 0.00081603,
    "Rw*P": 0.00505,
}
"""The paper's equation for the reciprocal of the cost, in coded factors."""


def _factors_of(term: str) -> list[str]:
    if term == "const":
        return []
    if term.endswith("^2"):
        return [term.removesuffix("^2")] * 2
    return term.split("*")


def printed_cost(study: echelon.Study, points: pd.DataFrame) -> np.ndarray:
    """What the paper's equation predicts at each point."""
    coded = {}
    for factor in study.space.codings:
        coded[factor.name] = factor.encode(points[factor.name].to_numpy(float))
    reciprocal = np.zeros(len(points))
    for term, coefficient in PRINTED.items():
        values = [coded[name] for name in _factors_of(term)]
        reciprocal += math.prod(values, start=coefficient)
    return 1 / reciprocal


def _fit_rows(study: echelon.Study, run: echelon.StudyRun) -> list[list[object]]:
    stepwise = run.fit.to_dict()
    genetic = echelon.fit_surrogate(run.campaign, method="genetic").to_dict()
    fresh = usable(fresh_runs(run.campaign, FRESH_POINTS, Compute()))
    printed_error = np.mean(np.abs(printed_cost(study, fresh) / fresh["total_cost"] - 1))
    theirs = f"{printed_error:.1%} on {FRESH_POINTS} fresh points"
    ours = f"{stepwise['fresh_error']['mean_error']:.1%} on the same"
    return [
        ["Terms chosen by stepwise selection", 12, len(stepwise["terms"])],
        ["R²", 0.88, f"{stepwise['r_squared']:.3f}"],
        ["F", 48.52, f"{stepwise['anova'][0]['f']:.1f}"],
        ["R² with terms chosen by a genetic algorithm", 0.73, f"{genetic['r_squared']:.3f}"],
        ["Mean error in cost of the printed equation", "20%", theirs],
        ["Mean error in cost of our stepwise equation", "", ours],
    ]


def _policy_rows(study: echelon.Study, run: echelon.StudyRun) -> list[list[object]]:
    assert run.predicted and run.confirmed
    printed_policy = {name: study.space.current_values(name)[0] for name in study.factors}
    (predicted,) = printed_cost(study, pd.DataFrame([printed_policy]))
    simulated = echelon.simulate(study, replications=200).total_cost
    return [
        ["The printed equation at the printed policy", 23.71, f"{predicted:.2f}"],
        ["The printed policy, simulated", 22.434, simulated],
        ["Our equation's best policy, predicted", "", f"{run.predicted.total_cost:.2f}"],
        ["The same, simulated", "", run.confirmed.total_cost],
        ["The best policy found by search", "", run.optimum.total_cost],
    ]


def _equation_rows(run: echelon.StudyRun) -> list[list[object]]:
    ours = run.fit.to_dict()["coded_coefficients"]
    rows = []
    for term in PRINTED | ours:
        coefficient = f"{ours[term]:.5f}" if term in ours else ""
        rows.append([f"`{term}`", PRINTED.get(term, ""), coefficient])
    return rows


def main() -> None:
    """Write the tables of docs/results/two-echelon-paper.md."""
    study = echelon.load_study(EXPERIMENTS / "two-echelon.toml")
    study = study.with_part("surrogate", fresh_points=FRESH_POINTS, slider_points=0)
    run = echelon.run_study(study)

    figures = table(["", "Printed", "echelon"], _fit_rows(study, run) + _policy_rows(study, run))
    policy = ", ".join(f"{name} = {value}" for name, value in run.optimum.factors.items())
    update(PAGE, "figures", figures, f"The search's policy is {policy}.")
    update(PAGE, "equation", table(["Term", "Printed", "echelon"], _equation_rows(run)))


if __name__ == "__main__":
    main()

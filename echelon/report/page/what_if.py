"""The data behind a report's sliders. what_if.js predicts from it, as `Surrogate.predict` does."""

from dataclasses import asdict
from typing import Any

from echelon.errors import listed
from echelon.files.output.json_text import plain
from echelon.model.experiment.coding import Coding
from echelon.model.study import Study
from echelon.report.page.stall_risk import stall_data
from echelon.report.prose.study_run import about_sliders
from echelon.surrogate.auto.result import AutoSurrogate
from echelon.surrogate.base import Surrogate
from echelon.surrogate.regression.result import Regression
from echelon.workflow.running import StudyRun, best_point

_MOST_TARGETS_NAMED = 2
"""More would crowd the sliders."""


def panel_data(result: object) -> dict[str, Any] | None:
    """What the sliders need, as plain JSON values, or None if the result has no surrogate."""
    match result:
        case StudyRun():
            fit = result.sliders.surrogate if result.sliders else result.fit
            start = best_point(result.campaign.study, result.optimum)
            return _panel(fit, start, about_sliders(result))
        case Surrogate():
            accuracy = result.fresh.sentence(result.response) if result.fresh else ""
            return _panel(result, {}, accuracy)
    return None


def _panel(fit: Surrogate, start: dict[str, float], accuracy: str) -> dict[str, Any]:
    study = Study.from_dict(fit.study) if fit.study else None
    panel = {
        "response": fit.response,
        "factors": [_slider(factor, start, study) for factor in fit.factors],
        "model": _model(fit),
        "network": stall_data(study) if study else None,
        "accuracy": accuracy,
    }
    return plain(panel)


def _slider(factor: Coding, start: dict[str, float], study: Study | None) -> dict[str, Any]:
    """`sets` names the fields behind a factor, whose own name may be a mere letter."""
    targets = study.factors[factor.name].target if study else ()
    pack = study.space.pack_of(factor.name) if study else 1
    return asdict(factor) | {
        "start": start.get(factor.name, factor.centre),
        "step": pack if factor.whole else "any",
        "sets": listed(targets, _MOST_TARGETS_NAMED),
    }


def _model(fit: Surrogate) -> dict[str, Any]:
    if isinstance(fit, Regression):
        return {
            "transform": fit.transform,
            "terms": fit.polynomial.terms,
            "estimates": fit.polynomial.estimates,
            "covariance": fit.polynomial.covariance,
            "variance": fit.polynomial.variance,
            "t_quantile": fit.polynomial.t_quantile,
        }
    assert isinstance(fit, AutoSurrogate)
    parts = []
    for part in fit.parts:
        own = {"price": part.price, "root": part.root, "deviation": part.deviation}
        parts.append(own | {"neural_share": part.neural_share} | asdict(part.surface))
    return {
        "derived": list(fit.derived.items()),
        "points": fit.points,
        "parts": parts,
        "ensemble": asdict(fit.ensemble) if fit.ensemble else None,
        "offset": fit.offset,
        "bounds": fit.bounds,
        "interval_multiplier": fit.interval_multiplier,
        "interval_noise": fit.interval_noise,
    }

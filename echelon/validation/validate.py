"""`validate`: whether a formula can be trusted, in general or for one network."""

from __future__ import annotations

from numbers import Real
from pathlib import Path
from typing import Any, Unpack

from echelon.errors import InputError
from echelon.files.studies import FilePath, StudyLike, as_study
from echelon.model.settings import RunSettings
from echelon.model.study import Study
from echelon.simulation.running.options import Compute, RunOptions, run_settings, takes
from echelon.validation.bench import Bench
from echelon.validation.formula.formulas import FormulaLike
from echelon.validation.formula.mapping import map_formula
from echelon.validation.matching import Matching
from echelon.validation.result import Validation
from echelon.validation.suite import approximate_checks, exact_checks

_REPLICATIONS = 20
"""Unless another number is asked for. With few, the strict level of a verdict lets much pass."""


@takes(RunOptions)
def validate(
    study: StudyLike | None = None,
    *,
    model: FormulaLike | None = None,
    exact: bool | None = None,
    tolerance: float | None = None,
    out: FilePath | None = None,
    **options: Unpack[RunOptions],
) -> Validation:
    """Set the analytic models, or a formula of your own, beside simulation.

    An exact model passes or fails. An approximate one gets its error, and its regret: what its
    best policy costs over the best that simulation finds nearby.

    Parameters
    ----------
    study
        A study, a network or the path of either, whose locations get every model that applies to
        them. By default, the built-in cases, which cover all the models.
    model
        One formula, to check at every point of the study's design: a function, "file.py:name" or
        the name of a built-in model. A function takes a `Network`. It returns the cost per unit
        of time, or a mapping of measures such as "cost", "fill_rate" and "shop.on_hand".
    exact
        Whether `model` must pass or fail. By default, only an exact built-in model must, unless
        it is given a `tolerance`.
    tolerance
        The error within which an approximate `model` is said to hold. By default, 0.05.
    out
        A folder for the checks of `model` and their simulations, which a later call reuses.
    **options

    Returns
    -------
    Validation
        The checks, and why each other model does not apply. With `model` it is a
        `FormulaValidation`, which adds the bias, what drives the error, where the formula holds,
        and the regret of following it.

    Examples
    --------
    With a mean of one unit on order and room for two, Erlang's formula leaves 1.2 on the shelf.

    >>> import echelon
    >>> shop = {"policy": "base-stock", "order_up_to": 2, "lead_time": 1, "demand_rate": 1}
    >>> network = echelon.Network({"shop": shop | {"holding_cost": 1}})
    >>> check = echelon.validate(network, jobs=1).checks[0]
    >>> check.model, check.exact, round(check.analytic, 6)
    ('erlang-loss', True, 1.2)
    >>> echelon.validate(network, model=lambda network: 1.3, exact=True, jobs=1).passed
    False
    """
    loaded = None if study is None else as_study(study)
    of_study = {} if loaded is None else loaded.run.given()
    run = RunSettings.parse({"replications": _REPLICATIONS} | of_study | run_settings(options))
    if run.replications < 2:
        raise InputError(
            "replications: a validation needs at least 2, to know the simulation's noise"
        )
    compute = Compute.of(options)
    if model is not None:
        if loaded is None:
            raise InputError("model: needs a study or a network to be checked on; name one")
        _check_claims(exact, tolerance)
        folder = None if out is None else Path(out)
        return map_formula(loaded.replace(run=run), model, exact, tolerance, folder, compute)
    for name, value in {"exact": exact or None, "tolerance": tolerance, "out": out}.items():
        if value is not None:
            raise InputError(f"{name}: applies only to one formula; give a model, or leave it out")
    bench = Bench(run, compute)
    return _of_built_in_cases(bench) if loaded is None else _of_study(loaded, bench)


def _check_claims(exact: Any, tolerance: Any) -> None:
    if exact not in (None, True, False):
        raise InputError(f"exact: must be True or False, not {exact!r}")
    if tolerance is None:
        return
    if not isinstance(tolerance, Real) or not 0 < float(tolerance) < 1:
        raise InputError(f"tolerance: must be a share, such as 0.05 for 5%, not {tolerance!r}")
    if exact:
        raise InputError("tolerance: an exact formula is allowed none; leave out one of the two")


def _of_built_in_cases(bench: Bench) -> Validation:
    return Validation(
        checks=(*exact_checks(bench), *approximate_checks(bench)),
        not_applicable={},
        run=bench.run,
        settings=f"seed {bench.run.seed}, on runs at least as long as suit each case",
        warnings=(),
    )


def _of_study(study: Study, bench: Bench) -> Validation:
    matching = Matching(study.network, bench)
    simulation = matching.run()
    warnings = [*study.warnings(), *simulation.warnings, *matching.warnings]
    asked = bench.run
    if _is_less(asked.horizon, simulation.horizon) or _is_less(asked.warmup, simulation.warmup):
        warnings.append(
            "the horizon or the warm-up was lengthened, since the formulas are for the long run"
        )
    return Validation(
        checks=tuple(matching.checks),
        not_applicable=matching.skipped,
        run=asked.replace(replications=simulation.replications),
        settings=simulation.settings,
        warnings=tuple(warnings),
    )


def _is_less(asked: float | str | None, used: float) -> bool:
    """Whether a length was asked for as a number, and a greater one was used."""
    return isinstance(asked, float) and asked < used

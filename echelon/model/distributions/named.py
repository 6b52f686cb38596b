"""A distribution as a study gives it: the name of a kind, and its parameters."""

from __future__ import annotations

import inspect
from functools import cache
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from echelon.errors import InputError, suggest
from echelon.model.base import Data, NonNegative, Number
from echelon.model.distributions.kind import LARGEST_VALUE, Kind
from echelon.model.distributions.kinds import KINDS, shares_of


class Distribution(Data):
    """A distribution by kind and parameters.

    Parameters
    ----------
    distribution
        The kind. docs/reference/study-file.md lists the kinds, and the parameters of each.
    mean, sd, low, mode, high, shape, scale
        Numbers, for the kinds that take them. A weibull takes shape and scale, or mean and sd.
    values, weights, means, sds
        Lists, for an empirical distribution or a normal mixture.

    Examples
    --------
    >>> import echelon
    >>> echelon.Distribution(distribution="gamma", mean=2, sd=0.5).moments()
    (2.0, 0.25)
    """

    distribution: str
    mean: Number | None = None
    sd: NonNegative | None = None
    low: Number | None = None
    mode: Number | None = None
    high: Number | None = None
    values: tuple[Number, ...] | None = None
    weights: tuple[NonNegative, ...] | None = None
    means: tuple[Number, ...] | None = None
    sds: tuple[NonNegative, ...] | None = None
    shape: Number | None = None
    scale: Number | None = None

    @property
    def parameters(self) -> dict[str, Any]:
        """The parameters that were given, by name."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        del given["distribution"]
        return given

    @property
    def kind(self) -> Kind:
        """Its behaviour."""
        parameters = self.parameters
        return _form_for(self.distribution, parameters)(**parameters)

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The parameters that it takes, as it is given."""
        return parameters_of(_form_for(self.distribution, self.parameters))

    @model_validator(mode="after")
    def _check(self) -> Self:
        name = self.distribution
        if name not in KINDS:
            raise ValueError(f"unknown distribution '{name}'; {suggest(name, KINDS)}")
        parameters = self.parameters
        if problems := _misfits(name, parameters):
            raise InputError(*problems)
        if need := _needs(parameters) or self.kind.needs():
            raise ValueError(f"{name} needs {need}")
        return self

    def chances(self) -> np.ndarray:
        """The weights of a mixture or of empirical values, scaled to add up to 1."""
        return shares_of(self.weights or (1.0,) * len(self.values or ()))

    def moments(self) -> tuple[float, float]:
        """The mean and variance, before negative draws are cut off and sizes are rounded."""
        return self.kind.moments()

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Draw from it.

        Parameters
        ----------
        rng
            A NumPy generator.
        count
            The number of draws.

        Returns
        -------
        numpy.ndarray
            Raw draws: negative ones are not cut off, and none is rounded.

        Examples
        --------
        >>> import echelon, numpy as np
        >>> either = echelon.Distribution(distribution="empirical", values=[2, 5])
        >>> set(either.sample(np.random.default_rng(1), 100).tolist())
        {2.0, 5.0}
        """
        kind = self.kind
        mean, variance = kind.moments()
        return kind.sample(rng, count) if variance else np.full(count, mean)

    def __str__(self) -> str:
        parameters = [f"{name}={_as_text(value)}" for name, value in self.parameters.items()]
        return f"{self.distribution}({', '.join(parameters)})"


@cache
def parameters_of(form: type[Kind], only_required: bool = False) -> tuple[str, ...]:
    """The parameters of one form of a kind, in order."""
    parameters = list(inspect.signature(form).parameters.values())
    if only_required:
        parameters = [each for each in parameters if each.default is each.empty]
    return tuple(each.name for each in parameters)


def _form_for(name: str, given: dict[str, Any]) -> type[Kind]:
    """The form of the kind that takes the most of the given parameters."""
    forms = KINDS[name]
    if len(forms) == 1:
        return forms[0]
    return max(forms, key=lambda form: len(given.keys() & parameters_of(form)))


def _misfits(name: str, given: dict[str, Any]) -> list[str]:
    """A problem for each parameter that is missing, or that the kind does not take."""
    form = _form_for(name, given)
    missing = [each for each in parameters_of(form, only_required=True) if each not in given]
    extra = [each for each in given if each not in parameters_of(form)]
    if not missing and not extra:
        return []
    takes = f"{name} takes " + ", or else ".join(", ".join(parameters_of(f)) for f in KINDS[name])
    problems = [f"{each}: is required; {takes}" for each in missing]
    return problems + [f"{each}: does not apply; {takes}" for each in extra]


def _needs(parameters: dict[str, Any]) -> str | None:
    """What the parameters lack, of that which every kind needs."""
    lengths = {len(value) for value in parameters.values() if isinstance(value, tuple)}
    if 0 in lengths or len(lengths) > 1:
        return f"its lists ({', '.join(parameters)}) to have the same length, of at least 1"
    for value in parameters.values():
        numbers = value if isinstance(value, tuple) else [value]
        if max(map(abs, numbers)) > LARGEST_VALUE:
            return f"parameters no larger than {LARGEST_VALUE:g}"
    if "weights" in parameters and sum(parameters["weights"]) == 0:
        return "a weight above 0"
    return None


def _as_text(value: float | tuple[float, ...]) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_as_text, value))}]"
    return f"{value:.15g}"

"""An amount is a time or a size: a fixed number, or a distribution."""

import math
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, TypeAdapter, ValidationError

from echelon.errors import InputError
from echelon.model.base import NonNegative, problems_in
from echelon.model.distributions.custom import (
    TRIAL_DRAWS,
    CustomDistribution,
    custom_distribution,
    is_custom,
)
from echelon.model.distributions.kinds import table_moments
from echelon.model.distributions.named import Distribution
from echelon.model.distributions.text import parse_distribution
from echelon.model.own_code import name_of


def parse_amount(value: Any) -> float | Distribution:
    """A number, or a distribution in any of its forms."""
    if isinstance(value, int | float):
        return _number(value)
    if is_custom(value):
        distribution: Distribution = custom_distribution(value)
    elif isinstance(value, Distribution | Mapping) or (isinstance(value, str) and "(" in value):
        distribution = parse_distribution(value)
    elif callable(value):
        raise InputError(
            f"{name_of(value)} is a function; give a number, a distribution, or an object with "
            "a method sample(rng, size)"
        )
    else:
        return _number(value)
    if distribution.moments()[0] < 0:
        raise InputError(f"must not have a negative mean, as {distribution} has")
    return distribution


def _number(value: Any) -> float:
    try:
        return _non_negative().validate_python(value)
    except ValidationError as error:
        raise InputError(*problems_in(error)) from None


@cache
def _non_negative() -> TypeAdapter[float]:
    return TypeAdapter(NonNegative, config={"allow_inf_nan": False})


Amount = Annotated[float | Distribution, PlainValidator(parse_amount)]


def as_used(draws: np.ndarray, whole: bool) -> np.ndarray:
    """A draw below 0 counts as 0, and a size is rounded to the nearest unit, halves upwards."""
    return np.maximum(np.floor(draws + 0.5) if whole else draws, 0.0)


def moments_as_used(amount: float | Distribution, whole: bool = False) -> tuple[float, float]:
    """The mean and variance that a simulation meets, after `as_used`."""
    # Asking whether something is a Distribution is slow, and most amounts are plain numbers.
    if type(amount) in (int, float) or not isinstance(amount, Distribution):
        return amount, 0.0  # type: ignore[return-value]
    return _moments_as_used(amount, whole)


@lru_cache(maxsize=4096)
def _moments_as_used(distribution: Distribution, whole: bool) -> tuple[float, float]:
    kind = distribution.kind
    mean, variance = kind.moments()
    if kind.is_whole or (kind.is_never_negative and not whole):
        return mean, variance
    if (outcomes := kind.outcomes()) is not None:
        values, chances = outcomes
        return table_moments(as_used(values, whole), chances)
    raw = _trial_draws(distribution)
    used = as_used(raw, whole)
    if not used.any():
        return 0.0, 0.0
    if isinstance(distribution, CustomDistribution) and (used == used[0]).all():
        return float(used[0]), 0.0
    # The shift is measured on paired draws, where nearly all the noise cancels.
    return max(0.0, mean + (used - raw).mean()), max(0.0, variance + used.var() - raw.var())


@lru_cache(maxsize=4096)
def size_step(sizes: Distribution) -> int:
    """The largest number of which every size is a multiple."""
    if (outcomes := sizes.kind.outcomes()) is not None:
        values, chances = outcomes
        possible = values[chances > 0]
    elif isinstance(sizes, CustomDistribution):
        possible = np.unique(_trial_draws(sizes))
    else:
        return 1
    return math.gcd(*map(int, as_used(possible, whole=True)))


@lru_cache(maxsize=4096)
def compound_skew(sizes: Distribution) -> float:
    """Of Poisson customers' demand, if one is expected. With n, it is √n times less."""
    if (outcomes := sizes.kind.outcomes()) is not None:
        values, chances = outcomes
    else:
        values = _trial_draws(sizes)
        chances = np.full(len(values), 1 / len(values))
    used = as_used(values, whole=True)
    square = chances @ used**2
    return float(chances @ used**3 / square**1.5) if square else math.inf


def _trial_draws(distribution: Distribution) -> np.ndarray:
    return distribution.sample(np.random.default_rng(0), TRIAL_DRAWS)

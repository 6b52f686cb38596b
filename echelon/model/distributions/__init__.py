"""The distributions that times and sizes may follow: named kinds, and users' own."""

from echelon.model.distributions.amounts import (
    Amount,
    as_used,
    compound_skew,
    moments_as_used,
    size_step,
)
from echelon.model.distributions.custom import CustomDistribution
from echelon.model.distributions.named import Distribution
from echelon.model.distributions.text import parse_distribution

__all__ = [
    "Amount",
    "CustomDistribution",
    "Distribution",
    "as_used",
    "compound_skew",
    "moments_as_used",
    "parse_distribution",
    "size_step",
]

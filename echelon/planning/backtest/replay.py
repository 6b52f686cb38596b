"""Real sales as customers. A history has no times within a period, so they are drawn."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from echelon.planning.forecast.model import Demand, Lumps, Steady
from echelon.simulation.inputs.scenario import Customers

_SPARE_CUSTOMERS = 30
"""The number of customers in a period is sought up to twice the likeliest, and this many more."""

_NARROWEST_TABLE = 16
"""Padding fewer customers up to this many costs less than another table would."""


class _Arrivals(NamedTuple):
    """Customers, in no order."""

    owners: np.ndarray
    """The number of each one's period, among those that were asked for."""
    phases: np.ndarray
    """The share of its period that is still to come."""
    packs: np.ndarray


def as_customers(
    sales: np.ndarray,
    lengths: np.ndarray,
    demand: Demand,
    step: float,
    rng: np.random.Generator,
) -> Customers:
    """Customers who buy exactly each period's `sales`, to which `demand` was fitted.

    Lumps stay whole, and steady sales come in steps of at most `step` units, if they are many.
    """
    known = np.flatnonzero(~np.isnan(sales))
    totals = (sales[known] // demand.pack).astype(np.int64)
    orders, in_lumps = _draw_lumps(demand.lumps, len(known), rng)
    in_lumps = in_lumps.astype(np.int64) * (totals > 0)
    parts = [_Arrivals(np.empty(0, np.int64), np.empty(0), np.empty(0))]
    if len(places := np.flatnonzero(in_lumps)):
        owners, packs = _equal_parts(in_lumps[places], orders[places])
        parts.append(_Arrivals(places[owners], rng.random(len(packs)), packs))
    rest = totals - in_lumps
    if len(places := np.flatnonzero(rest)):
        steady = _spread(rest[places], demand.steady, demand.packs_to_a_step(step), rng)
        parts.append(steady._replace(owners=places[steady.owners]))
    owners, phases, packs = map(np.concatenate, zip(*parts, strict=True))
    periods = known[owners]
    times = np.cumsum(lengths)[periods] - lengths[periods] * phases
    in_order = np.argsort(times, kind="stable")
    return Customers(times[in_order], packs[in_order] * demand.pack)


def _draw_lumps(
    lumps: Lumps | None,
    periods: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """By period: the number of large orders, and the packs in them."""
    if lumps is None:
        return np.zeros(periods, int), np.zeros(periods)
    passed = rng.random(periods) < lumps.chance.cumsum(axis=0)
    chosen = (passed.argmax(axis=0), np.arange(periods))
    has_lump = passed.any(axis=0)
    return lumps.orders[chosen].astype(int), lumps.packs[chosen].round() * has_lump


def _spread(totals: np.ndarray, steady: Steady, step: int, rng: np.random.Generator) -> _Arrivals:
    """Steady sales that add up to each of the `totals`, in packs."""
    if not step and steady.size > 1:
        owners, packs = _random_parts(totals, _geometric_counts(totals, steady, rng), rng)
        return _Arrivals(owners, rng.random(len(packs)), packs)
    counts = -(-totals // (step or 1))
    owners, packs = _equal_parts(totals, counts)
    # Gamma gaps round a circle that is cut anywhere. With a shape of 1 the points are uniform.
    gaps = rng.gamma(np.maximum(1.0, totals / counts / steady.dispersion)[owners])
    turns = np.cumsum(gaps / np.bincount(owners, gaps)[owners])
    return _Arrivals(owners, (turns + rng.random(len(totals))[owners]) % 1, packs)


def _members(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For groups of these sizes, laid end to end: each member's group, and its place from 0."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]


def _equal_parts(totals: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each part's total, by its number, and its whole size."""
    owners, places = _members(counts)
    size = (totals / counts)[owners]
    return owners, np.round((places + 1) * size) - np.round(places * size)


def _geometric_counts(totals: np.ndarray, steady: Steady, rng: np.random.Generator) -> np.ndarray:
    """The numbers of Poisson customers with geometric sizes, given their totals."""
    odds = steady.mean / steady.size / (steady.size - 1)
    most = np.minimum(totals, (2 * np.sqrt(odds * totals)).astype(np.int64) + _SPARE_CUSTOMERS)
    owners, places = _members(most)
    counts = places + 1
    # Poisson's chance of that many customers, times the negative binomial's of their total.
    log_chance = counts * math.log(odds) - gammaln(counts + 1)
    log_chance -= gammaln(counts) + gammaln(totals[owners] - counts + 1)
    # With Gumbel's noise added, each count is the largest with just its own chance.
    scores = log_chance + rng.gumbel(size=len(counts))
    firsts = np.cumsum(most) - most
    is_best = scores == np.maximum.reduceat(scores, firsts)[owners]
    return np.maximum.reduceat(counts * is_best, firsts)


def _random_parts(
    totals: np.ndarray, counts: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """As `_equal_parts`, but all the ways to part a total are equally likely.

    Each part gets one pack, and the rest are thrown into cells of uniformly random widths. That is
    drawn for many totals at once, in tables of like width so that little of a table is padding.
    """
    owners, _ = _members(counts)
    packs = np.ones(len(owners))
    _, widths = np.frexp(np.maximum(counts, _NARROWEST_TABLE))
    for width in np.unique(widths):
        rows = widths == width
        is_cell = np.arange(counts[rows].max(), 0, -1) <= counts[rows, None]
        cells = rng.standard_exponential(is_cell.shape) * is_cell
        thrown = rng.multinomial((totals - counts)[rows], cells / cells.sum(axis=1, keepdims=True))
        packs[rows[owners]] += thrown[is_cell]
    return owners, packs

"""Fitting a model of demand to one series of sales.

Each judgement is a share between 0 and 1, never a switch, so a small change in the sales makes a
small change in the model.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from echelon.planning.forecast.model import Demand, Lumps, Steady


class Ramp(NamedTuple):
    """The evidence at which a judgement starts to count, and at which it counts in full."""

    start: float
    full: float

    def share(self, evidence: float) -> float:
        """How far the judgement counts, from 0 to 1."""
        return min(max((evidence - self.start) / (self.full - self.start), 0.0), 1.0)

    def shares(self, evidence: np.ndarray) -> np.ndarray:
        """Likewise, for each of many."""
        return np.interp(evidence, self, (0.0, 1.0))


_MORE_VARIABLE = Ramp(0.5, 1.5)
"""Standard errors above Poisson's variance, beyond the root of the log of the number of periods.

That is where Schwarz's criterion starts to favour one more parameter. Two years of months give a
variance only to within 30%, too rough to set stock by.
"""

_LESS_VARIABLE = Ramp(1.0, 2.0)
"""The same, below Poisson's variance. Less variance means less stock, so it needs more evidence."""

_OUTSTANDING = Ramp(4.5, 6.0)
"""Robust deviations above the usual sales, which steady sales reach once in many thousands."""

_LARGE = Ramp(1.1, 1.5)
"""Times the mean sales. A smaller excess is left to the variance."""

_SPARSE = Ramp(0.25, 0.4)
"""The share of sales followed by an empty period. A shop that is closed at weekends has 0.2."""

_MISFIT = Ramp(0.1, 0.3)
"""The error, as a log ratio, in the share of periods with sales that geometric sizes would give."""

_NEIGHBOURHOOD = 9
"""Sales that are high in most of this many periods around are a busy spell, and not one order."""

_NEARLY_ALL = 0.8
"""Random packs never fill so many periods alike, and a week with a closed day has 6 in 7."""

_DEVIATIONS_PER_MAD = 1.4826
"""A normal distribution's standard deviation over its median absolute deviation."""

_POISSON_ROOT_DEVIATION = 0.5
"""The standard deviation of a Poisson count's square root, unless its mean is small."""

_LEAST_DISPERSION = 1e-3
"""Even constant sales get this much, so that customers drift against the reviews."""


class _Moments(NamedTuple):
    mean: float
    dispersion: float
    freedom: float
    """The degrees of freedom behind the dispersion."""


def whole_units(sales: np.ndarray) -> np.ndarray:
    """Fractions are carried on to the next period, so the total is kept. Gaps stay gaps."""
    if not (sales % 1 > 0).any():
        return sales.astype(float)
    whole_so_far = np.floor(np.nancumsum(sales) + 0.5)
    return np.where(np.isnan(sales), np.nan, np.diff(whole_so_far, prepend=0))


def selling_times(series: Collection[np.ndarray], lengths: np.ndarray) -> np.ndarray:
    """The periods' `lengths`, or ones if the `series` of sales fit those better.

    A shop sells more in a long month, but a monthly contract does not.
    """
    selling = []
    for sales in series:
        known = ~np.isnan(sales)
        if np.count_nonzero(sales[known]):
            selling.append((sales[known], known))

    def unexplained(times: np.ndarray) -> float:
        total = 0.0
        for units, known in selling:
            total += _moments(units, times[known], np.ones(len(units))).dispersion
        return total

    return min(np.ones(len(lengths)), lengths, key=unexplained)


class Parts(NamedTuple):
    """The known periods of a series, parted into steady sales and lumps."""

    pack: int
    packs: np.ndarray
    lengths: np.ndarray
    outstanding: np.ndarray
    """By period: how surely it holds an order far above the usual sales."""
    usual: _Moments
    sparse: float = 0.0
    """How surely the usual sales are single orders of the sizes that were seen."""

    @classmethod
    def of(cls, units: np.ndarray, lengths: np.ndarray, pack: int) -> Parts:
        """From whole `units`, not all 0, which are multiples of the `pack`. None are sparse."""
        packs = units / pack
        outstanding = _outstanding(packs / lengths)
        usual = _moments(packs, lengths, 1 - outstanding)
        return cls(pack, packs, lengths, outstanding, usual)

    def without_lumps(self) -> np.ndarray:
        """The packs in each period, less the orders that came on top of the usual sales."""
        on_top = np.maximum(self.packs - self.usual.mean * self.lengths, 0)
        return self.packs - self.outstanding * on_top

    def demand(self, dispersion: float) -> Demand:
        """The model whose steady sales have this `dispersion`."""
        units = self.packs * self.pack
        lumps = None
        if self.sparse or self.outstanding.any():
            lumps = self._lumps()
        mean, variance, empty = summary_of(units)
        return Demand(
            periods=len(units),
            mean=mean,
            variance=variance,
            empty=empty,
            steady=Steady((1 - self.sparse) * self.usual.mean, dispersion),
            pack=self.pack,
            lumps=lumps,
            is_constant=_is_constant(units / self.lengths),
            duration=float(self.lengths.sum()),
            set_down_to_chance=self.usual.dispersion / dispersion,
        )

    def _lumps(self) -> Lumps:
        """A period's orders come on top of its usual sales or, if sparse, are all that it sold."""
        periods = len(self.packs)
        above_usual = np.maximum(self.packs - self.usual.mean * self.lengths, 0)
        on_top = as_orders(above_usual, self.outstanding, periods)
        alone = as_orders(self.packs, (self.packs > 0).astype(float), periods)
        return Lumps(
            chance=np.concatenate([(1 - self.sparse) * on_top.chance, self.sparse * alone.chance]),
            orders=np.concatenate([on_top.orders, alone.orders]),
            packs=np.concatenate([on_top.packs, alone.packs]),
            # Spacing out rare orders would space out the steady customers between them too.
            excess_variance=self.sparse * alone.excess_variance,
        )


def fit_demand(sales: np.ndarray, lengths: np.ndarray | None = None) -> Demand:
    """A steady model of whole `sales`. `lengths` are the periods', 1 by default."""
    known = ~np.isnan(sales)
    units = sales[known]
    if not units.any():
        return no_demand(len(units))
    lengths = np.ones(len(units)) if lengths is None else lengths[known]
    parts = Parts.of(units, lengths, common_pack(units, lengths))
    parts = parts._replace(sparse=_sparse(parts.packs, 1 - parts.outstanding, parts.usual))
    return parts.demand(credible_dispersion(parts.usual.dispersion, parts.usual.freedom))


def summary_of(units: np.ndarray) -> tuple[float, float, float]:
    """The mean, the variance and the share of zeros. NumPy's own are slow over a short series."""
    count = len(units)
    mean = float(units.sum()) / count
    errors = units - mean
    return mean, float(errors @ errors) / count, (count - int(np.count_nonzero(units))) / count


def no_demand(periods: int) -> Demand:
    """The model of so many empty `periods`."""
    return Demand(periods, mean=0.0, variance=0.0, empty=1.0, steady=Steady(0.0, 1.0))


def credible_dispersion(dispersion: float, freedom: float) -> float:
    """Drawn back to Poisson's, as far as chance can explain the difference."""
    trust = _not_poisson(_Moments(1.0, dispersion, freedom))
    return max(1 + trust * (dispersion - 1), _LEAST_DISPERSION)


def common_pack(units: np.ndarray, lengths: np.ndarray) -> int:
    """The sales' common divisor. Constant sales have one too, but it tells nothing of packs."""
    if _is_constant(units / lengths):
        return 1
    return math.gcd(*map(int, set(units.tolist())))


def _is_constant(rates: np.ndarray) -> bool:
    """Whether the sales are the same in every period, but for a few odd ones."""
    if np.count_nonzero(rates) < _NEARLY_ALL * len(rates):
        return False
    usual = _median(rates)
    is_usual = np.abs(rates - usual) <= 1e-8 + 1e-9 * usual
    return bool(usual > 0 and np.mean(is_usual) >= _NEARLY_ALL)


def _moments(packs: np.ndarray, lengths: np.ndarray, weights: np.ndarray) -> _Moments:
    """Per unit of time, with each period measured against what its length leads one to expect."""
    mean = float(weights @ packs / (weights @ lengths))
    freedom = float(weights.sum()) - 1
    if freedom <= 0:
        return _Moments(mean, dispersion=1.0, freedom=1.0)
    variance = float(weights @ ((packs - mean * lengths) ** 2 / lengths)) / freedom
    return _Moments(mean, variance / mean, freedom)


def _not_poisson(moments: _Moments) -> float:
    """How surely chance cannot explain the dispersion: a χ² test, made normal by a cube root."""
    variance = 2 / (9 * moments.freedom)
    score = (moments.dispersion ** (1 / 3) - (1 - variance)) / math.sqrt(variance)
    evidence = abs(score) - math.sqrt(math.log(moments.freedom + 1))
    ramp = _MORE_VARIABLE if score > 0 else _LESS_VARIABLE
    return ramp.share(evidence)


def _outstanding(rates: np.ndarray) -> np.ndarray:
    """By period: how surely it holds an order far above the usual sales.

    Square roots make the noise of counts about normal, and medians ignore the orders themselves.
    """
    roots = np.sqrt(rates)
    selling = roots[roots > 0]
    middle = _median(selling)
    deviation = _DEVIATIONS_PER_MAD * _median(np.abs(selling - middle))
    deviation = max(deviation, _POISSON_ROOT_DEVIATION)
    if roots.max() <= middle + _OUTSTANDING.start * deviation:
        return np.zeros(len(rates))
    nearby = np.median(roots[_neighbourhoods(len(roots))], axis=1)
    score = (roots - np.maximum(middle, nearby)) / deviation
    return _OUTSTANDING.shares(score) * _LARGE.shares(rates / rates.mean())


def _neighbourhoods(periods: int) -> np.ndarray:
    """By period, those around it. They are mirrored at the ends."""
    mirrored = np.pad(np.arange(periods), _NEIGHBOURHOOD // 2, mode="reflect")
    return np.lib.stride_tricks.sliding_window_view(mirrored, _NEIGHBOURHOOD)


def _median(values: np.ndarray) -> float:
    """NumPy's takes ten times as long over a short series."""
    ordered = np.sort(values)
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


def _sparse(packs: np.ndarray, weights: np.ndarray, usual: _Moments) -> float:
    """How surely the usual sales are single orders among empty periods, and not geometric ones."""
    if usual.dispersion <= 1:
        return 0.0
    sold = packs > 0
    customers = usual.mean / Steady(usual.mean, usual.dispersion).size
    chance_of_a_sale = -math.expm1(-customers)
    misfit = abs(math.log(chance_of_a_sale / np.average(sold, weights=weights)))
    return _not_poisson(usual) * sparseness(packs) * _MISFIT.share(misfit)


def sparseness(packs: np.ndarray) -> float:
    """How surely the sales are few enough to be taken one by one."""
    sold = packs > 0
    # Only the period after a sale counts, so one long gap does not make a busy item sparse.
    sold_next = np.concatenate([sold[1:], sold[:1]])
    return _SPARSE.share(int(np.count_nonzero(sold & ~sold_next)) / int(np.count_nonzero(sold)))


def as_orders(packs: np.ndarray, chance: np.ndarray, periods: int) -> Lumps:
    """Two readings of the periods' `packs`, which share the `chance`: one order, or several.

    Orders that come at random sometimes share a period. So totals of about twice the typical or
    more are split, as far as it takes for random orders to give just the history's variance.
    """
    one = np.ones(len(packs))
    several = one
    if chance.any():
        typical = np.exp(np.average(np.log(np.maximum(packs, 1)), weights=chance))
        several = np.maximum(1, np.round(packs / typical))
    excess = float((chance @ packs / periods) ** 2)
    shed_by_splitting = float(chance @ (packs**2 * (1 - 1 / several)) / periods)
    split = min(1.0, excess / shed_by_splitting) if shed_by_splitting else 0.0
    return Lumps(
        chance=np.array([chance * (1 - split), chance * split]),
        orders=np.array([one, several]),
        packs=np.array([packs, packs]),
        excess_variance=max(0.0, excess - shed_by_splitting),
    )

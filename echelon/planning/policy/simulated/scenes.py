"""A few scenes that stand for a forecast: in each, every shop keeps to one pace."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from echelon.model.derived.flows import demand_moments, exposure
from echelon.model.network import Network
from echelon.planning.forecast.outlook import ERROR_QUANTILES, Forecast, Outlook

_JOINT_SCENES = 24
_PARTS_OF_A_PEAK = (0.7, 0.23, 0.07)
"""The scene in which a shop is busiest is split so, since rare paces cause most shortages."""
_WIDTHS_TO_A_DEVIATION = 4
"""Paces within a quarter of the deviation of demand are merged, which loses 0.5% of variance."""
_WIDEST = 0.1
"""However erratic the demand, results bend between paces that lie further apart."""
_WIDTHS_TO_A_KNOT = 2
_SCENES_TO_A_KNOT = 3
"""With several shops, a scene also shows the others' paces, and a few must be averaged."""


class Scenes(NamedTuple):
    """Of one network."""

    paces: Mapping[str, np.ndarray]
    """By shop and scene."""
    weights: np.ndarray
    """A scene of weight 0 only shows what happens at the ends of the forecast's errors."""
    horizon: int
    """The periods that the forecast covers."""

    @classmethod
    def of(cls, network: Network, forecast: Forecast, seed: int) -> Scenes:
        """One shop's own paces, or a Latin hypercube of several shops' under a Gaussian copula."""
        outlooks = _selling(network, forecast)
        widths = _widths(network)
        horizon = max(len(outlook.path) for outlook in outlooks.values())
        if all(len(outlook.paces) == 1 for outlook in outlooks.values()) and len(outlooks) > 1:
            certain = {name: outlook.paces for name, outlook in outlooks.items()}
            return cls(certain, np.ones(1), horizon)
        if len(outlooks) > 1:
            return cls(*_joint(outlooks, widths, forecast.correlation, seed), horizon)
        ((name, outlook),) = outlooks.items()
        paces, weights = _alone(outlook, widths[name])
        return cls({name: paces}, weights, horizon)

    def pooled(self, network: Network, name: str | None = None) -> np.ndarray:
        """By scene, the pace of all the demand at and below a location, or in the whole network."""
        shares = _shares(network, self.paces, name)
        return np.sum([share * self.paces[shop] for shop, share in shares.items()], axis=0)

    def deviation(self, network: Network, name: str) -> float:
        """Of that pace."""
        paces = self.pooled(network, name)
        return math.sqrt(self.weights @ (paces - self.weights @ paces) ** 2)

    def to_rows(self, network: Network, forecast: Forecast, lengths: np.ndarray) -> np.ndarray:
        """By location, row of the errors and scene: weights that give a result in that row.

        They fit a broken line to the scenes' results against the pace, and read it at the row's.
        """
        outlooks = _selling(network, forecast)
        widths = _widths(network)
        least = _SCENES_TO_A_KNOT if len(outlooks) > 1 else 1
        rows = np.tile(self.weights, (len(network), len(ERROR_QUANTILES), 1))
        for place, name in enumerate(network):
            if name not in widths:
                continue
            paces = self.pooled(network, name)
            knots = _knots(paces, _WIDTHS_TO_A_KNOT * widths[name], least)
            if len(knots) < 2:
                continue
            trust = np.sqrt(lengths)
            fitted = np.linalg.pinv(_hats(paces, knots) * trust[:, None]) * trust
            errors = _pooled_errors(
                outlooks, _shares(network, outlooks, name), forecast.correlation
            )
            rows[place] = _hats(errors, knots).mean(axis=1) @ fitted
        return rows


def _selling(network: Network, forecast: Forecast) -> dict[str, Outlook]:
    return {name: forecast.by_location[name] for name in network if network[name].unit_rate}


def _widths(network: Network) -> dict[str, float]:
    """For each location with a flow: the difference in pace that chance all but hides."""
    widths = {}
    for name, (mean, variance) in demand_moments(network).items():
        if mean:
            demand, deviation = exposure(network[name], mean, variance)
            relative = deviation / demand if deviation else math.inf
            widths[name] = min(relative / _WIDTHS_TO_A_DEVIATION, _WIDEST)
    return widths


def _shares(network: Network, shops: Mapping[str, object], top: str | None) -> dict[str, float]:
    """Of each shop in the demand at and below `top`."""
    rates = {}
    for shop in shops:
        name: str | None = shop
        while name not in (top, None):
            name = network[str(name)].supplier
        if name == top:
            rates[shop] = network[shop].unit_rate
    total = sum(rates.values())
    return {shop: rate / total for shop, rate in rates.items()}


def _alone(outlook: Outlook, width: float) -> tuple[np.ndarray, np.ndarray]:
    """Its paces, with like ones merged, and with one beyond each end that its errors pass."""
    held = outlook.weights > 0
    own = outlook.paces[held]
    shares = outlook.weights[held] / outlook.weights.sum()
    firsts = [0]
    for place, pace in enumerate(own):
        if pace - own[firsts[-1]] > width:
            firsts.append(place)
    weights = np.add.reduceat(shares, firsts)
    paces = np.add.reduceat(shares * own, firsts) / weights
    reach = _WIDTHS_TO_A_KNOT * width  # nearer, their noise would swamp the slope
    lowest = outlook.errors.min()
    highest = outlook.errors.max()
    ends = []
    if lowest < paces[0] and not math.isclose(lowest, paces[0]):
        ends.append(max(0.0, min(lowest, paces[0] - reach)))
    if highest > paces[-1] and not math.isclose(highest, paces[-1]):
        ends.append(max(highest, paces[-1] + reach))
    return np.append(paces, ends), np.append(weights, np.zeros(len(ends)))


def _joint(
    outlooks: Mapping[str, Outlook], widths: Mapping[str, float], correlation: float, seed: int
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    scores = dict(zip(outlooks, _scores(len(outlooks), correlation, seed).T, strict=True))
    even = np.full(_JOINT_SCENES, 1 / _JOINT_SCENES)
    peaks = set()
    for name, outlook in outlooks.items():
        if outlook.paces[-1] - _strata(outlook, even)[-1] > widths[name]:
            peaks.add(int(scores[name].argmax()))

    parts = [_PARTS_OF_A_PEAK if scene in peaks else (1.0,) for scene in range(_JOINT_SCENES)]
    weights = np.concatenate(parts) / _JOINT_SCENES
    paces = {}
    for name, outlook in outlooks.items():
        order = np.argsort(np.repeat(scores[name], list(map(len, parts))), kind="stable")
        paces[name] = np.empty(len(weights))
        paces[name][order] = _strata(outlook, weights[order])
    return paces, weights


def _scores(shops: int, correlation: float, seed: int) -> np.ndarray:
    """Normal scores by scene and shop. Where there are scenes enough, the correlation is exact."""
    draws = np.random.default_rng(seed).standard_normal((_JOINT_SCENES, shops + 1))
    draws -= draws.mean(axis=0)
    left, _, right = np.linalg.svd(draws, full_matrices=False)
    rank = min(shops + 1, _JOINT_SCENES - 1)
    white = left[:, :rank] @ right[:rank]
    white /= white.std(axis=0)
    return math.sqrt(correlation) * white[:, :1] + math.sqrt(1 - correlation) * white[:, 1:]


def _strata(outlook: Outlook, weights: np.ndarray) -> np.ndarray:
    """The mean pace in consecutive slices of its distribution, which have these `weights`."""
    shares = outlook.weights / outlook.weights.sum()
    chances = np.append(0, shares.cumsum())
    sums = np.append(0, (shares * outlook.paces).cumsum())
    return np.diff(np.interp(np.append(0, weights.cumsum()), chances, sums)) / weights


def _pooled_errors(
    outlooks: Mapping[str, Outlook], shares: Mapping[str, float], correlation: float
) -> np.ndarray:
    """The errors of several shops' demand together, in which what is independent partly cancels."""
    count = max(outlooks[shop].errors.shape[1] for shop in shares)
    in_step = np.zeros((len(ERROR_QUANTILES), count))
    for shop, share in shares.items():
        errors = outlooks[shop].errors
        in_step += share * errors[:, np.arange(count) * errors.shape[1] // count]
    apart = sum(share**2 for share in shares.values())
    middle = in_step[len(in_step) // 2]
    centre = middle / (middle.mean() or 1)
    return centre + (in_step - centre) * math.sqrt(correlation + (1 - correlation) * apart)


def _knots(paces: np.ndarray, gap: float, least: int) -> np.ndarray:
    """Some of the paces, at least `gap` and `least` scenes apart. The two ends are among them."""
    ordered = np.sort(paces)
    if math.isclose(ordered[0], ordered[-1]):
        return ordered[:1]
    places = [0]
    for place in range(1, len(ordered) - least):
        room = min(ordered[place] - ordered[places[-1]], ordered[-1] - ordered[place])
        if place - places[-1] >= least and room >= gap:
            places.append(place)
    return ordered[[*places, -1]]


def _hats(paces: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """With a last axis of knots: the weights of a broken line, which goes on past its ends."""
    below = (np.searchsorted(knots, paces) - 1).clip(0, len(knots) - 2)
    share = ((paces - knots[below]) / np.diff(knots)[below])[..., None]
    each = np.eye(len(knots))
    return (1 - share) * each[below] + share * each[below + 1]

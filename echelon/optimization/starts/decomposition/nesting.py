"""Suppliers *in line*: those that only fill one location's batches, and so can nest with them.

Such a supplier keeps its batch and its stock in multiples of a *step*, which is the order that it
receives. No remainder then lies there, and those batches add next to nothing to its shortages.
Arrays are by location.
"""

from __future__ import annotations

import numpy as np

from echelon.model.network import Network


class Nesting:
    """For the locations `names`."""

    def __init__(self, network: Network, names: list[str]) -> None:
        places = {name: place for place, name in enumerate(names)}
        self._pairs = []
        """The places of each supplier in line and of its customer, from the bottom up."""
        for name in network.downstream_first:
            if name in places and _is_in_line(network, name):
                self._pairs.append((places[name], places[network.supplied_by[name][0]]))
        self.is_in_line = np.isin(range(len(names)), [supplier for supplier, _ in self._pairs])

    def nested(self, spans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nearest spans that are whole steps; and the steps, which are 1 if not in line."""
        spans = spans.copy()
        steps = np.ones(len(spans))
        for supplier, customer in self._pairs:
            steps[supplier] = spans[customer]
            spans[supplier] = max(1, round(spans[supplier] / steps[supplier])) * steps[supplier]
        return spans, steps


def on_steps(triggers: np.ndarray, spans: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The nested reorder points whose mean positions are nearest to those of smooth `triggers`."""
    return np.maximum(((triggers - lift(steps)) / steps).round() * steps, -spans)


def lift(steps: np.ndarray) -> np.ndarray:
    """How much higher a position is on average for moving in steps, and not in units."""
    return (steps - 1) / 2


def _is_in_line(network: Network, name: str) -> bool:
    below = network.supplied_by[name]
    if len(below) != 1 or network[name].unit_rate:
        return False
    return network[name].policy == network[below[0]].policy == "RQ"

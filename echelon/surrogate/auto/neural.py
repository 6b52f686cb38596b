"""Neural nets as they are saved: they predict all the parts at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from echelon.surrogate.auto.surface import Columns, matrix
from echelon.surrogate.saved import Array

KIND = "neural nets"
"""Their name in reports."""
BLEND = "blend"
"""That of a model which mixes them with a quadratic or a process."""


@dataclass(frozen=True, eq=False)
class Layer:
    """`weights` has a row for each of its inputs, and a column for each of its units."""

    weights: Array
    biases: Array


def activations(layers: Sequence[Layer], inputs: np.ndarray) -> list[np.ndarray]:
    """The inputs, and then what each layer gives. All but the last turn what is negative to 0."""
    values = [inputs]
    for layer in layers[:-1]:
        values.append(np.maximum(values[-1] @ layer.weights + layer.biases, 0))
    values.append(values[-1] @ layers[-1].weights + layers[-1].biases)
    return values


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Nets whose mean is each part's departure from its trend, on the scale of the part's root.

    Each input is taken less its centre and over its scale. `trends` has a name, or None, for each
    part.
    """

    inputs: tuple[str, ...]
    centres: Array
    scales: Array
    trends: tuple[str | None, ...]
    nets: tuple[tuple[Layer, ...], ...]

    def values(self, columns: Columns) -> np.ndarray:
        """A row for each part, and a column for each row of `columns`."""
        scaled = (matrix(columns, self.inputs) - self.centres) / self.scales
        departures = np.mean([activations(net, scaled)[-1] for net in self.nets], axis=0)
        return (departures + trend_matrix(columns, self.trends)).T


def trend_matrix(columns: Columns, trends: Sequence[str | None]) -> np.ndarray:
    """A column for each trend; 0 for a part that has none."""
    zeros = np.zeros(len(next(iter(columns.values()))))
    return np.column_stack([columns[name] if name else zeros for name in trends])

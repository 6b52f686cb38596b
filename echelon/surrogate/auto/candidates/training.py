"""Training one neural net by AdamW (Loshchilov and Hutter, 2019).

scikit-learn's nets minimise squared errors, and cannot weigh each output of each row. Here the
loss is the absolute error that each brings to the response, so that rough regions do not rule it.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from echelon.surrogate.auto.neural import Layer, activations

_HIDDEN_UNITS = (64, 64)
"""Wider or deeper nets did no better on a few thousand rows."""
_BATCH_ROWS = 64
_FIRST_SPREAD = 0.7
"""Of the first weights, over the root of a layer's inputs. The last layer starts at 0."""
_PEAK_RATE = 6e-3
_WARMING_STEPS = 100
"""The learning rate rises to its peak over these, and falls in a line to 0 at the last step."""
_DECAY = 0.15
"""Shrinks all weights, in proportion to the learning rate."""
_INPUT_DECAY = 0.25
"""Shrinks each input's weights by a fixed length, so that inputs which say nothing drop out."""
_SLOPE_MEMORY = 0.9
_SQUARE_MEMORY = 0.99
"""The shares of Adam's two running means that each step keeps."""
_TINY = 1e-6
"""Keeps a step finite where there is no slope."""
_SMALL_MISS = 0.03
"""Below this the loss is a square, as Huber's is, so that the training can settle."""


def train(
    inputs: np.ndarray,
    outputs: np.ndarray,
    importance: np.ndarray,
    steps: int,
    rng: np.random.Generator,
) -> tuple[Layer, ...]:
    """A net for standardised inputs and outputs. `importance` weighs each of the outputs."""
    importance = (importance / importance.mean()).astype(np.float32)
    inputs = inputs.astype(np.float32)
    outputs = outputs.astype(np.float32)
    sizes = (inputs.shape[1], *_HIDDEN_UNITS, outputs.shape[1])
    parameters, layers = _flat_layers(sizes)
    gradient, slopes = _flat_layers(sizes)
    for layer in layers[:-1]:
        spread = _FIRST_SPREAD / len(layer.weights) ** 0.5
        layer.weights[:] = rng.normal(0, spread, layer.weights.shape)

    mean_slope = np.zeros_like(parameters)
    mean_square = np.zeros_like(parameters)
    for step, rows in enumerate(rng.integers(len(inputs), size=(steps, _BATCH_ROWS)), start=1):
        back_propagate(layers, inputs[rows], outputs[rows], importance[rows], slopes)
        mean_slope += (1 - _SLOPE_MEMORY) * (gradient - mean_slope)
        mean_square += (1 - _SQUARE_MEMORY) * (gradient**2 - mean_square)
        rate = _PEAK_RATE * min(step / _WARMING_STEPS, 1 - step / steps)
        parameters -= rate * (mean_slope / (np.sqrt(mean_square) + _TINY) + _DECAY * parameters)
        _shrink_rows(layers[0].weights, rate * _INPUT_DECAY)
        if step % _WARMING_STEPS == 0:
            _flush(parameters, mean_slope, mean_square)
    return tuple(layers)


def back_propagate(
    layers: Sequence[Layer],
    inputs: np.ndarray,
    outputs: np.ndarray,
    importance: np.ndarray,
    slopes: Sequence[Layer],
) -> None:
    """Write into `slopes` the derivatives of the mean loss over these rows."""
    values = activations(layers, inputs)
    misses = (values[-1] - outputs) * importance
    pull = np.clip(misses / _SMALL_MISS, -1, 1) * importance / len(inputs)
    for index in reversed(range(len(layers))):
        slopes[index].weights[:] = values[index].T @ pull
        slopes[index].biases[:] = pull.sum(axis=0)
        if index:
            pull = (pull @ layers[index].weights.T) * (values[index] > 0)


def _flat_layers(sizes: Sequence[int]) -> tuple[np.ndarray, list[Layer]]:
    """Zeros, and layers that are views of them: one step then moves them all."""
    shapes = [(inputs + 1, units) for inputs, units in itertools.pairwise(sizes)]
    ends = np.cumsum([rows * units for rows, units in shapes])
    flat = np.zeros(ends[-1], np.float32)
    layers = []
    for block, shape in zip(np.split(flat, ends[:-1]), shapes, strict=True):
        rows = block.reshape(shape)
        layers.append(Layer(weights=rows[:-1], biases=rows[-1]))
    return flat, layers


def _shrink_rows(weights: np.ndarray, length: float) -> None:
    """The step of a group lasso."""
    lengths = np.sqrt(np.einsum("ij,ij->i", weights, weights))
    weights *= np.maximum(1 - length / (lengths + _TINY), 0)[:, np.newaxis]


def _flush(*arrays: np.ndarray) -> None:
    """A dead unit's numbers dwindle until they are subnormal, and those are many times slower."""
    for array in arrays:
        array[np.abs(array) < _TINY**3] = 0

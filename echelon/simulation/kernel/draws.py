"""NumPy's commonest draws, compiled. They are the same numbers, to the last bit.

NumPy calls its generator through a pointer for each draw. With the generator's state in registers,
the same methods are several times as fast. `quick_streams.py` is Python's side of this file.
"""

import math
from typing import Any

import numpy as np
from numba.np.random import _constants as numpys

from echelon.simulation.kernel.compiler import inlined
from echelon.simulation.kernel.hints import choose, rarely
from echelon.simulation.kernel.layout import EXPONENTIAL, GAMMA, GEOMETRIC, GUIDE_BITS

_UNIFORM_BITS = 53
_UNIFORM_STEP = 2.0**-_UNIFORM_BITS
_LAYER_MASK = 255
"""A ziggurat covers a density with 256 layers of equal area (Marsaglia and Tsang, 2000)."""
_NORMAL_MASK = 2**52 - 1
_SQUEEZE = 0.0331
"""Of Marsaglia and Tsang's method for gamma, which spares most draws two logarithms."""

# By layer: the steps that lie wholly under the density, a step's width, and the layer's height.
_EXPONENTIAL_CORES = numpys.ke_double.astype(np.int64)
_EXPONENTIAL_STEPS = numpys.we_double
_EXPONENTIAL_HEIGHTS = numpys.fe_double
_NORMAL_CORES = numpys.ki_double.astype(np.int64)
_NORMAL_STEPS = numpys.wi_double
_NORMAL_HEIGHTS = numpys.fi_double
# Where the tail begins, beyond the lowest layer.
_EXPONENTIAL_TAIL = numpys.ziggurat_exp_r
_NORMAL_TAIL = numpys.ziggurat_nor_r
_OVER_NORMAL_TAIL = numpys.ziggurat_nor_inv_r


def draw(
    state: Any,
    out: Any,
    count: int,
    method: int,
    shape: float,
    scale: float,
    guide: Any,
    bounds: Any,
    values: Any,
) -> int:
    """Write `count` draws to `out`, and move the generator's `state` on."""
    if method == EXPONENTIAL:
        for place in range(count):
            out[place] = scale * _exponential(state)
    elif method == GAMMA:
        for place in range(count):
            out[place] = scale * _gamma(state, shape)
    elif method == GEOMETRIC:
        for place in range(count):
            out[place] = np.ceil(_exponential(state) / shape)
    else:
        for place in range(count):
            out[place] = values[_row_of_table(state, guide, bounds)]
    return count


@inlined
def _bits(state: Any, count: int) -> int:
    """The top `count` of the next 64 bits of Doty-Humphrey's generator SFC64."""
    first, second, third, counter = state[0], state[1], state[2], state[3]
    bits = first + second + counter
    state[0] = second ^ (second >> np.uint64(11))
    state[1] = third + (third << np.uint64(3))
    state[2] = (third << np.uint64(24) | third >> np.uint64(40)) + bits
    state[3] = counter + np.uint64(1)
    return np.int64(bits >> np.uint64(64 - count))  # type: ignore[return-value]


@inlined
def _uniform(state: Any) -> float:
    return _bits(state, _UNIFORM_BITS) * _UNIFORM_STEP


@inlined
def _row_of_table(state: Any, guide: Any, bounds: Any) -> int:
    """The first whose bound is above a uniform. The `guide` says where to start looking."""
    steps = _bits(state, _UNIFORM_BITS)
    row = guide[steps >> (_UNIFORM_BITS - GUIDE_BITS)]
    while rarely(bounds[row] <= steps * _UNIFORM_STEP):
        row += 1
    return row


@inlined
def _exponential(state: Any) -> float:
    while True:
        bits = _bits(state, _UNIFORM_BITS + 8)
        layer = bits & _LAYER_MASK
        steps = bits >> 8
        value = steps * _EXPONENTIAL_STEPS[layer]
        if not rarely(steps >= _EXPONENTIAL_CORES[layer]):
            return value
        if layer == 0:
            return _EXPONENTIAL_TAIL - math.log1p(-_uniform(state))
        low = _EXPONENTIAL_HEIGHTS[layer]
        if (_EXPONENTIAL_HEIGHTS[layer - 1] - low) * _uniform(state) + low < math.exp(-value):
            return value


@inlined
def _normal(state: Any) -> float:
    while True:
        bits = _bits(state, 64)
        layer = bits & _LAYER_MASK
        steps = bits >> 9 & _NORMAL_MASK
        value = choose(bits >> 8 & 1 == 1, -steps, steps) * _NORMAL_STEPS[layer]
        if not rarely(steps >= _NORMAL_CORES[layer]):
            return value
        if layer == 0:
            return -_normal_tail(state) if steps >> 8 & 1 else _normal_tail(state)
        low = _NORMAL_HEIGHTS[layer]
        height = (_NORMAL_HEIGHTS[layer - 1] - low) * _uniform(state) + low
        if height < math.exp(-0.5 * value * value):
            return value


@inlined
def _normal_tail(state: Any) -> float:
    while True:
        beyond = -_OVER_NORMAL_TAIL * math.log1p(-_uniform(state))
        if -2 * math.log1p(-_uniform(state)) > beyond * beyond:
            return _NORMAL_TAIL + beyond


@inlined
def _gamma(state: Any, shape: float) -> float:
    """For a shape above 1: the cube of a shifted normal, which is nearly always accepted."""
    centre = shape - 1 / 3
    spread = 1 / math.sqrt(9 * centre)
    while True:
        normal = _normal(state)
        root = 1 + spread * normal
        if rarely(root <= 0):
            continue
        cube = root * root * root
        chance = _uniform(state)
        square = normal * normal
        if chance < 1 - _SQUEEZE * square * square:
            return centre * cube
        if math.log(chance) < 0.5 * normal * normal + centre * (1 - cube + math.log(cube)):
            return centre * cube

"""The kernel's own draws, beside NumPy's and SciPy's."""

import platform

import numpy as np
import pytest
from scipy import stats

from echelon.model.distributions import parse_distribution
from echelon.simulation.inputs.streams import SlowStart, Source, Stream, new_generator
from echelon.simulation.kernel import quick_streams

LAWS = {
    "exponential(2)": stats.expon(scale=2),
    "gamma(2, 1)": stats.gamma(4, scale=0.5),
    "gamma(1.1, 1)": stats.gamma(1.21, scale=1 / 1.1),
    "geometric(1.5)": stats.geom(1 / 1.5),
    "geometric(5)": stats.geom(1 / 5),
    "poisson(5)": stats.poisson(5),
    "poisson(9000)": stats.poisson(9000),
}
EDGES = [
    *("exponential(1e-100)", "gamma(2, 2)", "gamma(1, 2)", "gamma(3, 0)", "gamma(1e9, 1)"),
    *("geometric(1)", "geometric(1.000000001)", "geometric(3)", "geometric(1e15)"),
    *("poisson(0)", "poisson(1e-9)", "poisson(1e5)"),
    "empirical([9, -1, 0.5, 2, 7], [0, 2, 1, 4, 0])",
]


def draws(stream, *counts):
    blocks = [np.empty(count) for count in counts]
    for block in blocks:
        stream.fill(block)
    return np.concatenate(blocks)


def quick(source):
    return quick_streams.quickest_opener(source)(1, 0, new_generator())


def numpys(source):
    return Stream(source, 1, 0, new_generator())


@pytest.mark.parametrize("text", LAWS)
def test_they_are_numpys_and_follow_their_law_into_both_tails(text):
    count = 500_000
    source = Source("shop", "size", parse_distribution(text))
    stream = quick(source)
    if platform.machine() in ("x86_64", "AMD64"):  # elsewhere NumPy may round otherwise
        assert type(stream) is not Stream
    values = draws(stream, 1, 0, 99, count - 100)
    np.testing.assert_array_equal(values, draws(numpys(source), count))
    law = LAWS[text]
    for edge in law.ppf([1e-4, 0.01, 0.3, 0.5, 0.9, 0.999, 1 - 1e-4]):
        chance = law.cdf(edge)
        assert abs(np.mean(values <= edge) - chance) < 4 * np.sqrt(chance * (1 - chance) / count)


@pytest.mark.parametrize("text", [*LAWS, *EDGES])
def test_they_are_scaled_rounded_slowed_and_repeated_as_numpys_are(text):
    plain = Source("shop", "interval", parse_distribution(text))
    for changes in [
        {"whole": True},
        {"scale": 10},
        {"scale": 2**40, "whole": True},
        {"slow_start": SlowStart(5, 40.0)},
    ]:
        source = plain._replace(**changes)
        stream = quick(source)
        expected = draws(numpys(source), 600)
        np.testing.assert_array_equal(draws(stream, 3, 597), expected)
        stream.move_to(50)
        np.testing.assert_array_equal(draws(stream, 550), expected[50:])


def test_numpy_draws_if_its_numbers_are_not_the_kernels(monkeypatch):
    source = Source("shop", "size", parse_distribution("poisson(5)"))
    assert type(quick(source)) is not Stream
    monkeypatch.setattr(quick_streams, "_is_as_numpy", quick_streams._is_as_numpy.__wrapped__)
    monkeypatch.setattr(Stream, "_draw", lambda _stream, _distribution, out: out.fill(1))
    assert type(quick(source)) is Stream

import pytest

from analysis import bare_simpy
from analysis.published import CASES
from echelon import Estimate, simulate
from tests.support import PAPER, agrees


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_known_cost(case):
    result = simulate(case.network, horizon=case.horizon, warmup=case.horizon / 20, replications=20)
    assert agrees(result.total_cost, case.cost, case.error)
    assert result.total_cost.half_width < 0.02 * case.cost
    assert not result.warnings


def test_the_papers_printed_policy():
    assert agrees(simulate(PAPER).total_cost, 22.62, slack=0.02)


def test_the_speed_yardstick_simulates_the_same_system():
    import numpy as np

    costs = np.array([bare_simpy.cost(2000, seed) for seed in range(10)])
    assert agrees(Estimate.of(costs), CASES["two-echelon-centre"].cost, slack=0.1)

import pytest

from analysis import bare_simpy
from analysis.published import CASES
from analysis.workloads import KINDS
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


@pytest.mark.parametrize("kind", ["compound", "periodic", "base-stock"])
def test_so_do_the_other_yardsticks(kind):
    bare = Estimate.of([bare_simpy.COSTS[kind](500, seed) for seed in range(10)])
    ours = simulate(KINDS[kind], horizon=500, replications=1000, jobs=1)
    assert agrees(bare, ours.total_cost.mean)

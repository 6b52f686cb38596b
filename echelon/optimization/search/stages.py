"""The stages of a search: look widely on a short sample, then closely on ever longer ones.

1. *Explore*: descend from many starts, to find the valleys.
2. *Sift*: descend again in the best few, to choose one.
3. *Refine*: descend in small steps there, with little noise.
4. *Check*: under a floor, look again at cheaper points that may just meet it, and *settle* any
   doubt that is left on far longer samples.
5. *Select* among the best points, by a procedure with a stated confidence. Or *trim* them to
   a floor on very long runs, if the network is so busy that its margin is still dear.

Each stage has random numbers of its own, so that no point keeps the luck that it had in another.
A large network has too little work for them, and takes the short way of `polishing.py`.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from echelon.optimization.limits import Proof
from echelon.optimization.moves.neighbours import Moves
from echelon.optimization.sampling.budget import LARGE_NETWORK
from echelon.optimization.sampling.evaluation import Evaluator
from echelon.optimization.sampling.sampler import Sampler
from echelon.optimization.sampling.scores import Score
from echelon.optimization.search import finalists
from echelon.optimization.search.exploring import Explored, explore
from echelon.optimization.search.finalists import Borderline
from echelon.optimization.search.lengths import LARGE_GROWTH, longest_useful_time
from echelon.optimization.search.polishing import polish
from echelon.optimization.search.refining import Refiner
from echelon.optimization.search.selection import Selection
from echelon.optimization.search.settling import settle
from echelon.optimization.search.trimming import Trimmed, trim
from echelon.optimization.space import Point
from echelon.optimization.starts.points import Starts

_WORK_TO_SELECT = 0.5
"""The share of the work that is left. The rest is for putting back the user's own values."""
_ROUGH_NOISE = 0.02
"""The standard error on the last sample, as a share of the cost, past which the user is told."""
_UNOPPOSED = Selection(winner=0, finalists=1, tolerance=0.0, complete=True)


class Found(NamedTuple):
    """A search's answer, before it is confirmed."""

    point: Point
    selection: Selection
    replications: int
    """Those that it spent."""
    proof: Proof
    cut_short: bool = False
    """Whether the work ran out while refining."""
    is_rough: bool = False
    """Whether the usual work, with no budget given, was too little to settle the answer."""
    borderline: Borderline | None = None
    scores: Mapping[Point, Score] = {}
    """Of the answer and its neighbours, on one sample."""
    vouched: frozenset[str] = frozenset()
    """The shops that very long runs, or the approximate model, have shown to meet their floors."""

    @classmethod
    def by_formula(cls, point: Point, proof: Proof, vouched: Iterable[str] = ()) -> Found:
        """A model's answer, which needs no search."""
        return cls(point, _UNOPPOSED, replications=0, proof=proof, vouched=frozenset(vouched))


def search(sampler: Sampler, moves: Moves, starts: Starts, sensible: Point) -> Found:
    """Run the stages in turn. The first sample is sized to suit the policy `sensible`."""
    if starts.approximate and len(moves.network) >= LARGE_NETWORK and not sampler.has_budget:
        polished = polish(sampler, moves, starts)
        if polished:
            return Found(polished, _UNOPPOSED, sampler.budget.spent, proof=None, is_rough=True)

    explored = explore(sampler, moves, starts, sensible)
    longest = longest_useful_time(sampler, moves, explored.evaluator, explored.minima[0])
    refiner = Refiner(sampler, moves, starts.trusted, longest)

    evaluator = explored.evaluator
    minima = explored.minima
    if _needs_sifting(explored, longest):
        evaluator, minima = refiner.sift(explored)
    evaluator, cut_short = refiner.refine([explored.evaluator, evaluator], minima)
    refined = evaluator
    vouched: frozenset[str] = frozenset()
    if moves.space.has_limits and not sampler.effort.is_slight:
        evaluator = checked = refiner.check(refined)
        # A start that is certain has no margin, and the user's budget has no room for long runs.
        if not starts.certain and not sampler.has_budget:
            if trimmed := trim(sampler, moves, refined, checked, starts.trusted):
                return _as_found(trimmed, sampler, moves, refined, cut_short)
            evaluator = settle(sampler, refined, checked)
        if evaluator is not checked and moves.space.limits.are_fill_rates:
            vouched = frozenset(moves.space.limits.floors)

    winner, selection = _select(sampler, evaluator, starts.trusted)
    evaluator.budget = sampler.budget.part(1)  # its own share may be spent
    winner = finalists.least_changed(evaluator, winner, moves.suppliers)
    return Found(
        winner,
        selection,
        replications=sampler.budget.spent,
        proof="exact" if winner in starts.certain else None,
        cut_short=cut_short,
        is_rough=_is_rough(sampler, evaluator, winner, cut_short),
        borderline=finalists.borderline(evaluator, winner),
        scores=refined.scores if winner in refined.scores else evaluator.scores,
        vouched=vouched,
    )


def _as_found(
    trimmed: Trimmed, sampler: Sampler, moves: Moves, refined: Evaluator, cut_short: bool
) -> Found:
    return Found(
        finalists.least_changed(refined, trimmed.point, moves.suppliers),
        Selection(winner=0, finalists=trimmed.finalists, tolerance=0.0, complete=False),
        replications=sampler.budget.spent,
        proof=None,
        is_rough=cut_short,
        vouched=trimmed.shops,
    )


def _needs_sifting(explored: Explored, longest: float) -> bool:
    """Whether exploring left too much open to go straight to the longest sample."""
    evaluator = explored.evaluator
    has_rivals = len(explored.minima) > 1
    is_far_too_short = longest > LARGE_GROWTH * evaluator.sample.time
    return has_rivals or evaluator.budget.ran_out or is_far_too_short


def _select(
    sampler: Sampler, evaluator: Evaluator, trusted: Sequence[Point]
) -> tuple[Point, Selection]:
    """The winner among the best points that `evaluator` has scored, and how it was chosen."""
    contenders = finalists.contenders(evaluator, trusted)
    selector = sampler.selector(contenders[0], _WORK_TO_SELECT)
    selection = finalists.select(selector, contenders, trusted, sampler.effort.finalists)
    return contenders[selection.winner], selection


def _is_rough(sampler: Sampler, evaluator: Evaluator, winner: Point, cut_short: bool) -> bool:
    if sampler.has_budget or sampler.effort.is_slight:  # little work was asked for
        return False
    if cut_short:
        return True
    score = evaluator.scores.get(winner)
    return score is not None and score.noise > _ROUGH_NOISE * score.cost

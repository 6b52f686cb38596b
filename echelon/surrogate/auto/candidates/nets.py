"""Neural nets for all the quantities at once, and the share that each quantity gives them.

A process has one length for each input all over the box, and few kernels. Nets learn from every
row, and can be rough in one region and smooth in another.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from echelon.surrogate.auto.candidates.choice import Candidate, Contest
from echelon.surrogate.auto.candidates.sample import Sample
from echelon.surrogate.auto.candidates.training import train
from echelon.surrogate.auto.neural import Ensemble, Layer, activations, trend_matrix
from echelon.surrogate.auto.surface import rooted

FEWEST_ROWS = 400
"""On fewer, nets add little to a process."""
_NETS = 5
"""Each leaves out another fold of the rows, and is tested on it."""
_STEPS_A_ROW = 4
_FEWEST_STEPS = 3_000
_MOST_STEPS = 30_000
"""The training takes longer with more rows, within these bounds."""
_SHARES = np.linspace(0, 1, 11)
"""Those that are tried for the nets, the least first."""
_LEAST_OF_TYPICAL = 0.01
"""A root has no slope at 0, so for its weight a quantity is raised by this share of its mean."""
_DECIMALS = 6
"""The training has no more, and they would only lengthen the saved file."""


@dataclass(frozen=True, eq=False)
class Entry:
    """One quantity: its contest, the inputs that it may see, and the model that won."""

    contest: Contest
    inputs: tuple[str, ...]
    winner: Candidate

    @property
    def trend(self) -> str | None:
        """That of the winner's root."""
        return self.contest.trend(self.winner.root)

    @property
    def importance(self) -> np.ndarray:
        """What a small miss in its root does to the response at each row, as a share of that."""
        root = self.winner.root
        size = np.abs(self.contest.observed)
        raised = rooted(size + _LEAST_OF_TYPICAL * size.mean(), root)
        return self.contest.importance * root * raised ** (root - 1)

    def blended(self, left_out: np.ndarray, share: float) -> np.ndarray:
        """The winner's left-out predictions, with a `share` of those of the nets."""
        return self.winner.left_out + share * (left_out - self.winner.left_out)

    def best_share(self, left_out: np.ndarray) -> float:
        """The nets' share that errs least, given what they left out; 0 unless it clearly helps."""
        root = self.winner.root
        errors = [self.contest.error_of(self.blended(left_out, share), root) for share in _SHARES]
        share = round(float(_SHARES[np.argmin(errors)]), 2)
        blend = replace(self.winner, left_out=self.blended(left_out, share))
        return share if self.contest.clearly_beats(blend, self.winner) else 0.0


def fit_nets(entries: Sequence[Entry], rng: np.random.Generator) -> tuple[Ensemble, np.ndarray]:
    """The nets; and for each entry, every row's prediction by the net that left it out."""
    contest = entries[0].contest
    trends = tuple(entry.trend for entry in entries)
    names = [name for entry in entries for name in (*entry.inputs, entry.trend) if name]
    sample = Sample.of(contest.columns, contest.box, contest.observed, contest.distinct(names))
    inputs = sample.inputs
    approximate = trend_matrix(contest.columns, trends)
    roots = [rooted(entry.contest.observed, entry.winner.root) for entry in entries]
    departures = np.column_stack(roots) - approximate
    means = departures.mean(axis=0)
    deviations = departures.std(axis=0)
    outputs = (departures - means) / np.where(deviations > 0, deviations, 1)
    importance = np.column_stack([entry.importance for entry in entries]) * deviations

    steps = int(np.clip(_STEPS_A_ROW * len(inputs), _FEWEST_STEPS, _MOST_STEPS))
    nets = []
    left_out = np.empty_like(departures)
    for fold in range(_NETS):
        held = np.arange(len(inputs)) % _NETS == fold
        layers = train(inputs[~held], outputs[~held], importance[~held], steps, rng)
        net = _in_own_units(layers, means, deviations)
        left_out[held] = activations(net, inputs[held])[-1]
        nets.append(net)
    ensemble = Ensemble(sample.names, sample.centres, sample.scales, trends, tuple(nets))
    return ensemble, (left_out + approximate).T


def _in_own_units(
    layers: Sequence[Layer], means: np.ndarray, deviations: np.ndarray
) -> tuple[Layer, ...]:
    """A net that gives the departures themselves, and no longer standardised ones."""
    *hidden, last = [Layer(_short(layer.weights), _short(layer.biases)) for layer in layers]
    return (*hidden, Layer(last.weights * deviations, last.biases * deviations + means))


def _short(numbers: np.ndarray) -> np.ndarray:
    return numbers.astype(float).round(_DECIMALS)

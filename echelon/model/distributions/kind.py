"""What every kind of distribution can tell."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from echelon.model.distributions.tables import Table

LARGEST_VALUE = 1e15
"""Whole numbers up to here are exact as floats, with room for sums."""


class Kind(ABC):
    """A distribution's behaviour. Only `moments` and `sample` have no safe default."""

    @abstractmethod
    def moments(self) -> tuple[float, float]:
        """The mean and the variance."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """`size` draws."""

    def needs(self) -> str | None:
        """What its parameters lack, such as "a mean above 0"; None if they are sound."""
        return None

    @property
    def is_whole(self) -> bool:
        """Whether every draw is a whole number, 0 or more."""
        return False

    @property
    def is_never_negative(self) -> bool:
        """Whether no draw needs to be cut off at 0."""
        return self.is_whole

    @property
    def comes_near_zero(self) -> bool:
        """Whether a draw can be as small as you like. With such intervals, any stock runs out."""
        return False

    def outcomes(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Its values and their chances, if it is a table of them."""
        return None

    def table(self) -> Table | None:
        """That from which it draws, if any: its values, or their places among its `outcomes`."""
        return None

    def atoms(self) -> Sequence[float]:
        """Numbers whose multiples make up all its values; none if it is continuous."""
        if self.is_whole:
            return [1.0]
        if (outcomes := self.outcomes()) is not None:
            return outcomes[0].tolist()
        mean, variance = self.moments()
        return [mean] if variance == 0 else []

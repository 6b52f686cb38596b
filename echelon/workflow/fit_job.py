"""What a fit to a campaign and a fit to a table have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from echelon.errors import InputError, listed, located
from echelon.model.experiment.fitting import FEWEST_POINTS, SurrogateSettings
from echelon.surrogate.base import Surrogate
from echelon.surrogate.regression.comparison import MethodComparison, compare_methods
from echelon.surrogate.regression.fit import fit_regression

if TYPE_CHECKING:
    from echelon.surrogate.auto.result import AutoSurrogate

NOT_FINITE = "the function gave NaN or infinity there"
"""Why a response that is a function can be undefined."""


class FitJob(ABC):
    """The rows to fit and the settings.

    `notes` say what was left out of the rows, and `response_notes` what to know of the response.
    `place` is what an error names.
    """

    table: pd.DataFrame
    settings: SurrogateSettings

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.response_notes: list[str] = []
        self.place: object = "the fit"

    @abstractmethod
    def fit(self) -> Surrogate:
        """The surrogate that the settings ask for."""

    @abstractmethod
    def _regression_options(self) -> dict[str, Any]:
        """What a regression is told of the rows."""

    def compare(self) -> MethodComparison:
        """A regression by each method."""
        settings = self.settings.replace(model="quadratic")
        with located(self.place):
            comparison = compare_methods(self.table, settings, **self._regression_options())
        return replace(comparison, warnings=(*self.response_notes, *comparison.warnings))

    def _report_undefined(
        self, response: str, noun: str, numbers: Collection[int], total: int, why: str
    ) -> None:
        """Note the rows or points at which the response has no value; refuse if few are left."""
        undefined = (
            f"{response} is undefined at {len(numbers):,} of {total:,} {noun}s "
            f"({noun} {listed(numbers)}): {why}"
        )
        if total - len(numbers) < FEWEST_POINTS:
            raise InputError(
                f"response: {undefined}. A fit needs {FEWEST_POINTS} with a value; "
                "choose another response"
            )
        self.response_notes.append(f"{undefined}. They were left out.")

    def _fit_regression(self, **more: Any) -> Surrogate:
        options = self._regression_options() | more
        notes = self.notes + self.response_notes
        with located(self.place):
            return fit_regression(self.table, self.settings, notes=notes, **options)

    def _fit_auto(self, **options: Any) -> AutoSurrogate:
        from echelon.surrogate.auto.fit import fit_auto

        notes = self.notes + self.response_notes
        with located(self.place):
            return fit_auto(self.table, self.settings, notes=notes, **options)

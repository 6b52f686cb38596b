"""What every kind of surrogate offers."""

import os
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from echelon.errors import FitDoubt, located
from echelon.files.output.atomic import whole_file
from echelon.files.output.json_text import to_json
from echelon.model.experiment.coding import Coding
from echelon.model.study import Study
from echelon.result import Block, Result, prose
from echelon.surrogate.flags import network_flags
from echelon.surrogate.fresh import FreshError
from echelon.surrogate.observations import as_frame, numbers_in
from echelon.surrogate.points import points_as_frame
from echelon.surrogate.saved import FORMAT_VERSION, Array, surrogate_file
from echelon.surrogate.terms import BOX_EDGE

COVERAGE = 0.95
"""The share of new observations that a prediction interval is meant to hold."""
_COVERAGE_VARIANCE = 0.95 * 0.05
"""The variance of whether such an interval holds one observation."""
_SHORTFALL_ERRORS = 3
"""Chance seldom leaves the share that is held more standard errors than this below its aim."""
PREDICTION_SUFFIXES = ("", "_low", "_high")
"""After the response's name, they name the columns of a prediction and of its interval."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Surrogate(Result):
    """A fitted stand-in for a response, from `fit_surrogate` or `load_surrogate`.

    Attributes
    ----------
    model
        "quadratic" for a regression, or "auto".
    response
        The name of what it predicts.
    factors
        Each factor's `name`, `low`, `high` and `whole`. Their ranges make up the box.
    observed, fitted
        The response at the points of the fit, and the predictions there.
    residuals
        The misses at those points, on the scale of the fit.
    ranking
        Each factor's share of the predictions' variance over the box, the largest first.
    fresh
        The error on points that took no part in the fit, if there were any.
    study
        The tables of the campaign's study file, if it has them.
    warnings
        What to know before relying on it.
    """

    # The fields are the saved form, so renaming one changes the format.
    model: ClassVar[str]

    response: str
    factors: tuple[Coding, ...]
    observed: Array
    fitted: Array
    residuals: Array
    ranking: dict[str, float]
    fresh: FreshError | None = None
    study: dict[str, Any] | None = None
    warnings: tuple[str, ...] = ()

    @abstractmethod
    def values(self, natural: np.ndarray) -> np.ndarray:
        """Bare predictions, for a search: the points are neither checked nor rounded.

        Parameters
        ----------
        natural
            A row for each point, and a column for each of `factors`, in their own units.

        Returns
        -------
        numpy.ndarray
            A prediction for each row; +inf where there is none.

        Examples
        --------
        >>> import echelon
        >>> import numpy as np, pandas as pd
        >>> table = pd.DataFrame({"x": [0, 1, 2, 3, 4], "y": [1, 3, 5, 7, 9]})
        >>> line = echelon.fit_surrogate(table, "y")
        >>> line.values(np.array([[0.5], [10]])).round(6).tolist()
        [2.0, 21.0]
        """

    @abstractmethod
    def _intervals(self, natural: np.ndarray, frame: pd.DataFrame) -> tuple[np.ndarray, ...]:
        """Predictions, and the low and high ends of their intervals.

        `frame` has the same points, with any further columns.
        """

    @property
    def scale(self) -> str:
        """What was fitted, such as 1/total_cost."""
        return self.response

    @property
    def fresh_error(self) -> dict[str, Any] | None:
        """The figures of `fresh`, as `--json` prints them."""
        return self.fresh.to_dict() if self.fresh else None

    @property
    def _factor_names(self) -> list[str]:
        return [factor.name for factor in self.factors]

    @cached_property
    def _study(self) -> Study | None:
        return Study.from_dict(self.study) if self.study else None

    def predict(self, points: pd.DataFrame | Mapping[str, Any] | ArrayLike) -> pd.DataFrame:
        """Predict the response, with a 95% interval for a new observation of it.

        Parameters
        ----------
        points
            A DataFrame with a column for each factor; a mapping of their names to arrays or single
            values, which are broadcast together; or an array or list of rows, with columns in the
            order of `factors`. A flat array is one point, or many if there is only one factor.

        Returns
        -------
        pandas.DataFrame
            The points, with whole factors rounded, and the columns `<response>`, `<response>_low`,
            `<response>_high` and `outside_box`. A surrogate of a campaign also adds `may_stall`
            and `invalid_network`. A column that already has the response's name is kept as
            `<response>_observed`.

        Examples
        --------
        >>> import echelon
        >>> import pandas as pd
        >>> table = pd.DataFrame({"x": [0, 1, 2, 3, 4], "y": [1, 3, 5, 7, 9]})
        >>> line = echelon.fit_surrogate(table, "y")
        >>> line.predict({"x": [0.5, 10]})[["x", "y", "outside_box"]]
              x     y  outside_box
        0   0.5   2.0        False
        1  10.0  21.0         True
        >>> line.predict([[2], [3]])["y"].round(6).tolist()
        [5.0, 7.0]
        """
        frame = points_as_frame(points, self._factor_names)
        natural = numbers_in(frame, self._factor_names, gaps=False)
        self._round_whole_factors(natural, frame)
        with np.errstate(over="ignore", invalid="ignore"):
            estimates = self._intervals(natural, frame)
        frame = self._with_observed_set_aside(frame)
        defined = np.isfinite(estimates[0])
        for suffix, values in zip(PREDICTION_SUFFIXES, estimates, strict=True):
            frame[self.response + suffix] = np.where(defined, values, np.nan)
        frame["outside_box"] = self._outside_box(natural)
        if self._study:
            return frame.assign(**network_flags(self._study, natural))
        return frame

    def _round_whole_factors(self, natural: np.ndarray, frame: pd.DataFrame) -> None:
        for column, factor in zip(natural.T, self.factors, strict=True):
            if factor.whole:
                column[:] = np.rint(column)
                frame[factor.name] = [int(value) for value in column]

    def _with_observed_set_aside(self, frame: pd.DataFrame) -> pd.DataFrame:
        if self.response not in frame.columns:
            return frame
        observed = frame.pop(self.response)
        frame = frame.copy()  # `pop` can leave a wide table in so many pieces that pandas warns
        frame[f"{self.response}_observed"] = observed
        return frame

    def _outside_box(self, natural: np.ndarray) -> np.ndarray:
        outside = np.zeros(len(natural), dtype=bool)
        with np.errstate(over="ignore"):
            for column, factor in zip(natural.T, self.factors, strict=True):
                outside |= np.abs(factor.encode(column)) > BOX_EDGE
        return outside

    def tested_on(self, fresh: pd.DataFrame | None) -> Self:
        """Measure the error on points that took no part in the fit.

        Parameters
        ----------
        fresh
            Rows with the factors and the observed response. Those with gaps are passed over.

        Returns
        -------
        Surrogate
            A copy with that error as its `fresh`; or itself, if no row is complete.

        Examples
        --------
        >>> import echelon
        >>> import pandas as pd
        >>> table = pd.DataFrame({"x": [0, 1, 2, 3, 4], "y": [1, 3, 5, 7, 9]})
        >>> line = echelon.fit_surrogate(table, "y")
        >>> tested = line.tested_on(pd.DataFrame({"x": [1.5], "y": [5]}))  # it predicts 4
        >>> round(tested.fresh.mean_error, 6)
        0.2
        """
        if fresh is None or not len(fresh):
            return self
        with located("the fresh points"):
            frame = as_frame(fresh)
            numbers = numbers_in(frame, [self.response, *self._factor_names], gaps=True)
            complete = ~np.isnan(numbers).any(axis=1)
            if not complete.any():
                return self
            predicted = self.predict(frame[complete])
        observed = numbers[complete, 0]
        estimates = [predicted[self.response + end].to_numpy() for end in PREDICTION_SUFFIXES]
        return replace(self, fresh=FreshError.measure(observed, *estimates))

    def coverage_warnings(self) -> list[str]:
        """One, if the intervals hold fewer of the fresh points than chance can explain."""
        fresh = self.fresh
        if not fresh or fresh.coverage is None:
            return []
        standard_error = (_COVERAGE_VARIANCE / fresh.count) ** 0.5
        if fresh.coverage >= COVERAGE - _SHORTFALL_ERRORS * standard_error:
            return []
        doubt = FitDoubt(
            f"The 95% prediction intervals hold only {fresh.coverage:.0%} of the fresh points; "
            "go by the error on fresh points instead."
        )
        return [doubt]

    def details(self) -> list[Block]:
        """The tables that are too long for `summary`."""
        return [prose("surrogate.shared").factor_table(self)]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the JSON that `load_surrogate` reads.

        Parameters
        ----------
        path
            A file, or a folder in which to write surrogate.json.

        Examples
        --------
        >>> import echelon
        >>> import pandas as pd
        >>> table = pd.DataFrame({"x": [0, 1, 2, 3, 4], "y": [1, 3, 5, 7, 9]})
        >>> echelon.fit_surrogate(table, "y").save("line.json")
        >>> echelon.load_surrogate("line.json").response
        'y'
        """
        header = {"format_version": FORMAT_VERSION, "model": self.model}
        document = header | self.to_dict() | asdict(self)
        with whole_file(surrogate_file(path)) as file:
            file.write(to_json(document, indent=1) + "\n")

"""A fit to the user's own table."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from echelon.errors import InputError, listed, located, suggest
from echelon.files.cells import as_cell, holds_numbers, is_error
from echelon.files.studies import FilePath
from echelon.files.tables import TableOptions, read_frame
from echelon.model.experiment.fitting import TARGET_SETTINGS, ResponseFunction, SurrogateSettings
from echelon.surrogate.base import Surrogate
from echelon.surrogate.observations import as_frame, mostly_numbers, row_numbers, select_rows
from echelon.surrogate.regression.comparison import MethodComparison
from echelon.surrogate.responses import OwnResponse
from echelon.workflow.fit_job import NOT_FINITE, FitJob
from echelon.workflow.table_factors import factor_names, names_typed, unused_columns


class TableJob(FitJob):
    """A fit to the user's own table, whose other numeric columns are by default the factors."""

    def __init__(
        self,
        data: pd.DataFrame | FilePath,
        changes: dict[str, Any],
        block: str | None,
        table_options: TableOptions | None,
        factors: str | Sequence[str] | None = None,
    ) -> None:
        super().__init__()
        for name in TARGET_SETTINGS:
            if name in changes:
                raise InputError(
                    f"{name}: adds simulated points to a campaign, and a table has no simulation "
                    "behind it; leave it out, or fit a campaign's folder"
                )
        self.block = block
        roles = [name for name in (changes.get("response"), block) if isinstance(name, str)]
        if isinstance(data, pd.DataFrame):
            self.table = data
        else:
            self.place = data
            self.table = read_frame(Path(data), [*roles, *names_typed(factors)], table_options)
            self.notes += self.table.attrs["warnings"]
        if "response" not in changes:
            mend = suggest("", map(str, self.table.columns))
            raise InputError(f"{self.place}: name the column to fit with --response; {mend}")
        self.settings = SurrogateSettings.parse(changes)
        if self.settings.model == "auto" and block is not None:
            self.notes.append("Only a regression can take a block column.")
        with located(self.place):
            self.table = as_frame(self.table)
            self.factors = None if factors is None else factor_names(factors, self.table, roles)
            ignored = table_options.ignore_columns if table_options else ()
            self.unused = unused_columns(self.table, roles, self.factors, ignored, self.notes)
            self._refuse_error_cells()
        if callable(self.settings.response):
            self.table, name = self._with_values_of(self.settings.response)
            self.settings = self.settings.replace(response=name)
        else:
            self.table = self.table.drop(columns=self.unused)

    def _refuse_error_cells(self) -> None:
        """In a column that would be a factor, or might be but for its errors."""
        problems = []
        for name, problem in self.table.attrs.get("errors", {}).items():
            if name in self.table and name not in self.unused:
                cells = [cell for cell in self.table[name] if not is_error(cell)]
                if not any(cells) or holds_numbers([as_cell(cell) for cell in cells]):
                    problems.append(problem)
        if problems:
            raise InputError(*problems)

    def _with_values_of(self, function: ResponseFunction) -> tuple[pd.DataFrame, str]:
        """The table with the function's values in place of what it reads, and their column."""
        table = self.table
        numbers = row_numbers(table)
        own = OwnResponse.beside(function, taken=())
        values = own.values(table, lambda position: f"row {numbers[position]}")
        is_undefined = np.isnan(values)
        if is_undefined.any():
            self._report_undefined(own.name, "row", numbers[is_undefined], len(table), NOT_FINITE)
        outcomes = [] if self.factors else self._outcomes(table, own, values)
        table = table.drop(columns=[*self.unused, *outcomes])
        own = OwnResponse.beside(function, taken=table.columns)
        self.response_notes += own.naming_notes()
        table[own.name] = values
        return select_rows(table, ~is_undefined), own.name

    def _outcomes(self, table: pd.DataFrame, own: OwnResponse, values: np.ndarray) -> list[str]:
        """The columns that are no factors, because the response is made of them."""
        others = [name for name in table if name != self.block and name not in self.unused]
        numeric = [name for name in others if mostly_numbers(table[name])]
        varying = [name for name in numeric if table[name].nunique() > 1]
        read = own.columns_read(table, values, varying)
        if not read:
            return []
        if read == varying:
            self.response_notes.append(
                f"The response reads every column that varies, so all are factors: {listed(read)}."
            )
            return []
        self.response_notes.append(
            f"Columns left out because the response is made of them: {listed(read)}. "
            "To keep one as a factor, add the response to the table as a column."
        )
        return read

    def fit(self) -> Surrogate:
        """The surrogate that the settings ask for; with a block column, always a regression."""
        if self.settings.model == "auto" and self.block is None:
            return self._fit_auto()
        return self._fit_regression()

    def compare(self) -> MethodComparison:
        """A regression by each method, with the notes on how the table was read."""
        comparison = super().compare()
        return replace(comparison, warnings=(*self.notes, *comparison.warnings))

    def _regression_options(self) -> dict[str, Any]:
        return {"block": self.block}

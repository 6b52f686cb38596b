"""The `[surrogate]` table: how a response is fitted to the factors."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, WrapValidator, model_validator

from echelon.errors import InputError
from echelon.model.base import Data, Number, Whole, from_percentage
from echelon.model.experiment.design import MOST_POINTS

METHODS = ("stepwise", "forward", "backward", "genetic", "all-terms")
"""The ways of choosing a regression's terms."""
FEWEST_POINTS = 3
"""For any fit: two for a line, and one more to tell its error."""
TARGET_SETTINGS = ("target_error", "max_points")
"""Those that add points to a campaign."""
_FRESH_POINTS_FOR_A_TARGET = 300
"""Errors have a long tail, so it takes this many to tell their mean to about a tenth."""
_FEWEST_FRESH_FOR_A_TARGET = 10
"""Fewer could not tell whether it is met."""
_USED_BY_AUTO = ("model", "response", "fresh_points", "slider_points", *TARGET_SETTINGS)
_ALPHAS = ("alpha_enter", "alpha_remove")

Alpha = Annotated[Number, Field(gt=0, le=1)]
ResponseFunction = Callable[[Any], Any]
"""It takes one row of runs.csv, or of the user's table, and returns a number."""


def response_name(response: str | ResponseFunction) -> str:
    """A column's name, or a function's own; "response" for a function that has none."""
    if isinstance(response, str):
        return response
    name = getattr(response, "__name__", None)
    return name if isinstance(name, str) and name.isidentifier() else "response"


def _function_or(value: Any, as_name: Callable[[Any], str]) -> str | ResponseFunction:
    return value if callable(value) else as_name(value)


if TYPE_CHECKING:
    Response = str | ResponseFunction
else:
    # A union would report each mistake twice, and offer a function to the writer of a study file.
    Response = Annotated[str, Field(min_length=1), WrapValidator(_function_or)]


class SurrogateSettings(Data):
    """The kind of surrogate, and how its terms are chosen."""

    model: Literal["quadratic", "auto"] = "quadratic"
    method: Literal["stepwise", "forward", "backward", "genetic", "all-terms"] = "stepwise"
    terms: Literal["linear", "quadratic"] = "quadratic"
    transform: Literal["none", "log", "reciprocal", "auto"] = "none"
    criterion: Literal["p-value", "aic", "aicc", "bic"] = "p-value"
    alpha_enter: Alpha = 0.05
    alpha_remove: Alpha = 0.10
    hierarchy: bool = False
    response: Response = "total_cost"
    fresh_points: Annotated[Whole, Field(ge=0, le=MOST_POINTS)] = 100
    slider_points: Annotated[Whole, Field(ge=0, le=MOST_POINTS)] = 0
    target_error: Annotated[Number, Field(gt=0), BeforeValidator(from_percentage)] | None = None
    max_points: Annotated[Whole, Field(ge=FEWEST_POINTS, le=MOST_POINTS)] | None = None

    @model_validator(mode="after")
    def _suit_the_target(self) -> Self:
        if self.target_error is None:
            return self
        if self.target_error >= 1:
            raise InputError(
                f"target_error: is a share, so it must be below 1, not {self.target_error:g}; "
                "write 0.01 for 1%"
            )
        # These follow the target without counting as given, as an alpha does below.
        if "model" not in self.model_fields_set:
            self.__dict__["model"] = "auto"
        if "fresh_points" not in self.model_fields_set:
            self.__dict__["fresh_points"] = _FRESH_POINTS_FOR_A_TARGET
        if self.model != "auto":
            raise InputError(
                'target_error: needs model = "auto", since more points do not mend the shape of '
                "a quadratic; change the model, or leave the target out"
            )
        if self.fresh_points < _FEWEST_FRESH_FOR_A_TARGET:
            raise InputError(
                f"target_error: is measured on fresh points, so it needs fresh_points of at least "
                f"{_FEWEST_FRESH_FOR_A_TARGET}, not {self.fresh_points}"
            )
        return self

    @model_validator(mode="after")
    def _keep_alphas_in_order(self) -> Self:
        if self.alpha_enter <= self.alpha_remove:
            return self
        # An alpha that follows the other is not counted as given, so it follows again in a copy.
        if "alpha_remove" not in self.model_fields_set:
            self.__dict__["alpha_remove"] = self.alpha_enter
        elif "alpha_enter" not in self.model_fields_set:
            self.__dict__["alpha_enter"] = self.alpha_remove
        elif self.method == "stepwise" and self.criterion == "p-value":
            raise InputError(
                f"alpha_enter: must be at most alpha_remove ({self.alpha_remove:g}), not "
                f"{self.alpha_enter:g}, or a term could enter and leave for ever"
            )
        return self

    @property
    def response_name(self) -> str:
        """The column that is fitted."""
        return response_name(self.response)

    def ignored(self) -> list[str]:
        """A warning for each setting that was given and that this model and method do not use."""
        given = self.given()
        warnings = []
        for name, reason in self._unused().items():
            if name in given:
                warnings.append(f"{name} = {given[name]} has no effect with {reason}.")
        if self.max_points is not None and self.target_error is None:
            warnings.append(f"max_points = {self.max_points} has no effect without a target_error.")
        return warnings

    def ignored_on_a_table(self) -> list[str]:
        """A warning if fresh points were asked for, which only a campaign can give."""
        if not self.given().get("fresh_points"):
            return []
        return ["fresh_points has no effect on a table: there is no simulation to draw them from."]

    def _unused(self) -> dict[str, str]:
        """The settings that play no part, each with the setting that makes it so."""
        if self.model == "auto":
            names = [name for name in type(self).model_fields if name not in _USED_BY_AUTO]
            return dict.fromkeys(names, 'model = "auto"')
        method = f'method = "{self.method}"'
        unused: dict[str, str] = {}
        if self.method in ("genetic", "all-terms"):
            unused = dict.fromkeys(_ALPHAS, method)
        elif self.criterion != "p-value":
            unused = dict.fromkeys(_ALPHAS, f'criterion = "{self.criterion}"')
        elif self.method == "forward":
            unused["alpha_remove"] = method
        elif self.method == "backward":
            unused["alpha_enter"] = method
        if self.method == "all-terms":
            unused["criterion"] = method
        elif self.method == "genetic" and self.criterion == "p-value":
            unused["criterion"] = (
                f"{method}, which needs a score for a whole model and so uses AICc"
            )
        if self.hierarchy and self.terms == "linear":
            unused["hierarchy"] = 'terms = "linear"'
        return unused

"""The base of all validated data, and pydantic's errors put into plain words."""

import numbers
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from echelon.errors import InputError, suggest

MOST_UNITS = 10**12
"""Sums of a million such amounts still fit in the kernel's 64 bits."""


def _plain_number(value: Any) -> Any:
    if type(value) is float or type(value) is int:  # the tests for the others are slow
        return value
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    if isinstance(value, numbers.Real):  # NumPy's scalars too
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    return value


def from_percentage(value: Any) -> Any:
    """The share that a text such as "95%" gives. Anything else is left as it is."""
    if not isinstance(value, str) or not value.endswith("%"):
        return value
    try:
        return float(value.removesuffix("%")) / 100
    except ValueError:
        return value


Number = Annotated[float, BeforeValidator(_plain_number)]
Whole = Annotated[int, BeforeValidator(_plain_number)]
NonNegative = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
Share = Annotated[Number, Field(ge=0, le=1), BeforeValidator(from_percentage)]
Units = Annotated[Whole, Field(ge=-MOST_UNITS, le=MOST_UNITS)]

_CAUSES = {
    "missing": "is required; add it",
    "int_from_float": "must be a whole number, not {input}",
    "int_parsing": "must be a whole number, not {input!r}",
    "int_type": "must be a whole number, not {input!r}",
    "float_parsing": "must be a number, not {input!r}",
    "float_type": "must be a number, not {input!r}",
    "string_type": "must be text in quotes, not {input!r}",
    "finite_number": "must be a finite number, not {input}",
    "greater_than": "must be above {gt:,g}, not {input}",
    "greater_than_equal": "must be at least {ge:,.15g}, not {input}",
    "less_than": "must be below {lt:,g}, not {input}",
    "less_than_equal": "must be at most {le:,.15g}, not {input}",
    "literal_error": "must be {expected}, not {input!r}",
    "model_type": "must be a table of fields, not {input!r}",
    "dict_type": "must be a table, not {input!r}",
    "tuple_type": "must be a list, not {input!r}",
}


def problems_in(error: ValidationError) -> list[str]:
    """One line for each problem, as `place: cause`."""
    problems = []
    for detail in error.errors():
        context = detail.get("ctx", {})
        if detail["type"] == "value_error":
            causes = str(context["error"]).splitlines()
        elif detail["type"] in _CAUSES:
            causes = [_CAUSES[detail["type"]].format(input=detail["input"], **context)]
        else:
            causes = [detail["msg"]]
        place = ".".join(map(str, detail["loc"]))
        problems += [_join(place, cause) for cause in causes]
    return problems


def _join(place: str, cause: str) -> str:
    if not place:
        return cause
    field, colon, _ = cause.partition(": ")
    return f"{place}.{cause}" if colon and " " not in field else f"{place}: {cause}"


def within(place: str, error: InputError) -> list[str]:
    """The error's problems, as those of a part called `place`."""
    return [_join(place, problem) for problem in error.problems]


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _PlainErrors(ModelMetaclass):
    def __call__(cls, *arguments: Any, **fields: Any) -> Any:
        try:
            return super().__call__(*arguments, **fields)
        except ValidationError as error:
            raise InputError(*problems_in(error)) from None


class Data(BaseModel, metaclass=_PlainErrors):
    """Frozen fields that are checked when built. Bad ones raise `InputError`, all at once."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="wrap")
    @classmethod
    def _name_unknown_fields(cls, fields: Any, build: Any) -> Any:
        known = cls.model_fields
        if not isinstance(fields, Mapping) or fields.keys() <= known.keys():
            return build(fields)
        unknown = [str(key) for key in fields if key not in known]
        problems = [f"{key}: unknown field; {suggest(key, known)}" for key in unknown]
        suggestions = " ".join(problems)
        try:
            build({key: value for key, value in fields.items() if key in known})
        except ValidationError as error:
            for problem in problems_in(error):
                field, _, _ = problem.partition(":")
                # A field that is misspelt is missing too; once is enough.
                if f"'{field}'?" not in suggestions:
                    problems.append(problem)
        raise InputError(*problems)

    @classmethod
    def parse(cls, fields: Any) -> Self:
        """Build and check one.

        Parameters
        ----------
        fields
            A mapping, such as a TOML table.

        Returns
        -------
        Self
            The checked object.

        Examples
        --------
        >>> import echelon
        >>> echelon.Factor.parse({"target": "shop.lead_time", "low": 1, "high": 3}).high
        3.0
        """
        try:
            return cls.model_validate(fields)
        except ValidationError as error:
            raise InputError(*problems_in(error)) from None

    def given(self) -> dict[str, Any]:
        """The fields that were set, leaving out the defaults."""
        were_set = self.model_fields_set
        return {name: value for name, value in vars(self).items() if name in were_set}

    def replace(self, **changes: Any) -> Self:
        """A checked copy with other values in some fields.

        Parameters
        ----------
        **changes
            The new values, by field.

        Returns
        -------
        Self
            The copy.

        Examples
        --------
        >>> import echelon
        >>> str(echelon.Distribution(distribution="poisson", mean=2).replace(mean=5))
        'poisson(mean=5)'
        """
        return self.parse(self.given() | changes)

    def __repr_args__(self) -> Any:
        return self.given().items()


Checked = TypeVar("Checked", bound=Data)


def unchecked_copy(original: Checked, changes: dict[str, Any]) -> Checked:
    """With other values, which are known to be sound: `model_copy`, in a third of the time."""
    copy = object.__new__(type(original))
    put = object.__setattr__
    put(copy, "__dict__", vars(original) | changes)
    put(copy, "__pydantic_fields_set__", original.__pydantic_fields_set__.union(changes))
    put(copy, "__pydantic_extra__", None)
    put(copy, "__pydantic_private__", None)
    return copy

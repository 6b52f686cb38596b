"""A user's function or a built-in model, as something that gives figures for a network."""

from __future__ import annotations

import math
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from echelon.analytic.base import Solution
from echelon.analytic.cases.base import Case, ExactCase, system_under
from echelon.analytic.cases.catalogue import CASES, NEVER_APPLIED
from echelon.analytic.catalogue import model_named
from echelon.errors import InputError, located, suggest
from echelon.model.location import COST_FIELDS
from echelon.model.network import Network
from echelon.simulation.measures import NETWORK_MEASURES, PHYSICAL_MEASURES
from echelon.validation.formula.loading import function_in, names_a_file
from echelon.validation.matching import obstacle, price

FormulaLike = Callable[[Network], Any] | str
COSTS = ("cost", "total_cost")
"""Two names for the whole network's cost."""
_OF_THE_NETWORK = ("cost", *NETWORK_MEASURES)
_OF_A_LOCATION = ("cost", *COST_FIELDS, *PHYSICAL_MEASURES)
_AS_GOOD_AS_INFINITE = 1e100
"""Such a figure is a formula's way to say "infeasible", and its square might overflow."""


class Figure(NamedTuple):
    """A formula's `value` for the sum of some of the simulation's `measures`."""

    value: float
    measures: tuple[str, ...]
    locations: tuple[str, ...] = ()
    """Those to sum over. None are listed for the whole network."""
    supplied: tuple[str, ...] = ()
    """Locations that the formula takes never to wait for their supplier."""


class Answer(NamedTuple):
    """What a formula says of one network."""

    figures: dict[str, Figure]
    problems: list[str]
    """Why it gave no figures, or fewer."""

    @property
    def cost(self) -> float:
        """Of the whole network. It is infinite if there is none."""
        return next((self.figures[name].value for name in COSTS if name in self.figures), math.inf)


class Formula(ABC):
    """What is validated. It `is_exact` unless the user says otherwise."""

    name: str
    is_exact = False

    @abstractmethod
    def answer(self, network: Network) -> Answer:
        """Its figures. A fault that lies with this network alone is no error, but a problem."""


def as_formula(model: FormulaLike) -> Formula:
    """From a function, "file.py:name" or the name of a built-in model."""
    with located("model"):
        if isinstance(model, str):
            return _Own(function_in(model)) if names_a_file(model) else _BuiltIn(_case_of(model))
        if not callable(model):
            raise InputError(
                "must be a function of a network, 'file.py:name' or the name of a built-in model, "
                f"not a {type(model).__name__}"
            )
    return _Own(model)


def _case_of(model: str) -> Case:
    try:
        model_named(model)
    except InputError as error:
        raise InputError(f"{error} (for a function of your own, write file.py:name)") from None
    if model in NEVER_APPLIED:
        raise InputError(f"{model} {NEVER_APPLIED[model]}; choose another model")
    return CASES[model]


class _Own(Formula):
    def __init__(self, function: Callable[[Network], Any]) -> None:
        name = str(getattr(function, "__name__", "<nameless>"))
        self.name = "the formula" if name.startswith("<") else name
        self._function = function

    def answer(self, network: Network) -> Answer:
        try:
            returned = self._function(network)
        except (Exception, SystemExit) as error:
            return Answer({}, [_what_was_raised(error)])
        answer = Answer({}, [])
        for name, given in _by_measure(returned):
            with located("model"):
                measure, locations = _meaning_of(name, network)
                value = _as_number(name, given)
            if abs(value) < _AS_GOOD_AS_INFINITE:
                answer.figures[name] = Figure(value, (measure,), locations)
            else:
                answer.problems.append(f"gave {given} for {name}")
        return answer if any(answer) else Answer({}, ["gave no measures"])


def _what_was_raised(error: BaseException) -> str:
    """With the last line that ran in the formula's own file. The first frame is its caller's."""
    text = f"raised {type(error).__name__}: {error}".removesuffix(": ")
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    if not own:
        return text
    return f"{text} ({Path(own[-1].filename).name}, line {own[-1].lineno})"


def _by_measure(returned: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(returned, Solution):
        yield "cost", returned.results.get("cost")
    elif hasattr(returned, "items"):
        for name, value in returned.items():
            if isinstance(value, Mapping):
                yield from ((f"{name}.{measure}", each) for measure, each in value.items())
            else:
                yield str(name), value
    else:
        yield "cost", returned


def _meaning_of(name: str, network: Network) -> tuple[str, tuple[str, ...]]:
    """The simulation's measure, and its location if it has one."""
    location, dot, measure = name.rpartition(".")
    if location in network.locations:
        if measure in COSTS:
            return "cost", (location,)
        if measure not in _OF_A_LOCATION:
            mend = suggest(measure, _OF_A_LOCATION)
            raise InputError(f"returned '{name}', but a location has no such measure; {mend}")
        return measure, (location,)
    if dot and location != "network":
        mend = suggest(location, network.locations)
        raise InputError(f"returned '{name}', but no location is called '{location}'; {mend}")
    if measure in _OF_THE_NETWORK:
        return "total_cost" if measure == "cost" else measure, ()
    if measure in _OF_A_LOCATION:
        example = f"{list(network)[-1]}.{measure}"
        raise InputError(f"returned '{name}', which only a location has; write '{example}'")
    raise InputError(f"returned '{name}', which is no measure; {suggest(name, _OF_THE_NETWORK)}")


def _as_number(name: str, given: Any) -> float:
    """None is NaN."""
    value = given.results.get("cost") if isinstance(given, Solution) else given
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if value is None:
        return math.nan
    if isinstance(value, complex):  # as the root of a negative number is
        return math.nan if value.imag else value.real
    if not isinstance(value, bool | str | bytes | np.ndarray):
        try:
            return float(value)
        except OverflowError:
            return math.inf
        except (TypeError, ValueError):
            pass
    raise InputError(
        f"returned a {type(given).__name__} for {name}; "
        "return a number, or a mapping of measures to numbers"
    )


class _BuiltIn(Formula):
    """The cost of each largest system that the model describes, or of them all if that is whole."""

    def __init__(self, case: Case) -> None:
        self.name = case.model
        self.is_exact = isinstance(case, ExactCase)
        self._case = case

    def answer(self, network: Network) -> Answer:
        figures: dict[str, Figure] = {}
        reasons = {}
        waiting = [name for name in network if network[name].supplier is None]
        for name in waiting:
            try:
                reason = obstacle(self._case, network, name)
                if reason is None:
                    figures[name] = self._figure(network, name)
                    continue
            except InputError as error:
                reason = f"cannot take these values ({error.problems[0]})"
            reasons[name] = reason
            waiting.extend(network.supplied_by[name])
        if not reasons:
            total = sum(figure.value for figure in figures.values())
            return Answer({"cost": Figure(total, next(iter(figures.values())).measures)}, [])
        named = {_label(name, figure): figure for name, figure in figures.items()}
        return Answer(named, self._problems(network, reasons, bool(figures)))

    def _figure(self, network: Network, name: str) -> Figure:
        solution = price(self._case, network, name)
        if solution.cost is None:
            raise InputError(solution.explanation)
        kinds = tuple(kind for kind in solution.parts if kind in COST_FIELDS)
        supplied = (name,) if network[name].supplier else ()
        return Figure(solution.cost, kinds, tuple(system_under(network, name)), supplied)

    def _problems(self, network: Network, reasons: dict[str, str], applies: bool) -> list[str]:
        """The reasons at locations of the model's own shape, if there are any."""
        is_for_trees = hasattr(self._case, "without_suppliers")
        suited = [name for name in reasons if bool(network.supplied_by[name]) == is_for_trees]
        if applies and is_for_trees:  # the suppliers above a tree are no concern of its
            suited = [name for name in suited if network[name].supplier]
        shown = suited if suited or applies else list(reasons)
        return [f"does not apply to {name}, because it {reasons[name]}" for name in shown]


def _label(name: str, figure: Figure) -> str:
    return f"{name}.cost" if len(figure.locations) == 1 else f"cost of {name} and below"

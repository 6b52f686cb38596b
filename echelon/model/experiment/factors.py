"""The inputs that a study varies."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from echelon.errors import InputError
from echelon.model.base import Data, Number
from echelon.model.distributions import Distribution
from echelon.model.experiment.coding import Coding
from echelon.model.experiment.targets import Target, changes_for, find_targets
from echelon.model.location import DEMAND_FIELDS, LIST_FIELDS, NEEDS, WHOLE_FIELDS, applies
from echelon.model.network import Network
from echelon.model.policy import DECISION_FIELDS, TUNED_FIELDS

_RESERVED_NAMES = (
    "point",
    "total_cost",
    "total_cost_half_width",
    "fill_rate",
    "stalled",
    "error",
    "added_in_round",
    "const",
)
_SIGNS_OF_TERMS = {"*", "^"}


def _one_or_many(value: Any) -> Any:
    return (value,) if isinstance(value, str) else value


class Factor(Data):
    """One or more fields that move together over a range.

    Parameters
    ----------
    target
        An address such as "shop.reorder_point", "r*.order_quantity" or "shop.lead_time.mean", or
        a list of them.
    low, high
        The ends of the range.

    Examples
    --------
    >>> import echelon
    >>> echelon.Factor(target="r*.reorder_point", low=1, high=7).target
    ('r*.reorder_point',)
    """

    target: Annotated[tuple[str, ...] | str, BeforeValidator(_one_or_many), Field(min_length=1)]
    low: Number
    high: Number

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.low >= self.high:
            raise ValueError(f"high: must be above low ({self.low:g}), not {self.high:g}")
        return self


class FactorSpace:
    """A study's factors, bound to its network: it turns factor values into networks."""

    def __init__(self, network: Network, factors: Mapping[str, Factor]) -> None:
        self.network = network
        self.fields = {name: location.given() for name, location in network.locations.items()}
        self.targets: dict[str, list[Target]] = {}
        self._owners: dict[Target, str] = {}
        codings = []
        problems = []
        for name, factor in factors.items():
            try:
                codings.append(self._bind(name, factor))
            except InputError as error:
                problems += [f"factors.{name}: {problem}" for problem in error.problems]
        if problems:
            raise InputError(*problems)
        self.codings: tuple[Coding, ...] = tuple(codings)

    def _bind(self, name: str, factor: Factor) -> Coding:
        if name in _RESERVED_NAMES or not name.strip() or _SIGNS_OF_TERMS & set(name):
            raise InputError("this name would be mistaken for a result or a term; choose another")
        found = []
        for address in factor.target:
            found += find_targets(address, self.fields)
        targets = self.targets[name] = list(dict.fromkeys(found))
        for target in targets:
            self.check_applies(target)
            self._check_has_range(target)
            owner = self._owners.setdefault(target, name)
            if owner != name:
                raise InputError(f"'{target}' is also set by the factor {owner}; keep one of them")
        whole = any(map(self.is_whole, targets))
        if whole and not (factor.low.is_integer() and factor.high.is_integer()):
            raise InputError(f"low and high must be whole numbers, as '{targets[0]}' is")
        pack = self.pack_of(name)
        if pack > 1 and (factor.low % pack or factor.high % pack):
            raise InputError(f"low and high must be multiples of the order_multiple, {pack:,}")
        return Coding(name, factor.low, factor.high, whole)

    def pack_of(self, name: str) -> int:
        """What the factor's values must be multiples of, if it sets an order quantity; or 1."""
        ordering = [each.location for each in self.targets[name] if each.field == "order_quantity"]
        return math.lcm(*(self.network[location].order_multiple or 1 for location in ordering))

    def in_packs(self, points: Any) -> np.ndarray:
        """Rows of the factors' values, with order quantities moved to the nearest whole packs."""
        packs = np.array([self.pack_of(name) for name in self.targets])
        return np.where(packs > 1, np.rint(np.divide(points, packs)) * packs, points)

    def check_applies(self, target: Target) -> None:
        """Refuse a target that would mean nothing at its location."""
        name, field, _ = target
        fields = self.fields[name]
        if not applies(field, fields, bool(self.network.supplied_by[name])):
            mend = f"give it {NEEDS[field]} first" if field in NEEDS else "change the target"
            raise InputError(f"{field} does not apply to {name}; {mend}")
        if field == "unit_cost":
            raise InputError(
                "unit_cost changes no result once the study is read; vary holding_cost in its place"
            )
        if field not in DEMAND_FIELDS:
            return
        for rival in DEMAND_FIELDS:
            if rival != field and fields.get(rival) is not None:
                raise InputError(f"{name} has {rival} in place of {field}; change the target")

    def _check_has_range(self, target: Target) -> None:
        value = self._value_of(target)
        if isinstance(value, Distribution) and not value.parameters:
            raise InputError(
                f"'{target}' is a distribution of your own, so it has no range; use a named kind, "
                "or give `evaluate` a column of whole distributions"
            )
        if isinstance(value, Distribution):
            example = f"{target}.{value.parameter_names[0]}"
            raise InputError(f"'{target}' is a distribution; name a parameter, as in '{example}'")
        may_be_a_number = value is None or isinstance(value, numbers.Real)
        if target.field in ("supplier", *LIST_FIELDS) or not may_be_a_number:
            raise InputError(
                f"'{target}' is not a number, so it has no range; use `compare` for such choices"
            )

    def _value_of(self, target: Target) -> Any:
        return target.read(self.fields[target.location])

    def is_whole(self, target: Target) -> bool:
        """Whether the target takes only whole numbers."""
        if target.field == "policy":
            return isinstance(self._value_of(target), numbers.Integral)
        return target.parameter is None and target.field in (*WHOLE_FIELDS, "demand_size")

    @property
    def names(self) -> list[str]:
        """The factors' names, in order."""
        return list(self.targets)

    @property
    def decisions(self) -> list[Coding]:
        """The factors on policy fields. The others are conditions."""
        return [coding for coding in self.codings if self._is_decision(coding.name)]

    def _is_decision(self, name: str) -> bool:
        chosen = (*DECISION_FIELDS, *TUNED_FIELDS, "policy")
        return all(target.field in chosen for target in self.targets[name])

    def varies(self, address: str) -> bool:
        """Whether a factor sets any field that `address` names."""
        try:
            named = find_targets(address, self.fields)
        except InputError:  # it is a setting, not a location's field
            return False
        return any(target in self._owners for target in named)

    def current_values(self, name: str) -> list[float]:
        """What the network itself has in the factor's fields, where it has anything."""
        values = map(self._value_of, self.targets[name])
        return [float(value) for value in values if value is not None]

    def network_at(self, values: Mapping[str, float] | Iterable[float]) -> Network:
        """The network with these values, by name or in order. Factors left out keep theirs."""
        if not isinstance(values, Mapping):
            values = dict(zip(self.targets, values, strict=True))
        settings: dict[Target, float] = {}
        for coding in self.codings:
            if coding.name in values:
                value = values[coding.name]
                value = round(value) if coding.whole else float(value)
                settings |= dict.fromkeys(self.targets[coding.name], value)
        return self.network.replace(changes_for(settings, self.fields))

    def is_valid(self, values: Sequence[float]) -> bool:
        """Whether these values, in order, give a network."""
        try:
            self.network_at(values)
        except InputError:
            return False
        return True

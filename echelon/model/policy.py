"""The built-in ordering rules, and the protocol for a user's own."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol, runtime_checkable

from echelon.errors import InputError, suggest
from echelon.model.own_code import name_of
from echelon.model.stock_state import StockState

POLICY_FIELDS: dict[str, tuple[str, ...]] = {
    "RQ": ("reorder_point", "order_quantity"),
    "sS": ("reorder_point", "order_up_to"),
    "base-stock": ("order_up_to",),
}
DECISION_FIELDS = ("reorder_point", "order_quantity", "order_up_to")
MIN_MAX = {"min": "reorder_point", "max": "order_up_to"}
"""Planners' names for s and S."""
POLICY_NUMBERS = (*DECISION_FIELDS, *MIN_MAX)
TUNED_FIELDS = ("emergency_level", "keep_back")
"""The levels of second sources, which a search chooses along with the policy."""


@runtime_checkable
class Policy(Protocol):
    """A user's own ordering rule, as an object. A plain function of the state will do too.

    Every replication works on its own copy of the object, so it may keep state.

    Examples
    --------
    >>> import echelon
    >>> class UpTo:
    ...     level = 9
    ...
    ...     def order(self, state):
    ...         return max(0, self.level - state.position)
    >>> UpTo().order(echelon.StockState(time=0, on_hand=2, on_order=3, owed=0))
    4
    """

    def order(self, state: StockState) -> int:
        """Decide, at a review, how much to order.

        Parameters
        ----------
        state
            What the location knows now.

        Returns
        -------
        int
            The units to order; 0 for none.
        """
        ...


PolicyFunction = Callable[[StockState], int]
OwnPolicy = Policy | PolicyFunction


def as_function(policy: OwnPolicy) -> PolicyFunction:
    """An object's `order`, or else the function itself."""
    return policy.order if hasattr(policy, "order") else policy


def policy_name(text: str) -> str | None:
    """The built-in policy that `text` spells, such as `(R, Q)` or `Base stock`."""
    letters = "".join(filter(str.isalpha, text)).lower()
    return {"rq": "RQ", "ss": "sS", "minmax": "sS", "basestock": "base-stock"}.get(letters)


def without_min_max(fields: Mapping[str, Any], defaults: Mapping[str, Any] | None = None) -> Any:
    """With `min` and `max` under their fields' names. Where no policy is stated, they give one."""
    if "min" not in fields and "max" not in fields:
        return fields
    for name, field in MIN_MAX.items():
        if name in fields and field in fields:
            raise InputError(f"{name}: is another name for {field}; give only one of them")
    renamed = {MIN_MAX.get(key, key): value for key, value in fields.items()}
    known = {**(defaults or {}), **renamed}
    if "policy" not in known:
        has_batches = "order_quantity" in known and "order_up_to" not in known
        renamed["policy"] = "RQ" if has_batches else "sS"
    return renamed


def parse_policy(value: Any) -> str | OwnPolicy:
    """The name of a built-in policy, or a user's own once it is seen to take a state."""
    if isinstance(value, str):
        if name := policy_name(value):
            return name
        raise ValueError(f"unknown policy '{value}'; {suggest(value, POLICY_FIELDS)}")
    if isinstance(value, type) or not callable(as_function(value)):
        raise ValueError(
            "must be RQ, sS, base-stock, a function of the state or an object with order(state), "
            f"not {value!r}"
        )
    if not _takes_one_argument(as_function(value)):
        raise ValueError(
            f"{name_of(value)} must take the state as its one argument; "
            "give any others a default, or use functools.partial"
        )
    return value


def _takes_one_argument(function: Callable[..., Any]) -> bool:
    try:
        inspect.signature(function).bind("state")
    except TypeError:
        return False
    except ValueError:  # compiled code may not tell
        return True
    return True


class Rule(NamedTuple):
    """Any built-in policy: at `trigger` or below, order batches of `span`, or else up to `top`.

    Base-stock at S is the rule that triggers at S − 1 and orders up to S.
    """

    trigger: int
    span: int
    batches: bool

    @classmethod
    def of(cls, policy: str, fields: Mapping[str, Any]) -> "Rule":
        """From a built-in policy's name and a location's fields."""
        if policy == "RQ":
            return cls(fields["reorder_point"], fields["order_quantity"], batches=True)
        trigger = fields["reorder_point"] if policy == "sS" else fields["order_up_to"] - 1
        return cls(trigger, fields["order_up_to"] - trigger, batches=False)

    @property
    def top(self) -> int:
        """The highest position that an order can reach."""
        return self.trigger + self.span

    def units_at(self, position: int) -> int:
        """What it orders at this position."""
        if position > self.trigger:
            return 0
        if self.batches:
            return ((self.trigger - position) // self.span + 1) * self.span
        return self.top - position

    def fields(self, policy: str) -> dict[str, int]:
        """The location's fields that give this rule, as the built-in `policy`."""
        values = {
            "reorder_point": self.trigger,
            "order_quantity": self.span,
            "order_up_to": self.top,
        }
        return {name: values[name] for name in POLICY_FIELDS[policy]}

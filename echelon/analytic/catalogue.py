"""The models by name."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

from echelon.errors import InputError, suggest

if TYPE_CHECKING:
    from echelon.analytic.base import Model, Solution

# Each model lives in the module of its name.
CLASS_NAMES = {
    "hadley-whitin": "HadleyWhitin",
    "exact-cycle": "ExactCycle",
    "kim-park": "KimPark",
    "profit-rq": "ProfitRQ",
    "lead-time-crashing": "LeadTimeCrashing",
    "perishable": "Perishable",
    "poisson-rq": "PoissonRQ",
    "poisson-lost-sales": "PoissonLostSales",
    "erlang-loss": "ErlangLoss",
    "metric": "Metric",
    "clark-scarf": "ClarkScarf",
    "zheng-federgruen": "ZhengFedergruen",
}


class _Catalogue(Mapping[str, "type[Model]"]):
    """Imports a model when it is asked for."""

    def __getitem__(self, name: str) -> type[Model]:
        class_name = CLASS_NAMES[name]
        return getattr(import_module(f"echelon.analytic.{name.replace('-', '_')}"), class_name)

    def __iter__(self) -> Iterator[str]:
        return iter(CLASS_NAMES)

    def __len__(self) -> int:
        return len(CLASS_NAMES)


MODELS: Mapping[str, type[Model]] = _Catalogue()


def model_named(name: str) -> type[Model]:
    if name not in CLASS_NAMES:
        raise InputError(f"unknown model '{name}'; {suggest(str(name), MODELS)}")
    return MODELS[name]


def as_parameters(parameters: Mapping[str, Any] | None) -> dict[str, Any]:
    if not isinstance(parameters, Mapping | None):
        raise InputError(f"parameters: must be a mapping of names to values, not a {type(parameters).__name__}")
    return dict(parameters or {})


def solve(model: str, parameters: Mapping[str, Any] | None = None, **more: Any) -> Solution:
    """Find the best policy, or price the one that is given. `more` adds to `parameters`, and wins over them."""
    return model_named(model).parse(as_parameters(parameters) | more).solve()

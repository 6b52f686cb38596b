"""The models by name."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

from echelon.errors import InputError, suggest

if TYPE_CHECKING:
    from echelon.analytic.base import Model, Solution

PLACES = {
    "hadley-whitin": ("continuous.hadley_whitin", "HadleyWhitin"),
    "exact-cycle": ("continuous.exact_cycle", "ExactCycle"),
    "kim-park": ("continuous.kim_park", "KimPark"),
    "profit-rq": ("continuous.profit_rq", "ProfitRQ"),
    "lead-time-crashing": ("continuous.lead_time_crashing", "LeadTimeCrashing"),
    "perishable": ("perishable.model", "Perishable"),
    "poisson-rq": ("poisson.backorders", "PoissonRQ"),
    "poisson-lost-sales": ("poisson.lost_sales", "PoissonLostSales"),
    "erlang-loss": ("poisson.erlang_loss", "ErlangLoss"),
    "metric": ("multi_echelon.metric", "Metric"),
    "andersson-melchiors": ("multi_echelon.andersson_melchiors", "AnderssonMelchiors"),
    "clark-scarf": ("multi_echelon.clark_scarf", "ClarkScarf"),
    "zheng-federgruen": ("periodic.zheng_federgruen", "ZhengFedergruen"),
    "perishable-base-stock": ("base_stock.one_for_one", "PerishableBaseStock"),
    "outage-base-stock": ("base_stock.outages", "OutageBaseStock"),
    "pattern-base-stock": ("base_stock.pattern", "PatternBaseStock"),
}
"""Each model's module and class, in the order in which `echelon solve` lists them."""


class _Catalogue(Mapping[str, "type[Model]"]):
    """Imports a model when it is asked for."""

    def __getitem__(self, name: str) -> type[Model]:
        module, class_name = PLACES[name]
        return getattr(import_module(f"echelon.analytic.{module}"), class_name)

    def __iter__(self) -> Iterator[str]:
        return iter(PLACES)

    def __len__(self) -> int:
        return len(PLACES)


MODELS: Mapping[str, type[Model]] = _Catalogue()
"""Each model's class, by its name."""


def model_named(name: str) -> type[Model]:
    """The model's class, or an error that suggests the nearest name."""
    if name not in PLACES:
        raise InputError(f"unknown model '{name}'; {suggest(str(name), MODELS)}")
    return MODELS[name]


def as_parameters(parameters: Mapping[str, Any] | None) -> dict[str, Any]:
    """A copy of what a user gave as parameters, which must be a mapping or None."""
    if not isinstance(parameters, Mapping | None):
        raise InputError(
            f"parameters: must be a mapping of names to values, not a {type(parameters).__name__}"
        )
    return dict(parameters or {})


def solve(model: str, parameters: Mapping[str, Any] | None = None, **more: Any) -> Solution:
    """Find a model's best policy, or price the one that is given.

    Parameters
    ----------
    model
        The model's name, such as "erlang-loss". `echelon solve` lists them all.
    parameters
        Its parameters by name. Policy fields that are left out are optimised.
    **more
        Further parameters, which win over those in `parameters`.

    Returns
    -------
    Solution
        The policy, its cost and its measures, each as an attribute.

    Examples
    --------
    With a mean of one unit on order and room for two, Erlang's formula loses ½ / (1 + 1 + ½).

    >>> import echelon
    >>> shop = {"demand_rate": 1, "lead_time": 1, "holding_cost": 1}
    >>> solution = echelon.analytic.solve("erlang-loss", shop, order_up_to=2)
    >>> round(solution.fill_rate, 6)
    0.8
    """
    fields = as_parameters(parameters) | more
    return model_named(model).parse(fields).solve()

"""Published inventory models: `solve` one, or `sweep` its parameters."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from echelon.analytic.catalogue import PLACES as _PLACES

# Each name is imported when it is first used, so that one model does not pay for the rest.
_MODULES = {
    "Model": "base",
    "Solution": "base",
    "solve": "catalogue",
    "Sweep": "sweeps",
    "sweep": "sweeps",
}
_MODULES |= {class_name: module for module, class_name in _PLACES.values()}
__all__ = sorted(_MODULES)

if TYPE_CHECKING:
    from echelon.analytic.base import Model as Model
    from echelon.analytic.base import Solution as Solution
    from echelon.analytic.base_stock.one_for_one import PerishableBaseStock as PerishableBaseStock
    from echelon.analytic.base_stock.outages import OutageBaseStock as OutageBaseStock
    from echelon.analytic.base_stock.pattern import PatternBaseStock as PatternBaseStock
    from echelon.analytic.catalogue import solve as solve
    from echelon.analytic.continuous.exact_cycle import ExactCycle as ExactCycle
    from echelon.analytic.continuous.hadley_whitin import HadleyWhitin as HadleyWhitin
    from echelon.analytic.continuous.kim_park import KimPark as KimPark
    from echelon.analytic.continuous.lead_time_crashing import LeadTimeCrashing as LeadTimeCrashing
    from echelon.analytic.continuous.profit_rq import ProfitRQ as ProfitRQ
    from echelon.analytic.multi_echelon.andersson_melchiors import (
        AnderssonMelchiors as AnderssonMelchiors,
    )
    from echelon.analytic.multi_echelon.clark_scarf import ClarkScarf as ClarkScarf
    from echelon.analytic.multi_echelon.metric import Metric as Metric
    from echelon.analytic.periodic.zheng_federgruen import ZhengFedergruen as ZhengFedergruen
    from echelon.analytic.perishable.model import Perishable as Perishable
    from echelon.analytic.poisson.backorders import PoissonRQ as PoissonRQ
    from echelon.analytic.poisson.erlang_loss import ErlangLoss as ErlangLoss
    from echelon.analytic.poisson.lost_sales import PoissonLostSales as PoissonLostSales
    from echelon.analytic.sweeps import Sweep as Sweep
    from echelon.analytic.sweeps import sweep as sweep
else:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'echelon.analytic' has no attribute '{name}'")
        module = import_module(f"echelon.analytic.{_MODULES[name]}")
        return getattr(module, name)


def __dir__() -> list[str]:
    return list(__all__)

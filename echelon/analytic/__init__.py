"""Published inventory models: `solve` one, or `sweep` its parameters."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from echelon.analytic.catalogue import CLASS_NAMES as _CLASS_NAMES

# Each name is imported when it is first used, so that one model does not pay for the rest.
_MODULES = {"Model": "base", "Solution": "base", "solve": "catalogue", "Sweep": "sweeps", "sweep": "sweeps"}
_MODULES |= {class_name: name.replace("-", "_") for name, class_name in _CLASS_NAMES.items()}
__all__ = sorted(_MODULES)

if TYPE_CHECKING:
    from echelon.analytic.base import Model as Model
    from echelon.analytic.base import Solution as Solution
    from echelon.analytic.catalogue import solve as solve
    from echelon.analytic.clark_scarf import ClarkScarf as ClarkScarf
    from echelon.analytic.erlang_loss import ErlangLoss as ErlangLoss
    from echelon.analytic.exact_cycle import ExactCycle as ExactCycle
    from echelon.analytic.hadley_whitin import HadleyWhitin as HadleyWhitin
    from echelon.analytic.kim_park import KimPark as KimPark
    from echelon.analytic.lead_time_crashing import LeadTimeCrashing as LeadTimeCrashing
    from echelon.analytic.metric import Metric as Metric
    from echelon.analytic.perishable import Perishable as Perishable
    from echelon.analytic.poisson_lost_sales import PoissonLostSales as PoissonLostSales
    from echelon.analytic.poisson_rq import PoissonRQ as PoissonRQ
    from echelon.analytic.profit_rq import ProfitRQ as ProfitRQ
    from echelon.analytic.sweeps import Sweep as Sweep
    from echelon.analytic.sweeps import sweep as sweep
    from echelon.analytic.zheng_federgruen import ZhengFedergruen as ZhengFedergruen
else:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'echelon.analytic' has no attribute '{name}'")
        return getattr(import_module(f"echelon.analytic.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)

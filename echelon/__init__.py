"""Simulate, model and optimise multi-echelon inventory networks.

The names listed here, and those of `echelon.analytic`, are the public interface. The other modules
are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from echelon._version import __version__ as __version__

# Each name is imported when it is first used, so that a command pays only for what it needs.
_NAMES_BY_MODULE = {
    "campaign.campaign": ["Campaign", "load_campaign", "run_campaign"],
    "result": ["Result"],
    "campaign.evaluation": ["evaluate"],
    "errors": ["EchelonError", "EchelonWarning", "InputError"],
    "files.studies": ["load_study", "save_study"],
    "files.tables": ["TableOptions"],
    "model.distributions": ["Distribution"],
    "model.experiment.factors": ["Factor"],
    "model.location": ["Location"],
    "model.network": ["Network"],
    "model.policy": ["Policy"],
    "model.stock_state": ["StockState"],
    "model.study": ["Study"],
    "optimization.optimize": ["optimize"],
    "optimization.result": ["Optimum"],
    "planning.plan": ["plan"],
    "planning.result": ["Plan"],
    "report.page.writing": ["write_report"],
    "report.plots.catalogue": ["plot"],
    "simulation.comparison": ["Comparison", "compare"],
    "simulation.result": ["Simulation"],
    "simulation.simulate": ["simulate"],
    "simulation.analysis.statistics": ["Estimate"],
    "simulation.tracing": ["Trace", "trace"],
    "surrogate.base": ["Surrogate"],
    "surrogate.storage": ["load_surrogate"],
    "validation.formula.result": ["FormulaValidation"],
    "validation.result": ["Validation"],
    "validation.validate": ["validate"],
    "workflow.checking": ["check"],
    "workflow.fitting": ["compare_methods", "fit_surrogate"],
    "workflow.running": ["StudyRun", "run_study"],
}
_MODULES = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}
__all__ = ["analytic"]
__all__ += sorted(_MODULES)

if TYPE_CHECKING:
    from echelon import analytic as analytic
    from echelon.campaign.campaign import Campaign as Campaign
    from echelon.campaign.campaign import load_campaign as load_campaign
    from echelon.campaign.campaign import run_campaign as run_campaign
    from echelon.campaign.evaluation import evaluate as evaluate
    from echelon.errors import EchelonError as EchelonError
    from echelon.errors import EchelonWarning as EchelonWarning
    from echelon.errors import InputError as InputError
    from echelon.files.studies import load_study as load_study
    from echelon.files.studies import save_study as save_study
    from echelon.files.tables import TableOptions as TableOptions
    from echelon.model.distributions import Distribution as Distribution
    from echelon.model.experiment.factors import Factor as Factor
    from echelon.model.location import Location as Location
    from echelon.model.network import Network as Network
    from echelon.model.policy import Policy as Policy
    from echelon.model.stock_state import StockState as StockState
    from echelon.model.study import Study as Study
    from echelon.optimization.optimize import optimize as optimize
    from echelon.optimization.result import Optimum as Optimum
    from echelon.planning.plan import plan as plan
    from echelon.planning.result import Plan as Plan
    from echelon.report.page.writing import write_report as write_report
    from echelon.report.plots.catalogue import plot as plot
    from echelon.result import Result as Result
    from echelon.simulation.analysis.statistics import Estimate as Estimate
    from echelon.simulation.comparison import Comparison as Comparison
    from echelon.simulation.comparison import compare as compare
    from echelon.simulation.result import Simulation as Simulation
    from echelon.simulation.simulate import simulate as simulate
    from echelon.simulation.tracing import Trace as Trace
    from echelon.simulation.tracing import trace as trace
    from echelon.surrogate.base import Surrogate as Surrogate
    from echelon.surrogate.storage import load_surrogate as load_surrogate
    from echelon.validation.formula.result import FormulaValidation as FormulaValidation
    from echelon.validation.result import Validation as Validation
    from echelon.validation.validate import validate as validate
    from echelon.workflow.checking import check as check
    from echelon.workflow.fitting import compare_methods as compare_methods
    from echelon.workflow.fitting import fit_surrogate as fit_surrogate
    from echelon.workflow.running import StudyRun as StudyRun
    from echelon.workflow.running import run_study as run_study
else:

    def __getattr__(name: str) -> Any:
        if name == "analytic":
            return import_module("echelon.analytic")
        if name not in _MODULES:
            raise AttributeError(f"module 'echelon' has no attribute '{name}'")
        return getattr(import_module(f"echelon.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

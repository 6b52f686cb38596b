"""The result of a search."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from echelon.files.studies import FilePath, save_study
from echelon.model.network import Network
from echelon.model.own_code import described
from echelon.model.study import Study
from echelon.optimization.further_rules import tuned_fields
from echelon.optimization.limits import Limits
from echelon.optimization.search.selection import Selection
from echelon.result import Block, Result, Table, prose
from echelon.simulation.analysis.statistics import Estimate
from echelon.simulation.result import Simulation

if TYPE_CHECKING:
    import pandas as pd


def policy_fields(network: Network) -> dict[str, dict[str, Any]]:
    """By location: the kind of policy and its fields, or a description of a user's own policy.

    Then come its `emergency_level` and `keep_back`, where they do anything.
    """
    policies: dict[str, dict[str, Any]] = {}
    for name, location in network.locations.items():
        if location.rule:
            fields = location.rule.fields(str(location.policy))
            policies[name] = {"policy": location.policy, **fields}
        else:
            policies[name] = {"policy": described(location.policy)}
        policies[name] |= {field: getattr(location, field) for field in tuned_fields(network, name)}
    return policies


@dataclass(frozen=True, repr=False)
class Optimum(Result):
    """The best policy that `optimize` found, beside the study's own.

    Attributes
    ----------
    study
        The study, with the policy found in its network.
    factors
        The values of the decision factors; empty if the study has none.
    simulation
        The policy found, on replications that had no part in choosing it.
    baseline
        The study's own policy, on the same customers.
    selection
        How the search chose among its finalists.
    at_edge
        The factors or fields that a range, rather than the cost, may be holding back.
    replications_used
        In searching and confirming together.
    warnings
        Reasons to doubt the answer, and what to do about them.
    exact
        Whether an exact model gave the policy.
    approximate
        Whether a close approximation gave it, as for a very busy shop.
    """

    study: Study
    factors: Mapping[str, float]
    simulation: Simulation
    baseline: Simulation
    selection: Selection
    at_edge: tuple[str, ...]
    replications_used: int
    warnings: tuple[str, ...]
    exact: bool = False
    approximate: bool = False
    _vouched: frozenset[str] = frozenset()
    """The locations whose floors rest on better evidence than `simulation`."""

    @property
    def network(self) -> Network:
        """The network under the policy found."""
        return self.study.network

    @property
    def locations(self) -> dict[str, dict[str, Any]]:
        """Each location's policy fields."""
        return policy_fields(self.network)

    @property
    def total_cost(self) -> Estimate:
        """Per unit of time, on the confirming replications."""
        return self.simulation.total_cost

    @property
    def fill_rate(self) -> Estimate:
        """Over all customers, on the confirming replications."""
        return self.simulation.fill_rate

    @property
    def saving(self) -> Estimate:
        """The cost of the study's own policy less the optimum's, replication by replication."""
        return Estimate.of(self.baseline.total_cost.values - self.total_cost.values)

    @property
    def feasible(self) -> bool:
        """Whether every location keeps to its limits, by formula or by simulation."""
        by_formula = self.exact or self.approximate
        return by_formula or not Limits.of(self.study).missed_in(self.simulation, self._vouched)

    def save(self, path: FilePath) -> None:
        """Write the study, with this policy in it.

        Parameters
        ----------
        path
            The study file to write.

        Examples
        --------
        >>> import echelon
        >>> best = echelon.optimize("experiments/spare-parts.toml", budget=20, horizon=200)
        >>> best.save("best.toml")
        >>> saved = echelon.load_study("best.toml").network
        >>> saved["depot"].order_up_to == best.locations["depot"]["order_up_to"]
        True
        """
        save_study(self.study, path)

    def answer(self) -> str:
        """What the policy costs, and how that compares with the study's own."""
        return prose("optimum").answer(self)

    def policy_table(self) -> Table:
        """Each location's new policy beside its old, with its fill rate and cost."""
        return prose("optimum").policy_table(self)

    def method(self) -> str:
        """How the policy was chosen and confirmed."""
        return prose("optimum").method(self)

    def summary(self) -> list[Block]:
        """The answer, the policy and the method."""
        return prose("optimum").summary(self)

    def to_frame(self) -> pd.DataFrame:
        """A row for each location: its policy, then its measures."""
        import pandas as pd

        policies = pd.DataFrame.from_dict(self.locations, orient="index").convert_dtypes()
        return policies.rename_axis("location").join(self.simulation.to_frame())

    def to_dict(self) -> dict[str, Any]:
        """What `echelon optimize --json` prints."""
        return {
            "factors": dict(self.factors),
            "locations": self.locations,
            "total_cost": self.total_cost.to_dict(),
            "fill_rate": self.fill_rate.to_dict(),
            "fill_rates": self._by_location("fill_rate"),
            "cycle_services": self._by_location("cycle_service"),
            "waste_shares": self._by_location("waste_share"),
            "baseline_cost": self.baseline.total_cost.to_dict(),
            "baseline_stalled": self.baseline.stalled,
            "saving": self.saving.to_dict(),
            "feasible": self.feasible,
            "stalled": self.simulation.stalled,
            "exact": self.exact,
            "approximate": self.approximate,
            "at_edge": list(self.at_edge),
            "selection": {
                "finalists": self.selection.finalists,
                "tolerance": self.selection.tolerance,
                "complete": self.selection.complete,
            },
            "replications_used": self.replications_used,
            "run": self.simulation.run_dict(),
            "warnings": list(self.warnings),
        }

    def _by_location(self, measure: str) -> dict[str, Any]:
        return {name: own[measure].to_dict() for name, own in self.simulation.locations.items()}

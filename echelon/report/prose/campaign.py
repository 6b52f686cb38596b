"""The words for a campaign."""

from __future__ import annotations

from typing import TYPE_CHECKING

from echelon.campaign.campaign import RUNS_FILE
from echelon.campaign.rows import usable
from echelon.display import Block, number
from echelon.simulation.analysis.timing import describe_timing

if TYPE_CHECKING:
    from echelon.campaign.campaign import Campaign


def summary(campaign: Campaign) -> list[Block]:
    """What was run, and how."""
    return [outcome(campaign), method(campaign)]


def outcome(campaign: Campaign) -> str:
    """The work done, the range of the costs, and where they are."""
    replications = campaign.study.run.replications
    added = f" ({campaign.added_points:,} added to the design)" if campaign.added_points else ""
    text = (
        f"The campaign has {campaign.points:,} points{added} of {replications:,} replications: "
        f"{campaign.simulated:,} were simulated and {campaign.reused:,} reused."
    )
    costs = usable(campaign.runs)["total_cost"]
    if len(costs):
        text += f" Costs run from {number(costs.min())} to {number(costs.max())}."
    if campaign.out:
        text += f" The results are in {campaign.out / RUNS_FILE}."
    return text


def method(campaign: Campaign) -> str:
    """The design, and the settings of each run."""
    return f"{campaign.design}. Runs: {describe_timing(campaign.timing, campaign.study.run)}."

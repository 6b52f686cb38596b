"""Changes of policy during a run, with which a backtest plans again as time passes.

A change comes before all else at its instant. Stock, orders and debts carry on as they are. A
continuous reviewer reviews at that instant, since at a level of 0 its position might never fall
again. A periodic one keeps its rhythm.
"""

from collections.abc import Mapping
from typing import NamedTuple

from echelon.model.policy import Rule


class Setting(NamedTuple):
    """All that a plan chooses for one location."""

    rule: Rule
    emergency_level: int = 0
    """It counts only where the location has an emergency source."""
    keep_back: int = 0


class Change(NamedTuple):
    """From this `time` on, these locations follow other settings."""

    time: float
    settings: Mapping[str, Setting]

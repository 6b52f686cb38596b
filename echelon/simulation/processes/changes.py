"""Changes of policy during a run. See inputs/changes.py."""

from echelon.model.policy import DECISION_FIELDS
from echelon.simulation.inputs import ties
from echelon.simulation.inputs.changes import Setting
from echelon.simulation.processes.events import Appointment
from echelon.simulation.processes.ordering import review
from echelon.simulation.processes.site import Process, Site

_BEFORE_ALL_ELSE = -1
"""A rank below that of every event."""


def changes(site: Site) -> Process:
    """A continuous reviewer reviews at each, but for one at time 0, when all review anyway."""
    reviews = 0
    for time, settings in site.world.scenario.changes:
        if site.name not in settings:
            continue
        yield Appointment(site.env, time, _BEFORE_ALL_ELSE)
        _adopt(site, settings[site.name])
        if time and not site.period:
            reviews += 1
            yield site.turn(0.0, ties.REVIEW, reviews)
            review(site)


def _adopt(site: Site, setting: Setting) -> None:
    if site.emergency_level is not None:
        site.emergency_level = setting.emergency_level
    site.rule = setting.rule
    kind = "RQ" if setting.rule.batches else "sS"
    numbers = dict.fromkeys(DECISION_FIELDS) | setting.rule.fields(kind)
    site.location = site.location.replace(policy=kind, keep_back=setting.keep_back, **numbers)

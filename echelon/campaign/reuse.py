"""What may be reused from a store: results, by all that decides them but the prices."""

import hashlib
import json
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from echelon.campaign.points import Points
from echelon.campaign.store import CAMPAIGN, Store, stored_part
from echelon.campaign.work import landmark_networks
from echelon.errors import InputError
from echelon.model.distributions import Distribution
from echelon.model.location import MONEY_FIELDS, Location
from echelon.model.network import Network
from echelon.model.study import Study
from echelon.simulation import tallies as t
from echelon.simulation.replicate import Timing

RULES_VERSION = 2
"""Raise it when the same settings would give other numbers, so that stored ones are not reused."""
_POISSON_TABLES = 2
"""This version changed only Poisson draws, so a network without them keeps its earlier key."""
RESULT_NAMES = (*t.NAMES, "stalled")
"""What one replication gives for each location."""
_DEFAULTS = {name: field.default for name, field in Location.model_fields.items()}
_REKEYED = "rekeyed"
"""The document that says that the recorded campaign's results have keys without prices."""


def result_key(
    network: Network, timing: Timing, leave_out: Collection[str] = MONEY_FIELDS
) -> bytes:
    """A hash of the fields that are not at their defaults, so a new field leaves old keys valid."""
    locations = [_deciding_fields(location, leave_out) for location in network.locations.values()]
    run = [float(timing.horizon), float(timing.warmup), timing.seed, timing.start, timing.engine]
    text = json.dumps([_rules_version(locations), run, locations], sort_keys=True)
    return hashlib.blake2b(text.encode(), digest_size=16).digest()


def _rules_version(locations: list[dict[str, Any]]) -> int:
    values = (value for fields in locations for value in fields.values())
    draws_poisson = any(isinstance(value, str) and "poisson(" in value for value in values)
    return 1 if RULES_VERSION == _POISSON_TABLES and not draws_poisson else RULES_VERSION


def _deciding_fields(location: Location, leave_out: Collection[str]) -> dict[str, Any]:
    fields = {}
    for name, value in location.given().items():
        if name not in leave_out and value != _DEFAULTS[name]:
            fields[name] = str(value) if isinstance(value, Distribution) else value
    return fields


def rekey(store: Store, networks: Iterable[Network], timing: Timing) -> None:
    """Give any results that version 1 stored for these networks their keys without prices."""
    if store.has_priced_keys:
        store.rekey((result_key(each, timing, ()), result_key(each, timing)) for each in networks)


def rekey_last_campaign(store: Store) -> None:
    """Do that for the recorded campaign, before a study with other prices takes its place."""
    if not store.has_priced_keys or store.document(_REKEYED):
        return
    record = store.document(CAMPAIGN)
    study = _study_of(record and record["study"])
    if study:
        points = Points.of_factors(study.space, np.array(record["points"]))
        rekey(store, map(points.network, range(len(points))), Timing(**record["timing"]))
    store.set_document(_REKEYED, True)


def _study_of(document: Mapping[str, Any] | None) -> Study | None:
    try:
        return Study.from_dict(document) if document else None
    except InputError:
        return None


def earlier_warmup(path: Path, study: Study, timing: Timing) -> float | None:
    """The automatic warm-up of the store's last campaign, if only prices have changed since.

    It is judged partly by the cost, so a new price would move it, and nothing could be reused.
    """
    earlier = _study_of(stored_part(path, "study"))
    if earlier is None or earlier.run.warmup != "auto" or not study.network.is_plain:
        return None
    earlier_timing = Timing(**stored_part(path, "timing"))
    keys = []
    for each, own_timing in ((earlier, earlier_timing), (study, timing)):
        unwarmed = own_timing._replace(warmup=0.0)
        keys.append([result_key(network, unwarmed) for network in landmark_networks(each.space)])
    return earlier_timing.warmup if keys[0] == keys[1] else None

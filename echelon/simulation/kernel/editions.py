"""The event loop is compiled in editions, each of which takes some columns for constants.

All come from the same source. The compiler drops the rules that an edition cannot meet, and the
tests for them, so a simple network pays nothing for the others. No policy's column is among them.
"""

import numpy as np

from echelon.simulation.kernel.layout import NONE, SITE

_NO_FURTHER_RULES = {
    "is_watched": False,
    "sells_in_runs": True,
    "has_order_sizes": False,
    "is_dated": False,
    "gets_dated_goods": False,
    "uptime_at": NONE,
    "has_emergency": False,
    "lenders_end": 0,
    "is_echelon": False,
    "has_echelon_above": False,
    "below": 0,
    "shares_fairly": False,
}
_ONLY_ARRIVALS_ARE_DRAWN = {
    "is_continuous": True,
    "skips_reviews": False,
    "books_late": True,
    "draws_departure": False,
    "lead_time_at": NONE,
    "patience_at": NONE,
    "size_at": NONE,
    "size": 1,
}
EDITIONS: tuple[dict[str, int], ...] = ({}, _NO_FURTHER_RULES, _ONLY_ARRIVALS_ARE_DRAWN)
"""By edition, what it takes for granted at every location, beyond what those before it do."""

_NAMES = SITE.names or ()
_COLUMNS = np.array([_NAMES.index(name) for fixed in EDITIONS for name in fixed])
_VALUES = np.array([value for fixed in EDITIONS for value in fixed.values()])
_OWNERS = np.array([edition for edition, fixed in enumerate(EDITIONS) for _ in fixed])


def quickest_edition(words: np.ndarray) -> int:
    """The last that holds for these sites, whose last axis is the column."""
    differs = (words[..., _COLUMNS] != _VALUES).reshape(-1, len(_COLUMNS)).any(axis=0)
    return int(_OWNERS[differs].min(initial=len(EDITIONS))) - 1

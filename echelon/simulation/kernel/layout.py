"""The kernel's memory. Python allocates all of it, so compiled code never has to.

Throughout the kernel, `here` is the number of the location that a rule acts on.
"""

from typing import Any, NamedTuple

import numpy as np

from echelon.simulation.tallies import TALLIES

NONE = -1
"""In place of a location's number, a slot or a place among the draws."""

# Why the kernel returns. A location's number means that it needs more draws.
FINISHED = -1
PAUSED = -2
FULL = -3

# What a customer's entry in the calendar stands for, in its `units`.
ARRIVES, HAS_ORDERED, AWAITS_DRAWS, HAS_LEFT, HAS_LENT = range(5)

# How draws.py draws.
EXPONENTIAL, GAMMA, GEOMETRIC, TABLE = range(4)
GUIDE_BITS = 10
"""By so many leading bits of a uniform, a table's guide has the first row that it could give."""

_CACHE_LINE_BYTES = 128
_WHOLE = "i8"
_REAL = "f8"

SITE = np.dtype(
    [
        # What the location is.
        ("supplier", _WHOLE),
        ("runs_ahead", _WHOLE),  # nothing but its own deliveries can touch it
        ("books_late", _WHOLE),  # its deliveries may wait in its inbox
        ("ships_late", _WHOLE),  # even while it owes its shops, which then open it for themselves
        ("skips_reviews", _WHOLE),  # only those that order go on the calendar
        ("sells_in_runs", _WHOLE),  # its customers may take the tight loop
        ("is_watched", _WHOLE),  # each sale may set off more than its own rule
        ("is_continuous", _WHOLE),  # its period is 0, which takes longer to ask
        ("ships_parts", _WHOLE),
        ("grain", _WHOLE),  # parts of its orders come in multiples of this; 1 but in a search
        ("size", _WHOLE),  # of every customer, unless sizes are drawn
        ("echelon", _WHOLE),
        ("salt", _WHOLE),
        ("lead_time", _REAL),
        ("period", _REAL),
        ("backorder_fraction", _REAL),
        ("interval_scale", _REAL),
        # Its rule.
        ("trigger", _WHOLE),
        ("span", _WHOLE),
        ("batches", _WHOLE),
        # Where its blocks of draws begin, or NONE; how long they are; and how many are used.
        ("interval_at", _WHOLE),
        ("size_at", _WHOLE),
        ("patience_at", _WHOLE),
        ("lead_time_at", _WHOLE),
        ("customers_held", _WHOLE),
        ("lead_times_held", _WHOLE),
        ("customer_cursor", _WHOLE),
        ("lead_time_cursor", _WHOLE),
        # Its books.
        ("on_hand", _WHOLE),
        ("on_order", _WHOLE),
        ("in_transit", _WHOLE),
        ("backorders", _WHOLE),
        ("owed", _WHOLE),
        ("received", _WHOLE),
        ("issued", _WHOLE),
        # The ends of its queue of debts.
        ("head", _WHOLE),
        ("tail", _WHOLE),
        # Its progress.
        ("customers", _WHOLE),
        ("lead_times_before", _WHOLE),  # its present block of them
        ("reviews", _WHOLE),
        ("last_customer", _REAL),
        ("next_review", _REAL),
        ("last_issue", _REAL),  # when stock last left its shelf
        # Its shipments that are not on the calendar: see shipping.py.
        ("inbox_head", _WHOLE),
        ("inbox_tail", _WHOLE),
        ("inbox_units", _WHOLE),
        ("inbox_time", _REAL),  # when the first arrives, or infinity
        ("unopened", _WHOLE),  # shipments put in the inbox since it was last opened
        ("has_convoy", _WHOLE),
        ("was_short", _WHOLE),  # since the last regular delivery
        ("draws_departure", _WHOLE),  # a shipment needs draws, of a lead time or of outages
        # order_sizes.py
        ("has_order_sizes", _WHOLE),
        ("pack", _WHOLE),
        ("min_order", _WHOLE),
        ("max_order", _WHOLE),  # or NONE
        # lots.py and shelf_life.py
        ("is_dated", _WHOLE),
        ("gets_dated_goods", _WHOLE),
        ("issues_newest", _WHOLE),
        ("shelf_life", _REAL),
        ("oldest", _WHOLE),
        ("newest", _WHOLE),
        ("next_expiry", _REAL),
        ("expiries", _WHOLE),
        # outages.py
        ("uptime_at", _WHOLE),
        ("downtime_at", _WHOLE),
        ("outages_held", _WHOLE),
        ("outage_cursor", _WHOLE),
        ("outage_start", _REAL),
        ("outage_end", _REAL),
        # emergency.py
        ("has_emergency", _WHOLE),
        ("emergency_level", _WHOLE),
        ("emergency_lead_time", _REAL),
        ("near", _WHOLE),  # units that will arrive within that time
        # borrowing.py
        ("lenders_at", _WHOLE),
        ("lenders_end", _WHOLE),
        ("keep_back", _WHOLE),
        # echelons.py
        ("is_echelon", _WHOLE),
        ("has_echelon_above", _WHOLE),
        ("below", _WHOLE),  # the positions below it, if it is an echelon's top; or else 0
        # fair_shares.py
        ("shares_fairly", _WHOLE),
        ("first_supplied", _WHOLE),
        ("next_supplied", _WHOLE),  # by the same supplier
        ("is_share_due", _WHOLE),
        ("shares", _WHOLE),
        ("share", _WHOLE),  # of its supplier's stock, while that is handed out
        ("unsent", _WHOLE),
    ],
    align=True,
)
"""A location."""

EVENT = np.dtype(
    [("rank", _WHOLE), ("site", _WHOLE), ("units", _WHOLE), ("time", _REAL)], align=True
)
"""On the calendar."""

ENTRY = np.dtype(
    [("to", _WHOLE), ("number", _WHOLE), ("units", _WHOLE), ("next", _WHOLE), ("time", _REAL)],
    align=True,
)
"""In a queue: a debt `to` a location since `time`, or shipment `number`, which arrives then.

Or a lot that expires then, with the `number` of the slot before it.
"""

CHANGE = np.dtype(
    [
        ("stretch", _WHOLE),
        ("site", _WHOLE),
        ("trigger", _WHOLE),
        ("span", _WHOLE),
        ("batches", _WHOLE),
        ("emergency_level", _WHOLE),
        ("keep_back", _WHOLE),
        ("time", _REAL),
    ],
    align=True,
)
"""Of a location's policy, as that stretch of time opens."""

CONTROL = np.dtype(
    [
        ("sites", _WHOLE),
        ("room", _WHOLE),  # for events, and for entries
        ("events", _WHOLE),  # on the calendar
        ("first_event", _WHOLE),  # its place there
        ("is_heap", _WHOLE),
        ("free_entry", _WHOLE),  # the head of the list of entries that were given back
        ("unused_entry", _WHOLE),  # the first that was never taken
        ("shipments", _WHOLE),  # so far
        ("stretch", _WHOLE),
        ("changes", _WHOLE),  # of policy, so far
        ("full", _WHOLE),  # the calendar or the entries ran out of room
        ("end", _REAL),  # of the present stretch of time
        ("span", _REAL),  # its length
    ],
    align=True,
)
"""What belongs to the whole replication."""


class Memory(NamedTuple):
    """All that the kernel reads and writes. It sees each array as `Rows`, without a length."""

    sites: Any
    tallies: Any
    """By location and tally, for the present stretch of time."""
    calendar: Any
    entries: Any
    """There is one more before the first, at NONE, whose time is infinite."""
    draws: Any
    control: Any
    lenders: Any
    """Each borrower's, one list after another."""


def allocate(sites: int, room: int, draws: np.ndarray, lenders: np.ndarray) -> Memory:
    """`room` is the most events, and the most entries in queues, that can wait at once."""
    control = _apart(1, CONTROL)
    control["sites"] = sites
    control["room"] = room
    return Memory(
        sites=_apart(sites, SITE),
        tallies=_apart(sites * TALLIES, np.dtype(float)).reshape(sites, TALLIES),
        calendar=_apart(room, EVENT),
        entries=_apart(room, ENTRY),
        draws=draws,
        control=control,
        lenders=lenders,
    )


def _apart(count: int, kind: np.dtype) -> np.ndarray:
    """Zeros that share no cache line with another thread's memory. Spare items surround them."""
    margin = _CACHE_LINE_BYTES // kind.itemsize + 1
    return np.zeros(count + 2 * margin, kind)[margin : margin + count]

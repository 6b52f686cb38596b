"""The event loop."""

import math
from typing import Any

from echelon.simulation import tallies as t
from echelon.simulation.inputs.ties import (
    CUSTOMER,
    DELIVERY,
    DEPARTURE,
    EXPIRY,
    KIND_SHIFT,
    LOT_BITS,
    NEARING,
    REVIEW,
    SHARE,
)
from echelon.simulation.kernel.calendar import drop_first, first_event
from echelon.simulation.kernel.changes import make_changes
from echelon.simulation.kernel.compiler import compiled, inlined
from echelon.simulation.kernel.customers import await_draws, serve_customers
from echelon.simulation.kernel.echelons import tell_echelons
from echelon.simulation.kernel.fair_shares import share
from echelon.simulation.kernel.hints import rarely
from echelon.simulation.kernel.layout import (
    ARRIVES,
    AWAITS_DRAWS,
    FINISHED,
    FULL,
    HAS_LENT,
    HAS_ORDERED,
    NONE,
    PAUSED,
    Memory,
)
from echelon.simulation.kernel.ordering import follow_review, review, schedule_review
from echelon.simulation.kernel.receiving import catch_up, receive
from echelon.simulation.kernel.serving import start_owing
from echelon.simulation.kernel.shelf_life import expire, shelve
from echelon.simulation.kernel.shipping import can_depart, depart
from echelon.simulation.kernel.site import open_tallies, tally_from_books

_EVENTS_BETWEEN_PAUSES = 500_000
"""A few hundredths of a second, after which Python gets its turn to hear Ctrl-C."""
_ROUNDING = 1e-11
"""The share of a stretch that changes which cancel may leave of a level that was always 0."""
_LOT_MASK = (1 << LOT_BITS) - 1
_LEVELS = tuple(t.LEVELS)
_TIMED = tuple(t.TIMED)


@compiled
def _begin(memory: Memory) -> None:
    control = memory.control[0]
    control.events = 0
    control.first_event = 0
    control.is_heap = False
    control.free_entry = NONE
    control.unused_entry = 0
    control.shipments = 0
    control.stretch = 0
    control.changes = 0
    control.full = 0
    control.end = 0.0
    memory.entries[NONE].time = math.inf
    for here in range(control.sites):
        site = memory.sites[here]
        site.inbox_time = math.inf
        tell_echelons(memory, here, site.on_hand)
        start_owing(memory, here)
        if site.is_dated and site.on_hand:
            shelve(memory, here, site.on_hand, False, 0.0)
        if not site.skips_reviews:
            schedule_review(memory, here, 0.0)
        if site.interval_at != NONE:
            await_draws(memory, here)


@compiled
def _open_stretch(memory: Memory, end: float, changes: Any, change_count: int) -> None:
    control = memory.control[0]
    control.span = end - control.end
    control.end = end
    for here in range(control.sites):
        open_tallies(memory, here, control.span)
    if rarely(change_count):
        make_changes(memory, changes, change_count)


@compiled
def _close_stretch(memory: Memory, out: Any, ticks: float) -> None:
    """Write the stretch's tallies to `out`, in the user's unit of time."""
    control = memory.control[0]
    for here in range(control.sites):
        catch_up(memory, here, control.end)
    for here in range(control.sites):
        tally_from_books(memory, here, 1)
        row = control.stretch * control.sites + here
        for tally in range(t.TALLIES):
            out[row, tally] = memory.tallies[here, tally]
        for tally in _LEVELS:
            if out[row, tally] <= _ROUNDING * control.span:
                out[row, tally] = 0.0
        for tally in _TIMED:
            out[row, tally] /= ticks


@inlined
def _next_event(memory: Memory) -> int:
    """Handle the calendar's first event, or return the location that needs more draws for it."""
    event = first_event(memory)
    now = event.time
    rank = event.rank
    here = event.site
    units = event.units
    kind = rank >> KIND_SHIFT
    site = memory.sites[here]
    awaits_draws = rarely(units == AWAITS_DRAWS) and kind == CUSTOMER
    if awaits_draws and site.customer_cursor == site.customers_held:
        return here
    if rarely(kind == DEPARTURE) and not can_depart(memory, here, now):
        return here
    drop_first(memory)
    # Each rule is called from one place only, since every call is compiled anew.
    has_fallen = False
    if kind == CUSTOMER:
        has_fallen = units in (HAS_ORDERED, HAS_LENT)
    elif kind == DELIVERY:
        has_fallen = receive(memory, here, units, now)
    elif rarely(kind == DEPARTURE):
        depart(memory, here, units, now, rank & _LOT_MASK)
    elif rarely(kind == NEARING):
        site.near += units
    elif rarely(kind == EXPIRY):
        has_fallen = expire(memory, here, now)
    elif rarely(kind == SHARE):
        share(memory, here, now)
    if kind == REVIEW or has_fallen:
        review(memory, here, now, has_fallen)
    if kind == REVIEW:
        follow_review(memory, here, now)
    if (kind == CUSTOMER and units != HAS_LENT) or (kind == REVIEW and site.skips_reviews):
        serve_customers(memory, here, kind == CUSTOMER and units == ARRIVES)
    return NONE


def advance(
    arrays: tuple[Any, ...],
    ends: Any,
    stretches: int,
    changes: Any,
    change_count: int,
    out: Any,
    ticks: float,
    begin: int,
) -> int:
    """Run until the replication ends or needs something from Python; call again to go on."""
    memory = Memory(*arrays)
    control = memory.control[0]
    if begin:
        _begin(memory)
        _open_stretch(memory, ends[0], changes, change_count)
    for _ in range(_EVENTS_BETWEEN_PAUSES):
        if rarely(control.full):
            return FULL
        if control.events and first_event(memory).time <= control.end:
            needs_draws = _next_event(memory)
            if needs_draws != NONE:
                return needs_draws
            continue
        _close_stretch(memory, out, ticks)
        control.stretch += 1
        if control.stretch == stretches:
            return FINISHED
        _open_stretch(memory, ends[control.stretch], changes, change_count)
    return PAUSED

"""Customers: each takes what is on the shelf, and waits for the rest or goes without.

Nearly all events are customers, so they stay off the calendar where they can.
"""

import math
from typing import Any

from echelon.simulation import tallies as t
from echelon.simulation.inputs.ties import CUSTOMER, KIND_SHIFT
from echelon.simulation.kernel.borrowing import borrow
from echelon.simulation.kernel.calendar import first_event, schedule
from echelon.simulation.kernel.compiler import inlined
from echelon.simulation.kernel.echelons import tell_echelons
from echelon.simulation.kernel.hints import prefetch, rarely
from echelon.simulation.kernel.layout import (
    ARRIVES,
    AWAITS_DRAWS,
    HAS_LEFT,
    HAS_ORDERED,
    NONE,
    Memory,
)
from echelon.simulation.kernel.ordering import schedule_review, skip_reviews
from echelon.simulation.kernel.receiving import catch_up, needs_inbox, stock_for
from echelon.simulation.kernel.serving import enqueue, hand_over
from echelon.simulation.kernel.site import position, rank_of

_DRAWS_AHEAD = 16
"""Two cache lines. The processor cannot foresee the reads of shops that take turns."""


@inlined
def serve_customers(memory: Memory, here: int, is_due: bool) -> None:
    """Serve a location's customers for as long as nothing on the calendar can matter to them.

    A shop runs ahead to its next order, unless a delivery that it does not know of could matter.
    None can to a sale that leaves stock on the shelf, since tallies may be booked in any order.
    If `is_due`, the next customer has just been taken off the calendar.
    """
    site = memory.sites[here]
    end = memory.control[0].end
    undisturbed = _undisturbed_until(memory, here)
    while site.customer_cursor < site.customers_held:
        interval = memory.draws[site.interval_at + site.customer_cursor]
        prefetch(memory.draws, site.interval_at + site.customer_cursor + _DRAWS_AHEAD)
        if site.size_at != NONE:
            prefetch(memory.draws, site.size_at + site.customer_cursor + _DRAWS_AHEAD)
        now = site.last_customer + interval * site.interval_scale
        if site.skips_reviews:
            skip_reviews(site, min(now, end))
            if site.next_review < now:
                schedule_review(memory, here, site.next_review)
                return
        units = _size(memory, site, site.customer_cursor)
        is_safe = now < undisturbed or (site.runs_ahead and units < site.on_hand)
        if rarely(not (is_due or (is_safe and now <= min(end, site.next_review)))):
            _hold(memory, here, now, site.customers, ARRIVES)
            return
        if rarely(is_due and now >= undisturbed and site.runs_ahead):
            catch_up(memory, here, now)
            undisturbed = _undisturbed_until(memory, here)
        elif needs_inbox(site, units) and (is_due or now < undisturbed):
            stock_for(memory, here, units, now)
        is_due = False
        fall = _sell(memory, here, units, now)
        if rarely(site.is_watched):  # what follows from this sale comes before all else
            tell_echelons(memory, here, -fall)
            schedule(memory, now, CUSTOMER << KIND_SHIFT, here, HAS_ORDERED if fall else HAS_LEFT)
            return
        if fall and site.is_continuous and position(site) <= site.trigger:
            _hold(memory, here, now, site.customers - 1, HAS_ORDERED)
            return
        if site.sells_in_runs and site.head == NONE:
            _sell_run(memory, here, math.inf if site.runs_ahead else undisturbed)
    await_draws(memory, here)


@inlined
def _undisturbed_until(memory: Memory, here: int) -> float:
    """The earliest time at which anything but its inbox could change the location's stock."""
    site = memory.sites[here]
    if site.runs_ahead and site.on_order == site.inbox_units:
        return math.inf
    next_event = first_event(memory).time if memory.control[0].events else math.inf
    if not site.runs_ahead:
        return next_event
    if site.supplier != NONE:
        supplier = memory.sites[site.supplier]
        if supplier.ships_late and supplier.inbox_head != NONE:
            return supplier.inbox_time + site.lead_time
    return next_event + site.lead_time


@inlined
def await_draws(memory: Memory, here: int) -> None:
    """Come back to this location's customers before all else, with more draws if need be."""
    schedule(memory, -math.inf, CUSTOMER << KIND_SHIFT, here, AWAITS_DRAWS)


@inlined
def _hold(memory: Memory, here: int, time: float, turn: int, stage: int) -> None:
    schedule(memory, time, rank_of(memory.sites[here], here, CUSTOMER, turn), here, stage)


@inlined
def _size(memory: Memory, site: Any, cursor: int) -> int:
    return site.size if site.size_at == NONE else int(memory.draws[site.size_at + cursor])


@inlined
def _sell(memory: Memory, here: int, units: int, now: float) -> int:
    """Serve the next customer, by the full rules. Returns how far the position fell."""
    site = memory.sites[here]
    cursor = site.customer_cursor
    taken = min(units, site.on_hand) if site.head == NONE or site.shares_fairly else 0
    hand_over(memory, here, taken, now)
    site.customer_cursor = cursor + 1
    site.customers += 1
    site.last_customer = now
    memory.tallies[here, t.DEMAND] += units
    short = units - taken
    if rarely(site.lenders_end) and short:
        short -= borrow(memory, here, short, now)
    if short:
        site.was_short = True
        memory.tallies[here, t.SHORT] += short
        patience = 0.0 if site.patience_at == NONE else memory.draws[site.patience_at + cursor]
        if patience < site.backorder_fraction:
            enqueue(memory, here, NONE, short, now)
            return taken + short
        memory.tallies[here, t.LOST] += short
    return taken


@inlined
def _sell_run(memory: Memory, here: int, before: float) -> None:
    """The tight loop: customers who neither empty the shelf nor cause an order."""
    site = memory.sites[here]
    end = memory.control[0].end
    before = min(before, end)
    spare = site.on_hand - 1
    above_trigger = position(site) - site.trigger
    if site.is_continuous or (site.skips_reviews and above_trigger > 0):
        spare = min(spare, above_trigger - 1)
    if not site.skips_reviews or above_trigger <= 0:
        before = min(before, site.next_review)
    cursor = site.customer_cursor
    last = site.last_customer
    if spare < 0 or last >= before:
        return
    sold = 0
    stock_time = 0.0
    while cursor < site.customers_held:
        units = _size(memory, site, cursor)
        now = last + memory.draws[site.interval_at + cursor] * site.interval_scale
        if sold + units > spare or now >= before:
            break
        stock_time += units * (end - now)
        sold += units
        last = now
        cursor += 1
    site.last_customer = last
    site.customers += cursor - site.customer_cursor
    site.customer_cursor = cursor
    site.on_hand -= sold
    site.issued += sold
    memory.tallies[here, t.ON_HAND] -= stock_time
    memory.tallies[here, t.DEMAND] += sold

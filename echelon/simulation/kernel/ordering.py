"""Ordering: a location reviews its position, and its supplier learns of an order at once."""

import math
from typing import Any

from echelon.simulation import tallies as t
from echelon.simulation.inputs.ties import REVIEW
from echelon.simulation.kernel.calendar import schedule
from echelon.simulation.kernel.compiler import inlined
from echelon.simulation.kernel.emergency import order_in_emergency
from echelon.simulation.kernel.hints import rarely
from echelon.simulation.kernel.layout import NONE, Memory
from echelon.simulation.kernel.order_sizes import sized
from echelon.simulation.kernel.receiving import (
    can_pass_on,
    needs_inbox,
    open_inbox,
    pass_on_to_queue,
    receive_next,
)
from echelon.simulation.kernel.serving import enqueue, serve_queue
from echelon.simulation.kernel.shipping import lead_convoy, ship
from echelon.simulation.kernel.site import position, rank_of


@inlined
def review(memory: Memory, here: int, now: float, has_fallen: bool) -> None:
    """Order if need be, and so on up through the continuous reviewers above.

    Its time to review has come, or else its position `has_fallen`, and with it any echelon's above.
    """
    is_due = not has_fallen or memory.sites[here].is_continuous != 0
    while True:
        site = memory.sites[here]
        if rarely(site.has_emergency) and is_due:
            order_in_emergency(memory, here, now)
        orders = is_due and position(site) <= site.trigger
        if orders:
            _order(memory, here, now)
        if site.supplier == NONE or not (orders or (rarely(site.has_echelon_above) and has_fallen)):
            return
        here = site.supplier
        is_concerned = orders or memory.sites[here].is_echelon != 0
        is_due = is_concerned and memory.sites[here].is_continuous != 0


@inlined
def _order(memory: Memory, here: int, now: float) -> None:
    site = memory.sites[here]
    units = _units_wanted(site)
    if rarely(site.has_order_sizes):
        units = sized(site, units)
    site.on_order += units
    memory.tallies[here, t.ORDERS] += 1
    supplier = site.supplier
    if rarely(site.has_echelon_above) and memory.sites[supplier].is_echelon:
        # For the echelons further up, the supplier's fall cancels this rise.
        memory.sites[supplier].below += units
    leaves = now
    if supplier != NONE:
        source = memory.sites[supplier]
        if needs_inbox(source, units) and not source.has_convoy:
            if source.head != NONE:
                pass_on_to_queue(memory, supplier)
            if can_pass_on(memory, supplier, units):
                leaves = max(now, receive_next(memory, supplier))
                memory.tallies[here, t.WAIT] += leaves - now
                memory.tallies[supplier, t.OWED] += units * (leaves - now)
            else:
                open_inbox(memory, supplier, now)
    if supplier == NONE or _can_fill(memory.sites[supplier], units):
        memory.tallies[here, t.FILLED] += 1
        ship(memory, here, units, leaves)
    else:
        enqueue(memory, supplier, here, units, now)
        if memory.sites[supplier].ships_parts:
            serve_queue(memory, supplier, now)
        if not (memory.sites[supplier].has_convoy or memory.sites[supplier].ships_late):
            lead_convoy(memory, supplier)


@inlined
def _units_wanted(site: Any) -> int:
    below = site.trigger - position(site)
    if not site.batches:
        return site.span + below
    if rarely(below >= site.span):  # dividing is slow
        return site.span + below - below % site.span
    return site.span


@inlined
def _can_fill(supplier: Any, units: int) -> bool:
    return supplier.head == NONE and supplier.on_hand >= units and not supplier.shares_fairly


@inlined
def schedule_review(memory: Memory, here: int, time: float) -> None:
    """Put the location's next review on the calendar."""
    site = memory.sites[here]
    schedule(memory, time, rank_of(site, here, REVIEW, site.reviews), here, 0)


@inlined
def follow_review(memory: Memory, here: int, now: float) -> None:
    """Every location reviews at time 0, and a periodic one goes on."""
    site = memory.sites[here]
    site.reviews += 1
    site.next_review = math.inf
    if not site.is_continuous:
        site.next_review = now + site.period
        if not site.skips_reviews:
            schedule_review(memory, here, site.next_review)


@inlined
def skip_reviews(site: Any, until: float) -> None:
    """Pass over a shop's reviews before `until`, if they would order nothing.

    Only its own customers lower its position, and its period is a whole number of ticks.
    """
    gap = until - site.next_review
    if gap > 0 and position(site) > site.trigger:
        skipped = int(gap / site.period)
        skipped += skipped * site.period < gap
        site.reviews += skipped
        site.next_review += skipped * site.period

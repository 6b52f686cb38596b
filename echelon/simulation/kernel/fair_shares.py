"""Fair shares: at the end of an instant, each unit goes to the location that is owed most."""

from echelon.simulation import tallies as t
from echelon.simulation.inputs.ties import LOT_BITS, SHARE
from echelon.simulation.kernel.calendar import schedule
from echelon.simulation.kernel.compiler import compiled, inlined
from echelon.simulation.kernel.layout import NONE, Memory
from echelon.simulation.kernel.queues import release
from echelon.simulation.kernel.shipping import ship
from echelon.simulation.kernel.site import accrue, lot, rank_of

_LOTS = 1 << LOT_BITS


@compiled
def share_later(memory: Memory, here: int, now: float) -> None:
    """When all of this instant's orders are known."""
    site = memory.sites[here]
    if not site.is_share_due:
        site.is_share_due = True
        site.shares += 1
        schedule(memory, now, rank_of(site, here, SHARE, site.shares), here, 0)


@compiled
def share(memory: Memory, here: int, now: float) -> None:
    """Each location gets one shipment, which pays its orders in turn."""
    site = memory.sites[here]
    site.is_share_due = False
    left = min(site.on_hand, site.owed)
    if not left:
        return
    _set_shares(memory, here, left)
    site.owed -= left
    accrue(memory, here, t.OWED, -left, now)
    before = NONE
    slot = site.head
    while left and slot != NONE:
        debt = memory.entries[slot]
        buyer = memory.sites[debt.to]
        if buyer.unsent:
            ship(memory, debt.to, buyer.unsent, now)
            buyer.unsent = 0
        paid = min(debt.units, buyer.share)
        buyer.share -= paid
        debt.units -= paid
        left -= paid
        if debt.units:
            before = slot
            slot = debt.next
            continue
        memory.tallies[debt.to, t.FILLED] += 1
        memory.tallies[debt.to, t.WAIT] += now - debt.time
        slot = _unlink(memory, here, before, slot)


@inlined
def _unlink(memory: Memory, here: int, before: int, slot: int) -> int:
    site = memory.sites[here]
    following = release(memory, slot)
    if before == NONE:
        site.head = following
    else:
        memory.entries[before].next = following
    if following == NONE:
        site.tail = before
    return following


@inlined
def _set_shares(memory: Memory, here: int, stock: int) -> None:
    """Find by halving the level to which all debts can be cut, and the lot that wins one more."""
    level = 0
    too_high = memory.sites[here].owed + 1
    while stock < memory.sites[here].owed and level + 1 < too_high:
        middle = (level + too_high) // 2
        if _cut_debts(memory, here, middle, 0) > stock:
            level = middle
        else:
            too_high = middle
    # Cut to `level`, they need all the stock or more; cut to one above, they need no more than it.
    losing = _LOTS
    winning = 0
    given = _cut_debts(memory, here, level + 1, losing)
    while given != stock:
        middle = (winning + losing) // 2
        given = _cut_debts(memory, here, level + 1, middle)
        if given > stock:
            losing = middle
        else:
            winning = middle


@compiled
def _cut_debts(memory: Memory, here: int, level: int, lucky_below: int) -> int:
    """Shares that leave `level` owed, or one less where the lot is lucky. Returns their sum."""
    total = 0
    other = memory.sites[here].first_supplied
    while other != NONE:
        buyer = memory.sites[other]
        is_lucky = lot(buyer.salt, memory.sites[here].shares, other) < lucky_below
        buyer.share = max(0, buyer.on_order - buyer.in_transit - level + is_lucky)
        buyer.unsent = buyer.share
        total += buyer.share
        other = buyer.next_supplied
    return total

"""Python's side of the kernel: it starts each replication, and supplies draws and room."""

from __future__ import annotations

import copy
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from echelon.errors import InputError
from echelon.model.derived.start import Rules, policy_table
from echelon.model.derived.steady_start import SteadyStart
from echelon.model.network import Network
from echelon.model.policy import Rule
from echelon.simulation import tallies as t
from echelon.simulation.inputs import ties
from echelon.simulation.inputs.scenario import Scenario
from echelon.simulation.inputs.streams import Stream, new_generator
from echelon.simulation.inputs.window import folded
from echelon.simulation.kernel.arrays import COLUMN, as_words, lay_out
from echelon.simulation.kernel.editions import quickest_edition
from echelon.simulation.kernel.further_rules import lenders_of
from echelon.simulation.kernel.layout import CHANGE, FINISHED, FULL, PAUSED, SITE, allocate
from echelon.simulation.kernel.machine_code import load_draw, load_editions
from echelon.simulation.kernel.quick_streams import quickest_opener
from echelon.simulation.kernel.timetable import Timetable

MOST_WAITING = 2**25
"""Shipments or orders at once. Room for them takes gigabytes."""
_ROOM_PER_SITE = 4
"""Enough for a location's next customer, review and delivery, and an order in a queue."""
_SPARE_ROOM = 256
_GROWTH_OF_ROOM = 4
"""Each growth starts the replication again, so there should be few."""
_POLICY_COLUMNS = np.array([COLUMN[name] for name in (*Rule._fields, "on_hand")])
_NO_CHANGES = np.empty(0, CHANGE)
_ON_HAND = COLUMN["on_hand"]
_SALT = COLUMN["salt"]
_BOOK_COLUMNS = np.array([COLUMN[name] for name in t.BOOK_NAMES])


class Policies(NamedTuple):
    """Built-in rules for every location, and the start that goes with them."""

    table: np.ndarray
    steady: SteadyStart | None
    levels: Sequence[tuple[int, str, int]] = ()
    """A row, `emergency_level`, `keep_back` or `grain`, and the value to replace its own."""

    @classmethod
    def of(cls, network: Network, rules: Rules, start: str) -> Policies:
        """The network under `rules`, which need not be its own."""
        return cls(policy_table(network, rules, start), _steady(network, rules, start))

    def in_batches(self, rows: list[int]) -> Policies:
        """The same, but those locations order whole spans, however far their position fell."""
        table = self.table.copy()
        table[Rule._fields.index("batches"), rows] = True
        return self._replace(table=table)


def _steady(network: Network, rules: Rules, start: str) -> SteadyStart | None:
    return SteadyStart(network, rules) if start == "steady" else None


@dataclass
class _Start:
    """One scenario's sites at time 0. With a `steady` start, each replication has its own stock."""

    words: np.ndarray
    steady: SteadyStart | None
    timetable: Timetable | None


@dataclass
class Draws:
    """One replication's random numbers, which one policy leaves for the next to use."""

    replication: int
    streams: Sequence[Stream] = ()
    are_in_memory: bool = False
    """Whether the kernel still holds each stream's first block."""
    salts: np.ndarray | None = None
    lots: Sequence[int] = ()
    window: tuple[np.ndarray, np.ndarray] | None = None


class Kernel:
    """Runs replications of a scenario, on one thread. Setting `stop` interrupts it.

    `others` are scenarios that share its draws, to run beside it. With `hold_all`, it holds a whole
    replication's draws if memory allows, for the policies of `set_policies` to share.
    """

    def __init__(
        self,
        scenario: Scenario,
        stop: threading.Event | None = None,
        hold_all: bool = False,
        others: Sequence[Scenario] = (),
    ) -> None:
        scenarios = [scenario, *others]
        self.scenario = scenario
        self._stop = stop
        self._rng = new_generator()
        self._ends = np.array(scenario.ends)
        self._ticks = float(scenario.ticks)
        all_words, self._blocks = lay_out(scenarios, hold_all)
        self._advance = load_editions()[quickest_edition(all_words)]
        self._openers = [quickest_opener(block.source) for block in self._blocks]
        self._blocks_at: dict[int, list[int]] = {}
        for number, block in enumerate(self._blocks):
            self._blocks_at.setdefault(block.site, []).append(number)
        self._starts = []
        for each, words in zip(scenarios, all_words, strict=True):
            steady = _steady(each.network, each.rules, each.start)
            timetable = Timetable.of(each) if each.changes else None
            self._starts.append(_Start(words, steady, timetable))
        self._start = self._starts[0]
        self._own_salts = self._start.words[:, _SALT].copy()
        self._lenders = lenders_of(scenario.network)
        draws = np.empty(self._blocks[-1].place.stop if self._blocks else 0)
        self._make_room(_ROOM_PER_SITE * len(scenario.network) + _SPARE_ROOM, draws)

    def twin(self) -> Kernel:
        """Another for the same thread, with the same policies, to hold other draws."""
        twin = copy.copy(self)
        twin._make_room(len(self._memory.calendar), np.empty_like(self._memory.draws))  # noqa: SLF001
        return twin

    def set_policies(self, policies: Policies) -> None:
        """Put other rules in the place of the scenario's, for `tally`."""
        self._start.words[:, _POLICY_COLUMNS] = policies.table.T
        for row, field, level in policies.levels:
            self._start.words[row, COLUMN[field]] = level
        self._start.steady = policies.steady

    def run(self, replications: Sequence[int]) -> t.Outcomes:
        """The outcomes of the scenario's replications, and then of each of the others'."""
        shape = (len(self._starts), len(replications))
        tallies = np.empty((*shape, len(self._ends), len(self._words), t.TALLIES))
        final = np.empty((*shape, *self._words.shape), np.int64)
        # Threads take turns at all that Python does, so these loops do little.
        for column, replication in enumerate(replications):
            draws = Draws(replication)
            for row, start in enumerate(self._starts):
                self._start = start
                self.tally(draws, tallies[row, column])
                final[row, column] = self._words
        return _outcomes(_in_one_list(tallies), _in_one_list(final))

    def tally(self, draws: Draws, out: np.ndarray) -> None:
        """Run one replication, and write its tallies to `out`, by stretch of time and location."""
        scenario = self.scenario
        if steady := self._start.steady:
            draws.lots = draws.lots or scenario.lots(draws.replication)
            self._start.words[:, _ON_HAND] = steady.stocks(draws.lots)
        if timetable := self._start.timetable:
            stretches = np.empty((len(timetable.ends), *out.shape[1:]))
            self._complete(draws, timetable.ends, stretches)
            out[:] = np.add.reduceat(stretches, timetable.firsts)
            return
        if not scenario.window:
            self._complete(draws, self._ends, out)
            return
        draws.window = draws.window or scenario.window.drawn(scenario.seed, draws.replication)
        ends, weights = draws.window
        stretches = np.empty((len(ends), *out.shape[1:]))
        self._complete(draws, ends, stretches)
        out[:] = folded(stretches, weights)

    def _complete(self, draws: Draws, ends: np.ndarray, out: np.ndarray) -> None:
        """Start again with more room until there is enough. The streams repeat, so none is lost."""
        while self._attempt(draws, ends, out) == FULL:
            room = len(self._memory.calendar)
            if room > MOST_WAITING / 2:
                raise InputError(
                    f"more than {room:,} shipments or orders wait at once, which is past the "
                    "limit; use larger order quantities or a larger unit of stock"
                )
            self._make_room(_GROWTH_OF_ROOM * room, self._memory.draws)

    def _make_room(self, room: int, draws: np.ndarray) -> None:
        self._memory = allocate(len(self.scenario.network), room, draws, self._lenders)
        self._addresses = [array.ctypes.data for array in self._memory]
        self._words = as_words(self._memory.sites)

    def _attempt(self, draws: Draws, ends: np.ndarray, out: np.ndarray) -> int:
        """Run from time 0 until the kernel is FINISHED or FULL."""
        if not draws.are_in_memory:
            self._start_streams(draws)
        self._words[:] = self._start.words
        self._words[:, _SALT] = draws.salts
        timetable = self._start.timetable
        changes = timetable.changes if timetable else _NO_CHANGES
        # The kernel checks no bounds.
        assert out.shape == (len(ends), *self._memory.tallies.shape)
        assert out.flags.carray and ends.flags.c_contiguous and out.dtype == ends.dtype == float
        timing = (ends.ctypes.data, len(ends), changes.ctypes.data, len(changes))
        arguments = (*self._addresses, *timing, out.ctypes.data, self._ticks)
        begin = True
        while True:
            if self._stop and self._stop.is_set():
                raise InterruptedError
            status = self._advance(*arguments, begin)
            begin = False
            if status in (FINISHED, FULL):
                return status
            if status != PAUSED:
                self._refill(draws, site=status)

    def _start_streams(self, draws: Draws) -> None:
        seed = self.scenario.seed
        draws.salts = self._own_salts ^ ties.salt(seed, draws.replication)
        streams = []
        for block, open_stream in zip(self._blocks, self._openers, strict=True):
            stream = open_stream(seed, draws.replication, self._rng)
            stream.fill(self._memory.draws[block.place])
            streams.append(stream)
        draws.streams = streams
        draws.are_in_memory = True

    def _refill(self, draws: Draws, site: int) -> None:
        """Renew the draws that the calendar's first event waits for."""
        rank, *_ = self._memory.calendar.item(self._memory.control["first_event"][0])
        for_customers = rank >> ties.KIND_SHIFT == ties.CUSTOMER
        words = self._words[site]
        spent = []
        for number in self._blocks_at[site]:
            block = self._blocks[number]
            held = words[block.held_column]
            if block.is_for_customers != for_customers or words[block.cursor_column] < held:
                continue
            stream = draws.streams[number]
            # The first block may have held more than this scenario used.
            if for_customers:
                stream.move_to(int(words[COLUMN["customers"]]))
            elif block.source.name == "lead_time":
                words[COLUMN["lead_times_before"]] += held
                stream.move_to(int(words[COLUMN["lead_times_before"]]))
            stream.fill(self._memory.draws[block.place][:held])
            spent.append(block.cursor_column)
        words[spent] = 0
        draws.are_in_memory = False


def _in_one_list(array: np.ndarray) -> np.ndarray:
    """With its axes of scenarios and of replications made one."""
    return array.reshape(-1, *array.shape[2:])


def _outcomes(tallies: np.ndarray, final_words: np.ndarray) -> t.Outcomes:
    sites = final_words.view(SITE)[..., 0]
    books = final_words.take(_BOOK_COLUMNS, axis=-1).view(t.BOOKS)[..., 0]
    position = sites["on_hand"] + sites["on_order"] - sites["backorders"] - sites["owed"]
    position += sites["below"]
    return t.Outcomes(tallies, books, may_order=position <= sites["trigger"])


def warm_up() -> None:
    """Compile the kernel, or load it from the cache."""
    load_editions()
    load_draw()

"""One replication: it builds the sites, starts their processes and runs the clock."""

import numpy as np
import simpy

from echelon.model.derived.start import starting_stock
from echelon.model.derived.steady_start import SteadyStart
from echelon.simulation import tallies as t
from echelon.simulation.inputs.scenario import Scenario
from echelon.simulation.inputs.streams import new_generator
from echelon.simulation.inputs.window import folded
from echelon.simulation.processes.changes import changes
from echelon.simulation.processes.customers import customers
from echelon.simulation.processes.demand_log import DemandLog
from echelon.simulation.processes.events import Appointment
from echelon.simulation.processes.ordering import may_order, reviews
from echelon.simulation.processes.outages import outages
from echelon.simulation.processes.own_policy import PolicyAsker
from echelon.simulation.processes.receiving import receive
from echelon.simulation.processes.serving import start_owing
from echelon.simulation.processes.shelf_life import shelve
from echelon.simulation.processes.site import Load, Observer, Site, World

_AFTER_ALL_ELSE = 1 << 63
"""A rank above that of every event."""


class Replication:
    """The replication with this `number`, ready to run."""

    def __init__(self, scenario: Scenario, number: int, observe: Observer | None = None) -> None:
        self.scenario = scenario
        self.number = number
        self.env = simpy.Environment(0.0)
        world = World(self.env, scenario, number, new_generator(), observe, deliver=receive)
        stocks = self.starting_stocks()
        self.sites: dict[str, Site] = {}
        for row, name in enumerate(scenario.network):
            self.sites[name] = Site(world, row, name, stocks[row])
            start_owing(self.sites[name], stocks[row])
            shelve(self.sites[name], Load(self.sites[name].on_hand))
        keeps_demand = scenario.network.needs_python
        for site in self.sites.values():
            self._connect(site, keeps_demand)

    def starting_stocks(self) -> list[int]:
        """By location. A negative one is owed to customers."""
        scenario = self.scenario
        network = scenario.network
        if scenario.start == "steady":
            return SteadyStart(network, scenario.rules).stocks(scenario.lots(self.number))
        return [starting_stock(network, scenario.rules, name, scenario.start) for name in network]

    def _connect(self, site: Site, keeps_demand: bool) -> None:
        location = site.location
        if location.supplier is not None:
            site.supplier = self.sites[location.supplier]
            site.supplier.supplied.append(site)
        site.lenders = [self.sites[name] for name in location.borrow_from]
        if location.uptime is not None:
            self.env.process(outages(site))
        if not isinstance(location.policy, str):
            site.ask_policy = PolicyAsker(location.policy, site, self.sites)
        if keeps_demand:
            site.demand_log = DemandLog()
        self.env.process(reviews(site))
        if self.scenario.changes:
            self.env.process(changes(site))
        if site.has_customers:
            self.env.process(customers(site))

    def run(self) -> t.Outcomes:
        """Run to the end. The outcomes are those of a batch of one replication."""
        window = self.scenario.window
        if window:
            edges, weights = window.drawn(self.scenario.seed, self.number)
            tallies = folded(self._run_stretches(edges.tolist()), weights)
        else:
            tallies = self._run_stretches(self.scenario.ends)
        tallies[..., t.TIMED] /= self.scenario.ticks
        sites = self.sites.values()
        books = np.array([_books(site) for site in sites], t.BOOKS)
        alive = np.array([may_order(site) for site in sites])
        return t.Outcomes(tallies[np.newaxis], books[np.newaxis], alive[np.newaxis])

    def _run_stretches(self, ends: list[float]) -> np.ndarray:
        """The tallies by stretch, location and tally."""
        # run(until=time) would skip the events at exactly that time, which count.
        closings = [Appointment(self.env, end, _AFTER_ALL_ELSE) for end in ends]
        stretches = []
        for closing in closings:
            self.env.run(until=closing)
            stretches.append([site.close_stretch() for site in self.sites.values()])
        return np.array(stretches)


def _books(site: Site) -> tuple[int, ...]:
    return tuple(getattr(site, name) for name in t.BOOK_NAMES)

"""One horizon and warm-up for all the points, long enough to judge a formula for the long run."""

from echelon.campaign.work import landmark_networks
from echelon.display import number
from echelon.model.derived.rhythms import in_whole_periods
from echelon.model.experiment.factors import FactorSpace
from echelon.model.network import Network
from echelon.model.settings import RunSettings
from echelon.simulation.analysis.habits import seen_rules
from echelon.simulation.analysis.scale import event_rate, round_up, slowest_cycle, suitable_lengths
from echelon.simulation.analysis.timing import planned_timing
from echelon.simulation.replicate import Timing

_LEAST_SHARE = 0.1
"""Of the horizon that suits the slowest point, and so about 100 order cycles."""
_LEAST_EVENTS = 50_000
"""In a default replication of the busiest point on the fast engine. Fewer would save no time."""


def long_run_timing(
    space: FactorSpace, samples: list[Network], run: RunSettings, engine: str
) -> tuple[Timing, list[str]]:
    """The timing, with a warning if it is longer than was asked for."""
    if space.network.needs_python:  # watching a user's policy is slow
        samples = [max(samples, key=slowest_cycle)]
    networks = [*landmark_networks(space), *samples]
    lengths = [suitable_lengths(network, seen_rules(network)) for network in networks]
    suitable = max(each.horizon for each in lengths)
    asked_warmup = run.warmup if isinstance(run.warmup, float) else None
    warmup = max(asked_warmup or 0.0, *(each.warmup for each in lengths))
    start = "reorder-point" if run.start == "reorder-point" else "steady"
    timing = planned_timing(networks, run.replace(horizon=suitable, start=start), engine)

    if run.horizon:
        horizon = max(run.horizon, round_up(_LEAST_SHARE * suitable))
    elif timing.engine == "fast" and (busiest := max(map(event_rate, networks))):
        horizon = max(suitable, round_up(_LEAST_EVENTS / busiest))
    else:
        horizon = suitable
    horizon = in_whole_periods(horizon, networks)

    warnings = []
    for name, asked, used in (("horizon", run.horizon, horizon), ("warm-up", asked_warmup, warmup)):
        if asked is not None and asked < used:
            warnings.append(
                f"the {name} was lengthened from {number(asked)} to {number(used)}, "
                "since a formula is for the long run"
            )
    return timing._replace(horizon=horizon, warmup=warmup), warnings

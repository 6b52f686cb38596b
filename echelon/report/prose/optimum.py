"""The sentences and the table of an `Optimum`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from echelon.display import Block, Table, number, percent
from echelon.model.policy import DECISION_FIELDS, TUNED_FIELDS
from echelon.optimization.limits import MEASURES, Limit, Limits
from echelon.optimization.result import policy_fields

if TYPE_CHECKING:
    from echelon.optimization.result import Optimum
    from echelon.optimization.search.selection import Selection

_LIMITS_IN_WORDS = {
    "min_fill_rate": "the fill rate",
    "min_cycle_service": "the cycle service",
    "max_waste": "the ceiling on waste",
}


def summary(optimum: Optimum) -> list[Block]:
    """The answer, any factors, the policy and the method."""
    blocks: list[Block] = [answer(optimum)]
    if optimum.factors:
        values = [f"{name} = {number(value)}" for name, value in optimum.factors.items()]
        blocks.append(f"Factors: {', '.join(values)}.")
    blocks.append(policy_table(optimum))
    blocks.append(method(optimum))
    return blocks


def answer(optimum: Optimum) -> str:
    """What the policy costs, and how that compares with the study's own."""
    if optimum.feasible:
        subject = "The best policy found"
    else:
        subject = f"No policy found meets {_with_shares(Limits.of(optimum.study))}. The closest"
    return f"{subject} {optimum.simulation.headline()} {_against_the_baseline(optimum)}"


def _with_shares(limits: Limits) -> str:
    """Each kind of limit, with its share if that is the same everywhere."""
    phrases = []
    for setting in limits.settings:
        shares = set(getattr(limits, setting).values())
        which = f"of {percent(shares.pop())}" if len(shares) == 1 else "of every location"
        phrases.append(f"{_LIMITS_IN_WORDS[setting]} {which}")
    return " and ".join(phrases)


def _in_words(limits: list[Limit]) -> str:
    return " and ".join(dict.fromkeys(_LIMITS_IN_WORDS[limit.setting] for limit in limits))


def _against_the_baseline(optimum: Optimum) -> str:
    baseline = optimum.baseline
    cost = baseline.total_cost
    saving = optimum.saving
    if baseline.stalled:
        return f"The study's own policy stalls, so its cost of {cost} is no yardstick."
    if abs(float(saving)) <= (saving.half_width or 0):
        return f"The study's own policy does as well, within the noise, at {cost}."
    if float(saving) > 0:
        share = percent(float(saving) / float(cost))
        return f"That saves {saving} ({share}) on the study's own policy, at {cost}."
    if missed := Limits.of(optimum.study).missed_in(baseline):
        return f"The study's own policy costs less, at {cost}, but misses {_in_words(missed)}."
    return f"The study's own policy costs less, at {cost}."


def policy_table(optimum: Optimum) -> Table:
    """A row for each location, and a column for each policy field that any of them has."""
    new = optimum.locations
    old = policy_fields(optimum.baseline.network)
    in_use = set().union(*new.values())
    fields = [field for field in (*DECISION_FIELDS, *TUNED_FIELDS) if field in in_use]
    limited = [MEASURES[setting] for setting in Limits.of(optimum.study).settings]
    shares = list(dict.fromkeys(["fill_rate", *limited]))

    rows = []
    for name, measures in optimum.simulation.locations.items():
        row = [name, new[name]["policy"]]
        for field in fields:
            row.append(_beside_the_old(new[name].get(field, ""), old[name].get(field, "")))
        row += [measures[share].as_percent() for share in shares]
        rows.append([*row, measures.cost])

    headings = [field.replace("_", " ") for field in (*fields, *shares)]
    return Table("Policy", ["location", "policy", *headings, "cost"], rows)


def _beside_the_old(new: object, old: object) -> str:
    return str(new) if new == old else f"{new} (was {old})"


def method(optimum: Optimum) -> str:
    """How the policy was chosen and confirmed."""
    if optimum.approximate:
        origin = "A formula gave this policy. At so high a volume it errs less than a search would."
    elif not optimum.exact:
        origin = f"The search took {optimum.replications_used:,} replications."
        if optimum.selection.finalists > 1:
            origin += f" {_choice(optimum.selection)}"
    elif Limits.of(optimum.study).settings:
        origin = "An exact model gave this policy, and shows that it meets the floor."
    else:
        origin = "An exact model gave this policy, so no other of its kind costs less."
    return f"{origin} {optimum.simulation.footnote()}"


def _choice(selection: Selection) -> str:
    if selection.complete:
        return (
            f"Of its {selection.finalists} finalists, Kim and Nelson's procedure chose this one, "
            f"as the best or within {number(selection.tolerance, 2)} of it, with 95% confidence."
        )
    return (
        f"Its {selection.finalists} finalists could not all be told apart within the budget; this "
        "one led."
    )

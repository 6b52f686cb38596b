"""The check of a study in words."""

from __future__ import annotations

from typing import TYPE_CHECKING

from echelon.display import Block, Table, counted, number
from echelon.errors import listed

if TYPE_CHECKING:
    from echelon.model.study import Study
    from echelon.workflow.checking import Check


def summary(check: Check) -> list[Block]:
    """What the study holds, what its design can estimate, and the work that it would take."""
    return [_contents(check.study), *_design(check), _work(check)]


def _contents(study: Study) -> str:
    locations = counted(len(study.network), "location")
    echelons = counted(max(study.network.depths.values()) + 1, "echelon")
    factors = counted(len(study.factors), "factor")
    text = f"The study can run: {locations} in {echelons}, and {factors}."
    if study.time_unit:
        text += f" The unit of time is one {study.time_unit}."
    decisions = [factor.name for factor in study.space.decisions]
    if decisions:
        text += f" The decisions are {listed(decisions, 20)}."
    return text


def _design(check: Check) -> list[Block]:
    terms = check.terms
    if not (check.design and terms):
        return []
    blocks: list[Block] = [
        f"{check.design}. It can estimate {terms.rank} of the {len(terms.terms)} terms "
        f"of the {check.study.surrogate.terms} model."
    ]
    rows = [[name, listed(others) or "nothing: it is 0"] for name, others in terms.aliases.items()]
    if rows:
        blocks.append(Table("Terms that it cannot estimate", ["term", "aliased with"], rows))
    return blocks


def _work(check: Check) -> str:
    work = check.work
    return (
        f"Work: {counted(work['points'], 'point')}, {work['replications']:,} replications in all, "
        f"about {work['events']:.2g} events, roughly {number(work['core_seconds'], 2)} s on one "
        f"core. Runs: {check.settings}."
    )

"""A validation in words and tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

from echelon.display import Block, Table, number, percent
from echelon.errors import listed
from echelon.validation.checks import FALSE_ALARM_RATE, Check

if TYPE_CHECKING:
    from echelon.validation.result import Validation

_DIGITS = 5
"""Of a formula's figure: enough to set it beside a simulated one with a narrow interval."""
_LEAST_REGRET = 5e-4
"""A smaller share would be shown as 0.0%."""
_MOST_NAMES = 4
"""Of the locations in one cell, which must leave room for the reason."""
_NOTHING_APPLIES = "No analytic model applies to this network, so simulation is the only guide."


def summary(validation: Validation) -> list[Block]:
    """The answer, those of the tables that have rows, and how to read them."""
    tables = [
        _exact_table(validation),
        _approximate_table(validation),
        _not_applicable_table(validation),
    ]
    shown = [table for table in tables if table.rows]
    return [_answer(validation), *shown, _footnote(validation)]


def _answer(validation: Validation) -> str:
    sentences = []
    verdicts = [verdict for verdict in validation.verdicts() if verdict is not None]
    if verdicts:
        sentences.append(_verdict(verdicts))

    approximate = [check for check in validation.checks if not check.exact]
    errors = [abs(check.error) for check in approximate if check.error is not None]
    if errors:
        worst = percent(max(errors))
        sentences.append(f"The approximate models miss the simulated cost by up to {worst}.")
    regrets = [check.regret_share for check in approximate if check.regret_share is not None]
    if regrets:
        most = max(regrets)
        excess = f"up to {percent(most)} more" if most >= _LEAST_REGRET else "no more"
        sentences.append(f"Following their policies costs {excess} than the best found nearby.")
    return " ".join(sentences) or _NOTHING_APPLIES


def _verdict(verdicts: list[bool]) -> str:
    failed = verdicts.count(False)
    if failed:
        return (
            f"{failed} of {len(verdicts)} exact checks FAIL: "
            "formula and simulation differ by more than chance."
        )
    if len(verdicts) == 1:
        return "The one exact check passes."
    return f"All {len(verdicts)} exact checks pass."


def _exact_table(validation: Validation) -> Table:
    rows = []
    for check, passed in zip(validation.checks, validation.verdicts(), strict=True):
        if check.exact:
            measure = check.measure.replace("_", " ")
            formula = number(check.analytic, _DIGITS)
            verdict = "pass" if passed else "FAIL"
            rows.append([check.model, check.case, measure, formula, check.simulated, verdict])
    columns = ["model", "case", "measure", "formula", "simulated", "verdict"]
    return Table("Exact models", columns, rows)


def _approximate_table(validation: Validation) -> Table:
    rows = []
    for check in validation.checks:
        if not check.exact:
            formula = number(check.analytic, _DIGITS)
            error = percent(check.error)
            rows.append([check.model, check.case, formula, check.simulated, error, _regret(check)])
    columns = ["model", "case", "formula's cost", "simulated", "error", "regret"]
    return Table("Approximate models", columns, rows)


def _regret(check: Check) -> str:
    return "" if check.regret is None else f"{check.regret} ({percent(check.regret_share, 2)})"


def _not_applicable_table(validation: Validation) -> Table:
    rows = []
    for (model, reason), names in validation.not_applicable.items():
        rows.append([model, listed(names, _MOST_NAMES), reason])
    return Table("Models that do not apply", ["model", "to", "because it"], rows)


def _footnote(validation: Validation) -> str:
    return (
        f"± gives the 95% interval from {validation.run.replications} replications: "
        f"{validation.settings}. A verdict allows for the number of checks, so that all pass "
        f"{1 - FALSE_ALARM_RATE:.1%} of the time if nothing is wrong."
    )

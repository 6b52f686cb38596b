"""One formula over a design, in words and tables."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from echelon.display import Block, Table, counted, number, percent
from echelon.errors import listed
from echelon.validation.formula.errors import has_share
from echelon.validation.formula.trial import in_words

if TYPE_CHECKING:
    from echelon.simulation.analysis.statistics import Estimate
    from echelon.validation.formula.regions import Region
    from echelon.validation.formula.result import Accuracy, FormulaValidation

_DIGITS = 5
"""Of a formula's figure: enough to set it beside a simulated one with a narrow interval."""
_MOST_ROWS = 8
"""Of the worst checks and of the greatest regrets. The JSON has them all."""
_LEAST_OF_A_MAIN_DRIVER = 0.4
"""Its share, over that of the first."""
_MOST_MINOR_DRIVERS = 3
_WEIGHT_OF_A_MISS = 5
"""In the choice of a region to commend: a large one may have a few points that are off."""


def summary(result: FormulaValidation) -> list[Block]:
    """The answer, those of the tables that have rows, and how to read them."""
    if not result.checks:
        nothing = "Nothing was checked: the formula has no figure to compare at any point."
        return [nothing, _skipped_table(result)]
    tables = [
        _measures_table(result),
        _drivers_table(result),
        _regions_table(result),
        _worst_table(result),
        _regret_table(result),
        _skipped_table(result),
    ]
    shown = [table for table in tables if table.rows]
    return [" ".join(filter(None, _answer(result))), *shown, _footnote(result)]


def main_measure(result: FormulaValidation) -> str:
    """The one that is off at the most points, or else the formula's first."""
    measures = result.measures
    return max(measures, key=lambda name: sum(region.off for region in measures[name].regions))


def _answer(result: FormulaValidation) -> Iterator[str]:
    if result.exact:
        yield _verdict(result)
        if unjudged := result.verdicts().count(None):
            yield f"No verdict could be given on {counted(unjudged, 'check')}."
    if result.skipped:
        count = len({each.number for each in result.skipped})
        yield f"{count:,} of {counted(result.points, 'point')} went unchecked, in whole or in part."
    name = main_measure(result)
    accuracy = result.measures[name]
    if accuracy.bias is not None and accuracy.error is not None:
        yield (
            f"Over {counted(accuracy.points, 'point')}, the formula's {name} has a bias of "
            f"{_signed(accuracy.bias)}, and an error beyond the noise of {_size(accuracy)}."
        )
    if accuracy.drivers:
        yield _driven_by(accuracy)
    elif accuracy.points > 1:
        yield "No factor is seen to drive the error."
    yield _where(result, accuracy)
    yield _regret(result)
    yield result.regret_note


def _verdict(result: FormulaValidation) -> str:
    verdicts = [verdict for verdict in result.verdicts() if verdict is not None]
    if not verdicts:
        return "This is no pass."
    if failed := verdicts.count(False):
        return (
            f"{failed:,} of {counted(len(verdicts), 'exact check')} FAIL: "
            "formula and simulation differ by more than chance."
        )
    if len(verdicts) == 1:
        return "The one exact check passes."
    return f"All {len(verdicts):,} exact checks pass."


def _driven_by(accuracy: Accuracy) -> str:
    least = _LEAST_OF_A_MAIN_DRIVER * accuracy.drivers[0].share
    main = [driver.factor for driver in accuracy.drivers if driver.share >= least]
    minor = [driver.factor for driver in accuracy.drivers if driver.share < least]
    rest = f", and less by {listed(minor, _MOST_MINOR_DRIVERS)}" if minor else ""
    return f"The error is driven by {listed(main)}{rest}."


def _where(result: FormulaValidation, accuracy: Accuracy) -> str:
    regions = accuracy.regions
    if result.exact and not any(region.off for region in regions):
        return ""
    holds = "It holds" if result.exact else f"It holds to within {_tolerance(result)}"
    total = sum(region.points for region in regions)
    text = f"{holds} at {sum(region.holds for region in regions):,} of {counted(total, 'point')}"
    if len(regions) == 1:
        return f"{text}."
    worst = regions[-1]
    best = max(regions[:-1], key=lambda region: region.holds - _WEIGHT_OF_A_MISS * region.off)
    return (
        f"{text}: at {best.holds:,} of the {best.points:,} where {_bounds(best)}, "
        f"but at {worst.holds:,} of the {worst.points:,} where {_bounds(worst)}."
    )


def _regret(result: FormulaValidation) -> str:
    shares = [share for each in result.regrets if (share := each.share) is not None]
    if not shares:
        return ""
    if all(float(share) <= (share.half_width or 0) for share in shares):
        return "Simulation finds no policy that is clearly better than the formula's best."
    worst = max(shares, key=float)
    more = "more than the best by simulation"
    if len(shares) == 1:
        return f"Following its best policy costs {_signed(worst)} {more}."
    mean = sum(map(float, shares)) / len(shares)
    return (
        f"Following its best policy costs {percent(mean)} {more}, on average over "
        f"{len(shares):,} settings, and {percent(float(worst))} at worst."
    )


def _tolerance(result: FormulaValidation) -> str:
    return f"{100 * result.tolerance:g}%"


def _signed(share: Estimate | None) -> str:
    if share is None:
        return percent(None)
    return f"{_share(share.mean)} ± {percent(share.half_width)}"


def _share(share: float | None) -> str:
    return percent(None) if share is None else f"{share:+z.1%}"


def _size(accuracy: Accuracy) -> str:
    if accuracy.error is None:
        return percent(None)
    mean, low, high = map(percent, accuracy.error)
    return f"{mean} ({low} to {high})"


def _bounds(region: Region) -> str:
    parts = []
    for name, (low, high) in region.bounds.items():
        if low is None or high is None:
            parts.append(f"{name} ≤ {number(high)}" if low is None else f"{name} ≥ {number(low)}")
        elif low == high:
            parts.append(f"{name} = {number(low)}")
        else:
            parts.append(f"{number(low)} ≤ {name} ≤ {number(high)}")
    return " and ".join(parts) or "anywhere"


def _measures_table(result: FormulaValidation) -> Table:
    rows = []
    for name, accuracy in result.measures.items():
        holds = sum(region.holds for region in accuracy.regions)
        total = sum(region.points for region in accuracy.regions)
        rows.append([name, _signed(accuracy.bias), _size(accuracy), f"{holds:,} of {total:,}"])
    columns = ["measure", "bias", "error beyond the noise", "holds at"]
    return Table("Accuracy", columns, rows if len(rows) > 1 else [])


def _drivers_table(result: FormulaValidation) -> Table:
    rows = []
    for name, accuracy in result.measures.items():
        for driver in accuracy.drivers:
            rows.append([name, driver.factor, percent(driver.share, 0), _signed(driver.effect)])
    columns = ["measure", "factor", "explains", "greatest change on raising it"]
    return Table("What drives the error", columns, rows)


def _regions_table(result: FormulaValidation) -> Table:
    rows = []
    for name, accuracy in result.measures.items():
        for region in accuracy.regions if len(accuracy.regions) > 1 else ():
            errors = f"{_share(region.least_error)} to {_share(region.greatest_error)}"
            rows.append([name, _bounds(region), region.points, region.holds, region.off, errors])
    return Table("Where it holds", ["measure", "where", "points", "holds", "off", "errors"], rows)


def _worst_table(result: FormulaValidation) -> Table:
    ranked = []
    for check, state in zip(result.checks, result.states(), strict=True):
        size = abs(check.error or 0) if has_share(check) else 0
        word = ("FAIL" if state == "off" else "pass") if check.exact else state
        figures = [number(check.analytic, _DIGITS), check.simulated, _share(check.error)]
        ranked.append((state != "off", -size, [check.case, check.measure, *figures, word]))
    rows = [row for *_, row in sorted(ranked, key=lambda each: each[:2])[:_MOST_ROWS]]
    title = "The checks" if len(ranked) == len(rows) else f"The worst of {len(ranked):,} checks"
    return Table(title, ["case", "measure", "formula", "simulated", "error", "verdict"], rows)


def _regret_table(result: FormulaValidation) -> Table:
    rows = []
    for each in sorted(result.regrets, key=lambda each: -float(each.share or 0))[:_MOST_ROWS]:
        is_same = each.policy == each.best_policy
        best = "the same" if is_same else in_words(each.best_policy)
        regret = "0" if is_same else _signed(each.share)
        setting = in_words(each.setting) or "as given"
        rows.append([setting, in_words(each.policy), each.cost, best, regret])
    count = len(result.regrets)
    title = "Regret" if count == len(rows) else f"The greatest regrets, of {count:,} settings"
    columns = ["setting", "formula's best", "its cost", "best by simulation", "regret"]
    return Table(title, columns, rows)


def _skipped_table(result: FormulaValidation) -> Table:
    rows = [[each.number, in_words(each.point), each.reason] for each in result.skipped]
    return Table("Points that went unchecked", ["point", "at", "because the formula"], rows)


def _footnote(result: FormulaValidation) -> str:
    text = (
        "An error is the formula's figure less the simulated one, as a share of the simulated one. "
        f"Intervals are for 95%, from {result.run.replications} replications: {result.settings}."
    )
    if result.exact:
        text += " A verdict allows for the number of checks."
    if result.stalled:
        text += f" The bias leaves out the points that stalled: {listed(result.stalled)}."
    return text

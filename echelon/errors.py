"""The errors that users meet. Each message gives the place, the cause and the mend."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class EchelonError(Exception):
    """Something that the user can mend: the command line prints it without a traceback."""


class InputError(EchelonError, ValueError):
    """Bad input. `problems` lists everything that was found wrong, one line each."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class EchelonWarning(UserWarning):
    """A doubt about a result that is a plain table, and so has no `warnings` of its own."""


class Remark(str):
    """A warning that changes nothing that the user should do, so a report may hold it alone.

    Any other text ranks as a warning. So a rank that is lost, as in a stored file, hides nothing.
    """


class FitDoubt(str):
    """A warning about a surrogate's terms or intervals. It is a remark where they are no answer."""


def ranked(warnings: Iterable[str]) -> tuple[list[str], list[str]]:
    """The warnings that may change what the user should do, and the remarks."""
    weighty: list[str] = []
    remarks: list[str] = []
    for warning in warnings:
        (remarks if isinstance(warning, Remark) else weighty).append(warning)
    return weighty, remarks


def placed(place: object, warnings: Iterable[str]) -> list[str]:
    """Put `place` before each warning, which keeps its rank."""
    return [type(warning)(f"{place}: {warning}") for warning in warnings]


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` (a file, a row, a field) before each problem raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(*(f"{place}: {problem}" for problem in error.problems)) from None


def suggest(word: str, choices: Iterable[str]) -> str:
    """The mend for a name that is not among `choices`: the nearest one, or else the list."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    if close := get_close_matches(word.lower(), by_lower_case, n=1):
        return f"did you mean '{by_lower_case[close[0]]}'?"
    return f"choose from {listed(by_lower_case.values(), most=25)}"


def listed(names: Iterable[object], most: int = 6) -> str:
    """Names for a message, cut short when there are many."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest

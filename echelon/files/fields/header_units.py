"""The unit of time in a header: "Lead time (days)", "lead_time_wks" or "Annual holding cost"."""

import re

from echelon.files.headers import without_unit
from echelon.model.units.times import WORKING, TimeUnit, unit_named

_BEFORE_A_UNIT = ("in", "per", "a", "calendar", "of", *WORKING)
_PER_UNIT = re.compile(r"\b(per )?unit( and)?$")

_OF_TWO_MEANINGS = ("min", "m")
"""Minutes, or else a minimum or months. In brackets each is a unit that converts to no other."""

_LONGEST_HEADER = 200
"""A longer text is a remark."""


def words_of(header: str) -> str:
    """In lower case and parted by spaces, as the patterns for headers expect."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    return " ".join(re.findall(r"[^\W_]+|%", spaced.casefold()))


def _words(header: str) -> list[str]:
    return words_of(header[:_LONGEST_HEADER].replace("p.a", "pa")).split()


def _is_unit(word: str, is_alone: bool = False) -> bool:
    """A single letter, or "second", is one only where nothing else could be meant."""
    is_clear = is_alone or (len(word) > 1 and word != "second")
    return is_clear and word not in _OF_TWO_MEANINGS and unit_named(word) is not None


def unit_in(header: str) -> TimeUnit | None:
    """The unit that it names. Several together make one that converts to no other."""
    words = _words(header)
    bracketed = _words(header.removeprefix(without_unit(header)))
    working = "working " if set(words) & set(WORKING) else ""
    units = {}
    for index, word in enumerate(words):
        if _is_unit(word, is_alone=0 < index == len(words) - 1):
            count = words[index - 1] if index and words[index - 1].isdecimal() else ""
            if unit := unit_named(f"{count} {working}{word}"):
                units[unit.name] = unit
    if len(units) > 1:  # "Review period (days)"
        units.pop("period", None)
    if "period" in units and words[-2:] == ["review", "period"]:
        return None
    if len(units) > 1:
        return TimeUnit(" or ".join(units))
    if not units and len(bracketed) == 1 and bracketed[0] in _OF_TWO_MEANINGS:
        return TimeUnit(bracketed[0])
    return next(iter(units.values()), None)


def without_time_unit(header: str) -> str:
    """Its words, but for a unit of time and those that lead up to it."""
    words = _words(header)
    kept: list[str] = []
    for index, word in enumerate(words):
        is_unit = word != "period" and _is_unit(word, is_alone=0 < index == len(words) - 1)
        if not is_unit and (word != "period" or kept[-1:] != ["per"]):
            kept.append(word)
            continue
        while kept and kept[-1] in _BEFORE_A_UNIT:
            kept.pop()
    return _PER_UNIT.sub("", " ".join(kept)).strip()

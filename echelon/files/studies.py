"""Study files."""

import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from echelon.errors import InputError, listed, located, placed
from echelon.files.locations import naming_rows, read_locations
from echelon.files.output.atomic import whole_file
from echelon.files.output.json_text import plain
from echelon.files.output.places import STUDY, checked_file
from echelon.files.overrides import override
from echelon.files.table_options import TableOptions, laid_over, options_in_study
from echelon.files.tables import TABLE_SUFFIXES
from echelon.files.text import as_text, read_bytes
from echelon.model.experiment.design import TABLE_FIELDS
from echelon.model.location import NEEDS
from echelon.model.network import Network
from echelon.model.study import Study

FilePath = str | PathLike[str]
StudyLike = Study | Network | FilePath

_MOST_DEPTH = 50
_MOST_DIGITS = 300
"""Far beyond any study's needs, and within what Python's stack and a float can hold."""

_SMALLEST_TOO_LONG = 10**_MOST_DIGITS
_TOO_DEEP = f"nests brackets or tables deeper than the limit of {_MOST_DEPTH}; remove some"
_TOO_LONG = f"holds a number longer than the limit of {_MOST_DIGITS} digits; shorten it"
_QUOTED_OF_A_VALUE = 20


def load_study(
    path: FilePath,
    overrides: Mapping[str, Any] | None = None,
    *,
    table_options: TableOptions | None = None,
) -> Study:
    """Read a study file, or a table of locations.

    Parameters
    ----------
    path
        A TOML file, or a CSV file or workbook with a row for each location.
    overrides
        Values by address, which take the place of the file's, as `--set` does.
    table_options
        How to read a table that does not speak for itself.

    Returns
    -------
    Study
        The checked study.

    Examples
    --------
    >>> import echelon
    >>> study = echelon.load_study("experiments/two-echelon.toml", {"r*.reorder_point": 3})
    >>> study.network["r2"].reorder_point
    3
    """
    with located(path):
        document = read_document(Path(path), overrides, table_options)
        with naming_rows(document):
            return Study.from_dict(document)


def save_study(study: Study, path: FilePath) -> None:
    """Write a study file, which appears whole or not at all.

    A study that holds your own code cannot be saved: a policy, a distribution or a response.

    Parameters
    ----------
    study
        The study.
    path
        The TOML file to write. A name that promises another format, such as .xlsx, is refused.

    Returns
    -------
    None

    Examples
    --------
    >>> import echelon
    >>> study = echelon.load_study("experiments/spare-parts.toml")
    >>> echelon.save_study(study, "copy.toml")
    >>> echelon.load_study("copy.toml") == study
    True
    """
    with located(path):
        text = study_text(study)
    with whole_file(checked_file(path, STUDY)) as file:
        file.write(text)


def study_text(study: Study) -> str:
    """What its study file holds."""
    import tomli_w

    if parts := study.python_parts():
        raise InputError(
            f"{listed(parts)} cannot be written to a study file, which holds no code: no "
            "policy object or function, and only the named distributions; keep it in Python"
        )
    # A plan of the saved study needs the rates, for items with their own unit costs.
    locations = study.written.locations(study.network, only="holding_rate")
    return tomli_w.dumps(plain(study.to_dict() | {"locations": locations}))


def as_study(source: StudyLike) -> Study:
    """The study that a public function was given, in any of its forms."""
    if isinstance(source, Study):
        return source
    if isinstance(source, Network):
        return Study(source)
    if isinstance(source, str | PathLike):
        return load_study(source)
    raise InputError(
        f"expected a Study, a Network or the path of a study file, not {type(source).__name__}"
    )


def read_document(
    path: Path, overrides: Mapping[str, Any] | None = None, options: TableOptions | None = None
) -> dict[str, Any]:
    """The tables of a study file, not yet checked, with the reader's warnings under "notes"."""
    options = options or TableOptions()
    overrides = dict(overrides or {})
    if path.suffix.lower() in TABLE_SUFFIXES:
        document: dict[str, Any] = {}
        options = _options_for(document, overrides, options)
        document["locations"], notes = read_locations(path, options)
    else:
        notes = []
        document = read_toml(path, options.encoding, notes)
        _raise_time_unit(document)
        options = _options_for(document, overrides, options)
        notes += _read_named_locations(document, path, options)
    _add_notes(document, placed(path.name, notes))
    _locate_design(document.get("design"), path, options)
    # A field that needs another is set last, so that a `*` finds where it applies.
    for address in sorted(overrides, key=lambda address: address.rpartition(".")[2] in NEEDS):
        with located(f"setting {address}"):
            override(document, address, overrides[address])
    return document


def _raise_time_unit(document: dict[str, Any]) -> None:
    """Under [run] or [defaults] it can only mean the study's, so it is moved to the top."""
    for section in ("run", "defaults"):
        table = document.get(section)
        if isinstance(table, dict) and "time_unit" in table:
            unit = table.pop("time_unit")
            if document.setdefault("time_unit", unit) != unit:
                raise InputError(f"{section}.time_unit: differs from the study's; keep one of them")


def _options_for(
    document: dict[str, Any], overrides: dict[str, Any], given: TableOptions
) -> TableOptions:
    """The `given` options over the study's own. Overrides of those are applied, and taken out."""
    for address in list(overrides):
        section, _, key = address.partition(".")
        if section == "tables" and isinstance(document.setdefault("tables", {}), dict):
            document["tables"][key] = overrides.pop(address)
    return table_options_of(document, given)


def table_options_of(document: Mapping[str, Any], given: TableOptions | None) -> TableOptions:
    """The `given` options, over those of a study's `[tables]`."""
    with located("tables"):
        return laid_over(options_in_study(document.get("tables", {})), given)


def _read_named_locations(document: dict[str, Any], path: Path, options: TableOptions) -> list[str]:
    """If `locations` names a table, put the table in its place. Returns the reader's warnings."""
    table = document.get("locations")
    if not isinstance(table, str):
        return []
    with located(table):
        document["locations"], notes = read_locations(_beside(path, table), options, f"{table}: ")
    return notes


def _add_notes(document: dict[str, Any], notes: list[str]) -> None:
    if notes:
        own = document.get("notes", [])
        document["notes"] = [*own, *notes] if isinstance(own, list) else [own, *notes]


def _locate_design(design: Any, path: Path, options: TableOptions) -> None:
    """A design's table is read later, so the study carries its full path and the options."""
    if not isinstance(design, dict) or not isinstance(design.get("file"), str):
        return
    design["file"] = str(_beside(path, design["file"]).resolve())
    for key in TABLE_FIELDS:
        if getattr(options, key) is not None:
            design[key] = getattr(options, key)


def _beside(study: Path, name: str) -> Path:
    return study.parent / name.replace("\\", "/")  # a study from Windows opens anywhere


def read_toml(
    path: Path, encoding: str | None = None, warnings: list[str] | None = None
) -> dict[str, Any]:
    """A TOML file's tables. Doubts about its encoding are added to `warnings`."""
    text = as_text(read_bytes(path), encoding, [] if warnings is None else warnings)
    try:
        return _parsed(text)
    except tomllib.TOMLDecodeError as error:
        lines = text.rstrip().split("\n")
        found = re.search(r"line (\d+)", str(error))
        row = min(int(found[1]), len(lines)) if found else len(lines)
        raise InputError(
            f"line {row}: is not valid TOML: {error}. It reads: {lines[row - 1].strip()[:100]}. "
            "Check its quotes and brackets, and that no key is given twice"
        ) from None


def parse_value(text: str) -> Any:
    """A value typed on the command line: as in TOML, but text needs no quotes."""
    try:
        return _parsed(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()
    except InputError as error:
        raise InputError(f"the value {text[:_QUOTED_OF_A_VALUE]}… {error}") from None


def _parsed(text: str) -> dict[str, Any]:
    """`tomllib` has other errors than its own for deep brackets and for long numbers."""
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        raise
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except ValueError:
        raise InputError(_TOO_LONG) from None
    _check_extent(document, depth=0)
    return document


def _check_extent(value: Any, depth: int) -> None:
    if depth > _MOST_DEPTH:
        raise InputError(_TOO_DEEP)
    if isinstance(value, int) and abs(value) >= _SMALLEST_TOO_LONG:
        raise InputError(_TOO_LONG)
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            _check_extent(each, depth + 1)

"""An item of a plan as a study file, to simulate or optimise on its own."""

from __future__ import annotations

import hashlib
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from echelon.errors import InputError, listed, suggest
from echelon.files.output.atomic import whole_file
from echelon.files.output.folder import is_among
from echelon.files.studies import study_text
from echelon.model.study import with_network
from echelon.planning.result import Plan

_UNSAFE = re.compile(r"[^A-Za-z0-9_-]+")
"""What some file system or shell would take amiss, or spell in two ways."""
_MOST_LETTERS = 60
_BYTES_OF_HASH = 4

_COMMENT = """\
# One item of a plan, under its planned policies. The unit of time is one {unit}.
# It holds the forecast's mean demand, without the forecast's error, trend or season.
# So a simulation of it tends to show better service than the plan promises, and a search
# on it may find less stock than the plan holds.

"""
_MARK, _, _ = _COMMENT.partition(".")
"""By which an export is told from a file of the user's."""


def file_names(items: Collection[str]) -> dict[str, str]:
    """By item. A name that had to change, or that differs only by case, ends in its hash."""
    spellings = Counter(item.lower() for item in items)
    names = {}
    for item in items:
        stem = _UNSAFE.sub("-", item)[:_MOST_LETTERS]
        if stem != item or spellings[item.lower()] > 1:
            digest = hashlib.blake2b(item.encode(errors="replace"), digest_size=_BYTES_OF_HASH)
            stem = f"{stem.strip('-')}-{digest.hexdigest()}".lstrip("-")
        names[item] = f"item-{stem}.toml"
    return names


def item_text(plan: Plan, item: str) -> str:
    """The item's study file."""
    study = plan.study(item)
    study = with_network(study, study.network, name=item)
    return _COMMENT.format(unit=plan.time_unit) + study_text(study)


def export_paths(
    wanted: str | Iterable[str] | None,
    items: Collection[str],
    folder: Path | None,
    inputs: Collection[Path],
) -> dict[str, Path]:
    """Where each `wanted` item will go. It refuses, before the work, what could not be done."""
    chosen = [wanted] if isinstance(wanted, str) else [str(item) for item in wanted or ()]
    if not chosen:
        return {}
    if folder is None:
        raise InputError("export: writes into the folder `out`; give one, or use Plan.study(item)")
    names = file_names(items)
    for item in chosen:
        if item not in items:
            raise InputError(f"export: there is no item '{item}'; {suggest(item, items)}")
        path = folder / names[item]
        if path.exists() and is_among(path, inputs):
            raise InputError(f"export: {path} is an input of this plan; choose another folder")
    return {item: folder / names[item] for item in chosen}


def stale_items(plan: Plan, folder: Path, fresh: Collection[Path]) -> list[str]:
    """A warning for the files of earlier exports that no longer hold this plan's policies."""
    items = {name: item for item, name in file_names(plan.items).items()}
    stale = []
    for path in sorted(set(folder.glob("item-*.toml")) - set(fresh)):
        with suppress(OSError):
            text = path.read_text(encoding="utf-8", errors="replace")
            if text.startswith(_MARK) and not _is_current(text, plan, items.get(path.name)):
                stale.append(path.name)
    if not stale:
        return []
    return [f"{listed(stale, 3)}: exported by an earlier run, and not this plan's; see --export"]


def _is_current(text: str, plan: Plan, item: str | None) -> bool:
    with suppress(InputError):
        return item is not None and text == item_text(plan, item)
    return False


def save_items(plan: Plan, paths: Mapping[str, Path]) -> list[str]:
    """Write the items' study files. Returns a warning for any that have none."""
    warnings = []
    for item, path in paths.items():
        try:
            text = item_text(plan, item)
        except InputError as error:
            stale = f"; {path.name} is from an earlier run" if path.exists() else ""
            warnings.append(f"{item} was not exported: {listed(error.problems)}{stale}")
            continue
        with whole_file(path) as file:
            file.write(text)
    return warnings

"""results.sqlite: every finished replication, under a key for all that decides it.

A result holds, for each location, its tallies and whether it stalled. Its *layout* names them, so
that results outlive a change in the engines' tallies. See docs/reference/output-files.md.
"""

from __future__ import annotations

import hashlib
import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path, PurePath
from typing import Any, Self

import numpy as np

from echelon.errors import EchelonError, InputError
from echelon.files.output.folder_lock import IN_USE
from echelon.files.output.json_text import to_json

STORE_FILE = "results.sqlite"
STORE_FORMAT = 2
CAMPAIGN = "campaign"
"""The name of the document that records the last campaign."""
_APPLICATION_ID = int.from_bytes(b"ECHL")
_SECONDS_TO_WAIT_FOR_LOCK = 2
_CACHE_KIB = 65_536
"""Keys are hashes, so a large campaign writes all over the index."""
_NUMBERS = "<f8"
_LAST_REPLICATION = 2**63 - 1

_VERSION_1 = f"""
CREATE TABLE replications (
    key BLOB NOT NULL, replication INTEGER NOT NULL, result BLOB NOT NULL, checksum BLOB NOT NULL
);
CREATE UNIQUE INDEX replications_by_key ON replications (key, replication);
CREATE TABLE documents (name TEXT PRIMARY KEY, json TEXT NOT NULL);
PRAGMA application_id = {_APPLICATION_ID};
"""
_VERSION_2 = """
ALTER TABLE replications ADD COLUMN layout BLOB;
CREATE TABLE layouts (layout BLOB PRIMARY KEY, names TEXT NOT NULL);
"""
_STEPS = (_VERSION_1, _VERSION_2)
"""Each makes a version from the one before, so a new store and a migrated one are alike."""

_VERSION_1_NAMES = (
    *("on_hand", "in_transit", "backorders", "owed", "ready", "wait"),
    *("demand", "lost_sales", "shortages", "orders", "filled", "stalled"),
)
"""Of the results that have no layout. Their keys hold the prices too: see `rekey`."""


def _short_hash(data: bytes) -> bytes:
    return hashlib.blake2b(data, digest_size=8).digest()


class Store:
    """Holds the file's lock from opening to closing. A run holds the folder for longer."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._plain_errors():
            path.parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(
                path, timeout=_SECONDS_TO_WAIT_FOR_LOCK, isolation_level=None
            )
        try:
            with self._plain_errors():
                self._open()
                self._layouts = self._read_layouts()
                query = "SELECT 1 FROM replications WHERE layout IS NULL LIMIT 1"
                self.has_priced_keys = bool(self._db.execute(query).fetchone())
        except BaseException:
            self._db.close()
            raise

    def _open(self) -> None:
        # Take the lock before keeping it: two runs that each kept a shared lock would both give up.
        self._db.executescript("BEGIN EXCLUSIVE; PRAGMA locking_mode = EXCLUSIVE; COMMIT")
        self._db.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
        version = self._checked_version()
        if version < STORE_FORMAT:
            steps = "".join(_STEPS[version:])
            self._db.executescript(f"BEGIN; {steps} PRAGMA user_version = {STORE_FORMAT}; COMMIT")

    def _checked_version(self) -> int:
        """0 for a new file. A file that is not a sound store is refused before it is touched."""
        owner, version, tables = self._db.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master) "
            "FROM pragma_application_id, pragma_user_version"
        ).fetchone()
        if owner == 0 and tables == 0:
            return 0
        if owner != _APPLICATION_ID:
            raise InputError(f"{self.path}: is another program's database; choose another folder")
        if not 1 <= version <= STORE_FORMAT:
            raise InputError(
                f"{self.path}: has format {version}; this echelon reads {STORE_FORMAT}, "
                "so upgrade it"
            )
        (verdict,) = self._db.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise sqlite3.DatabaseError(verdict.splitlines()[-1])
        return version

    def _read_layouts(self) -> dict[bytes | None, Sequence[str]]:
        layouts: dict[bytes | None, Sequence[str]] = {None: _VERSION_1_NAMES}
        for layout, text in self._db.execute("SELECT layout, names FROM layouts"):
            if layout != _short_hash(str(text).encode()):
                raise sqlite3.DatabaseError("a layout fails its checksum")
            layouts[layout] = tuple(json.loads(text))
        return layouts

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()

    def results(self, key: bytes, numbers: range, names: Sequence[str]) -> dict[int, np.ndarray]:
        """Those replications that are stored, by location and name. NaN is a name not stored."""
        with self._plain_errors():
            rows = self._rows(key, numbers[0], numbers[-1])
            return {number: self._by_name(blob, layout, names) for number, blob, layout in rows}

    def _rows(self, key: bytes, first: int, last: int) -> list[tuple[int, bytes, bytes | None]]:
        query = (
            "SELECT replication, result, layout, checksum FROM replications "
            "WHERE key = ? AND replication BETWEEN ? AND ?"
        )
        rows = []
        for number, blob, layout, checksum in self._db.execute(query, (key, first, last)):
            is_known = isinstance(blob, bytes) and layout in self._layouts
            if not is_known or checksum != _short_hash(key + (layout or b"") + blob):
                raise sqlite3.DatabaseError("a result fails its checksum")
            rows.append((number, blob, layout))
        return rows

    def _by_name(self, blob: bytes, layout: bytes | None, names: Sequence[str]) -> np.ndarray:
        stored_names = self._layouts[layout]
        stored = np.frombuffer(blob, _NUMBERS).reshape(-1, len(stored_names))
        if stored_names == tuple(names):
            return stored
        values = np.full((len(stored), len(names)), np.nan)
        for column, name in enumerate(names):
            if name in stored_names:
                values[:, column] = stored[:, stored_names.index(name)]
        return values

    def add(self, results: Iterable[tuple[bytes, int, np.ndarray]], names: Sequence[str]) -> None:
        """Commit all the results, or none. Each has a key, a number, and a column for each name."""
        with self._transaction():
            layout = self._add_layout(names)
            for key, number, values in results:
                self._put("REPLACE", key, number, values.astype(_NUMBERS).tobytes(), layout)

    def rekey(self, keys: Iterable[tuple[bytes, bytes]]) -> None:
        """Move version 1's results from each priced key to the key without prices.

        A key is a hash, so this can be done only once its network is known again.
        """
        with self._transaction():
            for priced, unpriced in keys:
                for number, blob, layout in self._rows(priced, 0, _LAST_REPLICATION):
                    if layout is None:
                        query = "DELETE FROM replications WHERE key = ? AND replication = ?"
                        self._db.execute(query, (priced, number))
                        named = self._add_layout(_VERSION_1_NAMES)
                        self._put("IGNORE", unpriced, number, blob, named)

    def _add_layout(self, names: Sequence[str]) -> bytes:
        text = json.dumps(list(names))
        layout = _short_hash(text.encode())
        self._db.execute("INSERT OR IGNORE INTO layouts VALUES (?, ?)", (layout, text))
        self._layouts[layout] = tuple(names)
        return layout

    def _put(self, if_present: str, key: bytes, number: int, blob: bytes, layout: bytes) -> None:
        row = (key, number, blob, _short_hash(key + layout + blob), layout)
        self._db.execute(f"INSERT OR {if_present} INTO replications VALUES (?, ?, ?, ?, ?)", row)

    def document(self, name: str) -> Any:
        """The JSON value stored under `name`, or None."""
        with self._plain_errors():
            row = self._db.execute("SELECT json FROM documents WHERE name = ?", (name,)).fetchone()
            return json.loads(row[0]) if row else None

    def set_document(self, name: str, value: Any) -> bool:
        """Store a JSON value, and return whether it differs from what was there."""
        row = (name, to_json(value, None))
        with self._plain_errors():
            query = "SELECT 1 FROM documents WHERE name = ? AND json = ?"
            if self._db.execute(query, row).fetchone():
                return False
            self._db.execute("INSERT OR REPLACE INTO documents VALUES (?, ?)", row)
        return True

    def add_documents(self, documents: Mapping[str, Any]) -> None:
        """Commit them all, or none. They must be in JSON's own types already."""
        rows = [(name, json.dumps(value, allow_nan=False)) for name, value in documents.items()]
        with self._transaction():
            self._db.executemany("INSERT OR REPLACE INTO documents VALUES (?, ?)", rows)

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._plain_errors(), self._db:
            self._db.execute("BEGIN")
            yield

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise EchelonError(
                f"{self.path}: cannot be made ({error.strerror}); choose another folder"
            ) from None
        except (sqlite3.DatabaseError, json.JSONDecodeError) as error:
            raise EchelonError(f"{self.path}: {_cause_of(error)}") from None


def _cause_of(error: Exception) -> str:
    code = getattr(error, "sqlite_errorname", "")
    if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        return IN_USE
    if code.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
        return (
            f"cannot be written ({error}); the disk may be full. "
            "Finished work is kept: make room and rerun"
        )
    if code.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM")):
        return f"cannot be opened for writing ({error}); check the folder and its permissions"
    return (
        f"is damaged ({error}), and was left as it is; "
        "restore a copy, or move it aside to start afresh"
    )


def stored_part(path: Path, part: str) -> Any:
    """A part of the last campaign's record, if it shows without waiting or changing anything."""
    query = "SELECT json_extract(json, ?) FROM documents WHERE name = ?"
    address = _read_only_address(path.resolve())
    try:
        with closing(sqlite3.connect(address, uri=True, timeout=0)) as database:
            (text,) = database.execute(query, (f"$.{part}", CAMPAIGN)).fetchone()
            return json.loads(text)
    except (sqlite3.Error, TypeError, ValueError):
        return None


def _read_only_address(path: PurePath) -> str:
    """SQLite takes no host in an address, so the server of a Windows share goes in the path."""
    place = path.as_uri().removeprefix("file:")
    if not place.startswith("///"):
        place = f"//{place}"
    return f"file:{place}?mode=ro"


def stored_study(path: Path) -> dict[str, Any] | None:
    """The study of the last campaign, or None."""
    return stored_part(path, "study")

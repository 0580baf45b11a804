"""The desk's one file: a log in SQLite that only grows."""

import json
import sqlite3
import threading
import zlib
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from yardcp.model import limits
from yardcp.model.errors import InputError, InputProblem
from yardcp.model.language import _, number

FORMAT = "yardcp-desk/1"

Kind = Literal["start", "news", "issue", "undo", "handover"]

_TABLES = (
    "CREATE TABLE about (format TEXT NOT NULL)",
    f"INSERT INTO about VALUES ('{FORMAT}')",
    "CREATE TABLE entries (revision INTEGER PRIMARY KEY, entry TEXT, files BLOB, checksum INTEGER)",
)


class StoreError(InputError):
    """The store cannot be read or written."""


@dataclass(frozen=True)
class Entry:
    """`made` is by the wall clock, and `now` by the shift's. `facts` are small; instances and plans are kept apart."""

    revision: int
    kind: Kind
    made: str
    now: int
    facts: dict[str, Any]


def _checksum(revision: int, entry: str, files: bytes) -> int:
    return zlib.crc32(files, zlib.crc32(f"{revision} {entry}".encode()))


class Store:
    """It keeps the file locked for as long as it is open."""

    def __init__(self, path: Path) -> None:
        self.path, self._lock = path, threading.Lock()
        self.entries: tuple[Entry, ...] = ()
        try:
            self._database = sqlite3.connect(path.absolute(), timeout=0, isolation_level=None, check_same_thread=False)
        except (sqlite3.Error, ValueError) as error:
            raise self._error(_("cannot be opened: {reason}", reason=error)) from None
        try:
            self._open()
        except BaseException:
            self._database.close()
            raise

    def _error(self, cause: str) -> StoreError:
        return StoreError([InputProblem(cause, file=str(self.path))])

    def _damaged(self, detail: object) -> StoreError:
        return self._error(
            _("is damaged ({detail}), and has been left as it is; go on from a copy, or in a new store", detail=detail)
        )

    def _open(self) -> None:
        run = self._database.execute
        try:
            run("PRAGMA locking_mode = EXCLUSIVE")
            run("PRAGMA synchronous = EXTRA")
            run("BEGIN EXCLUSIVE")
            tables = {name for (name,) in run("SELECT name FROM sqlite_master")}
            if not tables and self.path.stat().st_size == 0:
                for statement in _TABLES:
                    run(statement)
            elif not tables >= {"about", "entries"}:
                raise self._error(_("is not a desk's store"))
            self._read()
            run("COMMIT")
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code == sqlite3.SQLITE_BUSY:
                raise self._error(_("is in use by another desk; open that desk's page, or close it first")) from None
            if code == sqlite3.SQLITE_NOTADB:
                raise self._error(_("is not a desk's store, or is damaged; it has been left as it is")) from None
            if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN):
                raise self._error(_("cannot be written: {reason}", reason=error)) from None
            raise self._damaged(error) from None
        except UnicodeError as error:
            raise self._damaged(error) from None

    def _read(self) -> None:
        run = self._database.execute
        (finding,) = run("PRAGMA quick_check(1)").fetchone()
        if finding != "ok":
            raise self._damaged(" ".join(str(finding).split()))
        stated = [name for (name,) in run("SELECT format FROM about")]
        if stated != [FORMAT]:
            raise self._error(_("its format is {theirs}, and this release reads {ours}", theirs=stated, ours=FORMAT))
        entries: list[Entry] = []
        for revision, entry, files, checksum in run("SELECT * FROM entries ORDER BY revision"):
            is_whole = isinstance(files, bytes) and checksum == _checksum(revision, entry, files)
            if revision != len(entries) or not is_whole:
                raise self._damaged(_("at entry {number}", number=len(entries)))
            entries.append(Entry(revision, **json.loads(entry)))
        self.entries = tuple(entries)

    def require_room(self) -> None:
        if len(self.entries) > limits.LOG_ENTRIES:
            cause = _(
                "has reached the limit of {limit} entries; go on in a new store", limit=number(limits.LOG_ENTRIES)
            )
            raise self._error(cause)

    def append(self, kind: Kind, now: int, facts: dict[str, Any], files: dict[str, Any] | None = None) -> Entry:
        """It is on the disk when this returns."""
        self.require_room()
        revision, made = len(self.entries), datetime.now().astimezone().isoformat(timespec="seconds")
        entry = json.dumps({"kind": kind, "made": made, "now": now, "facts": facts})
        packed = zlib.compress(json.dumps(files).encode()) if files else b""
        with self._lock:
            try:
                row = (revision, entry, packed, _checksum(revision, entry, packed))
                self._database.execute("INSERT INTO entries VALUES (?, ?, ?, ?)", row)
            except sqlite3.Error as error:
                with suppress(sqlite3.Error):
                    self._database.rollback()
                raise self._error(_("cannot be written ({reason}), so nothing was stored", reason=error)) from None
            self.entries += (Entry(revision, **json.loads(entry)),)
        return self.entries[-1]

    def files_of(self, entry: Entry) -> dict[str, Any]:
        with self._lock:
            try:
                query = self._database.execute("SELECT files FROM entries WHERE revision = ?", (entry.revision,))
                files: dict[str, Any] = json.loads(zlib.decompress(query.fetchone()[0]))
            except (sqlite3.Error, zlib.error, TypeError) as error:
                raise self._damaged(error) from None
        return files

    def close(self) -> None:
        with self._lock:
            self._database.close()

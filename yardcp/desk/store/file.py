"""The desk's one file: a log in SQLite that only grows."""

import json
import os
import sqlite3
import threading
import zlib
from contextlib import suppress
from dataclasses import dataclass, fields
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from yardcp.model import limits
from yardcp.model.errors import InputError, InputProblem
from yardcp.model.language import _, number
from yardcp.version import __version__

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
    """One thing that was stored. `facts` are small; instances, plans and snapshots are kept apart, as its files.

    `made` is by the wall clock, and `now` by the shift's. Release 0.3.0 did not record itself as the `release`.
    """

    revision: int
    kind: Kind
    made: str
    now: int
    facts: dict[str, Any]
    release: str | None = None
    has_snapshot: bool = False

    @classmethod
    def read(cls, revision: int, text: str) -> "Entry":
        """A later release may have written more fields."""
        given = json.loads(text)
        return cls(revision, **{field.name: given[field.name] for field in fields(cls) if field.name in given})


def _checksum(revision: int, entry: str, files: bytes) -> int:
    return zlib.crc32(files, zlib.crc32(f"{revision} {entry}".encode()))


class Store:
    """It keeps the file locked for as long as it is open."""

    def __init__(self, path: Path) -> None:
        self.path, self._lock = path, threading.Lock()
        self.entries: tuple[Entry, ...] = ()
        self._absolute = path.absolute()
        try:
            self._database = sqlite3.connect(self._absolute, timeout=0, isolation_level=None, check_same_thread=False)
        except (sqlite3.Error, ValueError) as error:
            raise self._error(_("cannot be opened: {reason}", reason=error)) from None
        try:
            self._open()
            self._as_written = self._file_now()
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
            run("PRAGMA fullfsync = ON")  # Without it, a commit on macOS may still be in the drive's cache.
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
        except StoreError:
            raise
        except (ValueError, TypeError) as error:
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
            entries.append(Entry.read(revision, entry))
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
        about = {"release": __version__} | ({"has_snapshot": True} if files and "dispatch" in files else {})
        entry = json.dumps({"kind": kind, "made": made, "now": now, "facts": facts} | about)
        packed = zlib.compress(json.dumps(files).encode()) if files else b""
        with self._lock:
            if self._file_now() != self._as_written:
                raise self._replaced()
            try:
                row = (revision, entry, packed, _checksum(revision, entry, packed))
                self._database.execute("INSERT INTO entries VALUES (?, ?, ?, ?)", row)
            except sqlite3.Error as error:
                with suppress(sqlite3.Error):
                    self._database.rollback()
                raise self._error(_("cannot be written ({reason}), so nothing was stored", reason=error)) from None
            finally:
                written = self._file_now()
                is_same_file = written[:2] == self._as_written[:2]
                self._as_written = written if is_same_file else (-1,)
            if not is_same_file:
                raise self._replaced()
            self.entries += (Entry.read(revision, entry),)
        return self.entries[-1]

    def _file_now(self) -> tuple[int, ...]:
        """What tells the file at the path from another, and from itself overwritten; nothing if there is none.

        SQLite does not look while it holds the lock, and would write on into a file that has lost its name. Windows
        lets nobody replace or overwrite a locked file, and may note the time of a write only later.
        """
        try:
            found = self._absolute.stat()
        except OSError:
            return ()
        return found.st_dev, found.st_ino, *((found.st_size, found.st_mtime_ns) if os.name == "posix" else ())

    def _replaced(self) -> StoreError:
        return self._error(
            _(
                "has been replaced, moved or deleted while the desk was open, perhaps by a program that syncs files, "
                "so nothing was stored; close the desk, and open it again on a copy that nothing else changes"
            )
        )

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

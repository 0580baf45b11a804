"""Bounded reads, decoding, and atomic writes."""

import codecs
import errno
import os
import re
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from yardcp.model import limits
from yardcp.model.errors import file_error
from yardcp.model.language import _, later

StrPath = str | os.PathLike[str]

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# An accented letter in UTF-8, as Windows-1252 would show it. No word has a capital Ã there.
# Four different signs past ASCII in a row are no Western word, but Cyrillic or CJK in a code page of its own.
_OTHER_SCRIPT = re.compile(r"(?:([^\0-\x7f\xa0“”‘’«»])(?!\1)){4}")
_GARBLED = re.compile("[a-z]Ã[\xa0-\xbf]|Ã[\xa1-\xbf][a-z]")
_REASONS = {
    errno.ENOENT: later("no such file or directory"),
    errno.EACCES: later("permission denied"),
    errno.EISDIR: later("is a directory"),
    errno.ENOTDIR: later("not a directory"),
    errno.ENOSPC: later("no space left on device"),
    errno.EROFS: later("read-only file system"),
}


def reason_of(error: Exception) -> str:
    known = _REASONS.get(getattr(error, "errno", None) or 0)
    return _(known) if known else (getattr(error, "strerror", None) or str(error)).lower()


_uploads: ContextVar[Mapping[str, bytes] | None] = ContextVar("uploads", default=None)


@contextmanager
def reading_only(uploads: Mapping[str, bytes]) -> Iterator[None]:
    """In this thread, a file is one of these, by its name alone. No path that a file names is followed to the disk."""
    token = _uploads.set(uploads)
    try:
        yield
    finally:
        _uploads.reset(token)


def is_special(path: Path) -> bool:
    """A pipe or a device, which could block for ever."""
    return _uploads.get() is None and os.path.exists(path) and not os.path.isfile(path)


def read_bytes(path: Path) -> bytes:
    if (uploads := _uploads.get()) is not None:
        if path.name not in uploads:
            raise file_error(path, _("is not among the files that were given"))
        return uploads[path.name]
    try:
        with path.open("rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise file_error(path, _("cannot be read: {reason}", reason=reason_of(error))) from None
    if len(content) > limits.FILE_BYTES:
        raise file_error(path, _("is larger than the limit of {limit} MiB", limit=limits.FILE_BYTES // 2**20))
    return content


def read_text(path: Path) -> str:
    """Decode by the byte-order mark; without one, as UTF-16, UTF-8 or else Windows-1252."""
    content = read_bytes(path)
    encodings = [encoding for mark, encoding in _MARKS if content.startswith(mark)][:1]
    if not encodings and 0 in content[:200]:
        head = content[:200]
        encodings = ["utf-16-be" if head[0::2].count(0) > head[1::2].count(0) else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = content.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
        except UnicodeDecodeError:
            continue
        if encoding == "cp1252" and (garbled := _GARBLED.search(text)):
            line = text.count("\n", 0, garbled.start()) + 1
            raise file_error(
                path, _("line {line} is in UTF-8, but other text is not; retype the accents that look wrong", line=line)
            )
        if "\0" not in text and not (encoding == "cp1252" and _OTHER_SCRIPT.search(text)):
            return text
    raise file_error(path, _("is not text in UTF-8, UTF-16 or Windows-1252; save it again as UTF-8"))


def write_atomically(path: Path, content: str | bytes) -> None:
    """Leave either the old file or the whole new one, whatever happens."""
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file():  # A pipe or a device cannot be replaced.
            path.write_bytes(data)
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{os.urandom(6).hex()}.tmp")
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except PermissionError as error:  # Windows will not replace a file that a program has open.
        cause = _(
            "cannot be written: {reason}; if it is open in Excel or another program, close it and try again",
            reason=reason_of(error),
        )
        raise file_error(path, cause) from None
    except OSError as error:
        raise file_error(path, _("cannot be written: {reason}", reason=reason_of(error))) from None

"""JSON text to plain data and back."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from yardcp.files.disk import read_text
from yardcp.model import limits
from yardcp.model.errors import InputProblem, Location, file_error
from yardcp.model.language import _, later

_TOO_DEEP = later("is nested deeper than the limit of {limit} levels")
_LINE_WIDTH = 160


class _ObjectWithRepeats(dict[str, Any]):
    repeated: list[str]


def read_json(path: Path) -> tuple[Any, list[InputProblem]]:
    """The file's data, and its repeated keys, which the caller reports with whatever else it finds."""
    text = read_text(path)
    if not text.strip():
        raise file_error(path, _("is empty"))
    try:
        data = json.loads(text, object_pairs_hook=_note_repeats)
    except json.JSONDecodeError as error:
        cut_off = not text[error.pos :].strip() or error.msg.startswith("Unterminated")
        cause = (
            _("the JSON is cut off") if cut_off else _("not valid JSON: {detail}", detail=error.msg.removesuffix(" at"))
        )
        if not cut_off and re.search(r",\s*[\]}]$", text[: error.pos + 1][-200:]):
            cause = _("not valid JSON: remove the comma before this bracket")
        raise file_error(
            path, cause, _("line {lineno}, column {colno}", lineno=error.lineno, colno=error.colno)
        ) from None
    except RecursionError:
        raise file_error(path, _(_TOO_DEEP, limit=limits.NESTING)) from None
    except ValueError:
        raise file_error(path, _("holds a number with thousands of digits")) from None
    return data, list(_repeats(path, data, ()))


def _note_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data = dict(pairs)
    if len(data) == len(pairs):
        return data
    noted = _ObjectWithRepeats(data)
    noted.repeated = [key for key, count in Counter(key for key, _value in pairs).items() if count > 1]
    return noted


def _repeats(path: Path, data: Any, location: Location) -> Iterator[InputProblem]:
    if len(location) > limits.NESTING:
        raise file_error(path, _(_TOO_DEEP, limit=limits.NESTING))
    if isinstance(data, _ObjectWithRepeats):
        for key in data.repeated:
            yield InputProblem(_("the key is repeated"), (*location, key), file=str(path))
    if isinstance(data, dict | list):
        for part, value in data.items() if isinstance(data, dict) else enumerate(data):
            if isinstance(value, dict | list):
                yield from _repeats(path, value, (*location, part))


def readable_json(data: Any) -> str:
    """JSON with one batch, resource or route on each line."""
    return _laid_out(data, "") + "\n"


def _laid_out(data: Any, indent: str) -> str:
    inner = indent + "  "
    if isinstance(data, dict) and data:
        lines = [f"{inner}{_flat(key)}: {_laid_out(value, inner)}" for key, value in data.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(data, list) and data and (isinstance(data[0], dict) or len(_flat(data)) > _LINE_WIDTH):
        return "[\n" + ",\n".join(inner + _flat(item) for item in data) + f"\n{indent}]"
    return _flat(data)


def _flat(data: Any) -> str:
    return json.dumps(data, ensure_ascii=False)

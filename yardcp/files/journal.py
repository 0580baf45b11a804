"""Results written as they come, so that a killed run can be resumed."""

import json
from contextlib import suppress
from pathlib import Path

from yardcp.files.disk import reason_of
from yardcp.files.json_files import as_data
from yardcp.model.errors import file_error
from yardcp.model.language import _
from yardcp.model.plan import Plan


def append_line(path: Path, line: str) -> None:
    try:
        with path.open("a", encoding="utf-8") as file:
            file.write(line + "\n")
    except OSError as error:
        raise file_error(path, _("cannot be written: {reason}", reason=reason_of(error))) from None


class Journal:
    """A plan on each line, under its fingerprint. Lines are only ever added; a torn one is passed over."""

    def __init__(self, path: Path, resume: bool) -> None:
        self._path, self._plans = path, dict[str | None, Plan]()
        try:
            content = path.read_bytes() if path.exists() else b""
        except OSError as error:
            raise file_error(path, _("cannot be read: {reason}", reason=reason_of(error))) from None
        if content and not content.endswith(b"\n"):
            append_line(path, "")
        for line in content.splitlines() if resume else ():
            with suppress(ValueError):
                plan = Plan.model_validate_json(line)
                self._plans[plan.fingerprint] = plan

    def get(self, fingerprint: str) -> Plan | None:
        return self._plans.get(fingerprint)

    def __setitem__(self, fingerprint: str, plan: Plan) -> None:
        append_line(self._path, json.dumps(as_data(plan) | {"fingerprint": fingerprint}))

"""Instances and plans as JSON."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from pydantic import ValidationError

from yardcp.files.disk import is_special
from yardcp.files.json_text import read_json
from yardcp.files.overrides import Overrides
from yardcp.model import limits
from yardcp.model.consistency import inconsistencies
from yardcp.model.errors import InputError, InputProblem, file_error, in_file, quoted
from yardcp.model.instance import Instance
from yardcp.model.language import _, later
from yardcp.model.plan import Plan
from yardcp.model.record import problems_of
from yardcp.model.values import UNPRINTABLE

Data = dict[str, Any]

_FORMATS = {"yardcp": later("an instance"), "yardcp-plan": later("a plan")}


def read_object(path: Path, family: str) -> tuple[Data, list[InputProblem]]:
    """A JSON object whose `format`, if it has one, is version 1 of this family."""
    data, problems = read_json(path)
    if not isinstance(data, dict):
        raise file_error(path, _("must hold a JSON object: {value}", value=_(_FORMATS[family])))
    data.pop("$schema", None)
    require_readable_format(path, data.get("format"), family)
    return data, problems


def require_readable_format(path: Path, given: object, family: str) -> None:
    if stated := re.fullmatch(r"(yardcp|yardcp-plan)/(\d{1,9})", str(given)):
        if stated[1] != family:
            raise file_error(
                path,
                _("this is {value}, where {other} is needed", value=_(_FORMATS[stated[1]]), other=_(_FORMATS[family])),
                "format",
            )
        if int(stated[2]) > 1:
            cause = _(
                "{value} is newer than this release reads ({family}/1); upgrade yardcp", value=stated[0], family=family
            )
            raise file_error(path, cause, "format")


def read_instance(
    path: Path, fields: Data, overrides: Overrides | None = None, defaults: Data | None = None
) -> Instance:
    data, problems = read_object(path, "yardcp")
    if "resources" in data and "batches" not in data:
        raise file_error(path, _("this is a yard file; an instance names it under `yard` and lists `batches`"))
    data = {"name": name_from(path)} | (defaults or {}) | data | fields | (overrides.fields() if overrides else {})
    return read_instance_data(path, data | (overrides.moment(data) if overrides else {}), problems)


def read_instance_data(path: Path, data: Data, problems: list[InputProblem]) -> Instance:
    """A `yard` that is text is a path from the file's folder; one that is a `Path` is taken as it is."""
    yard = data.get("yard")
    yard_path = (
        path.parent / yard.replace("\\", "/") if isinstance(yard, str) else yard if isinstance(yard, Path) else None
    )
    if yard_path is not None:
        try:
            data["yard"], yard_problems = read_yard(yard_path)
            problems += yard_problems
        except InputError as error:
            problems += [
                InputProblem(_("yard file {problem}", problem=problem), ("yard",)) for problem in error.problems
            ]
            others = validate_instance(data | {"yard": None})[1]
            problems += [_with_id(data, problem) for problem in others if problem.location != ("yard",)]
            raise InputError(in_file(path, problems)) from None
    instance, found = validate_instance(data)
    problems += [_in_yard_file(yard_path, _with_id(data, problem)) for problem in found]
    if instance is None or problems:
        raise InputError(in_file(path, problems))
    return instance


def read_yard_file(path: Path) -> tuple[Data, list[InputProblem]]:
    if is_special(path):
        raise file_error(path, _("is not a regular file"))
    return read_object(path, "yardcp")


def read_yard(path: Path) -> tuple[Data, list[InputProblem]]:
    """A yard file, or the yard inside an instance file."""
    data, problems = read_yard_file(path)
    data.pop("format", None)
    return data["yard"] if isinstance(data.get("yard"), dict) else data, problems


def name_from(path: Path) -> str:
    return UNPRINTABLE.sub("?", path.stem)[: limits.TEXT_LENGTH]


def _in_yard_file(yard_path: Path | None, problem: InputProblem) -> InputProblem:
    if yard_path is None or problem.location[:1] != ("yard",):
        return problem
    return replace(problem, location=problem.location[1:], file=str(yard_path))


def validate_instance(data: Data) -> tuple[Instance | None, list[InputProblem]]:
    """The instance, or everything that is wrong with the data."""
    try:
        return Instance.model_validate(data), []
    except ValidationError as error:
        problems = problems_of(error, Instance)
        if not any(detail["type"] == "too_long" for detail in error.errors(include_input=False)):
            problems += inconsistencies(data)
        return None, list(dict.fromkeys(problems))


def _with_id(data: Any, problem: InputProblem) -> InputProblem:
    """Name the batch, route or resource: nobody counts to index 173."""
    for part in problem.location:
        try:
            data = data[part]
        except (LookupError, TypeError):
            break
        if isinstance(part, int) and isinstance(data, dict) and problem.location[-1] != "id" and "id" in data:
            return replace(problem, cause=f"{problem.cause} (id {quoted(data['id'])})")
    return problem


def read_plan(path: Path) -> Plan:
    data, problems = read_object(path, "yardcp-plan")
    try:
        plan = Plan.model_validate(data)
    except ValidationError as error:
        raise InputError(problems + in_file(path, problems_of(error, Plan))) from None
    if problems:
        raise InputError(problems)
    return plan


def as_data(record: Instance | Plan) -> Data:
    """The JSON form. Defaults are left out, but for the keys that readers rely on."""
    data = {"format": record.format} | record.model_dump(mode="json", exclude_defaults=True)
    if isinstance(record, Instance):
        return data
    always = ("format", "name", "status", "objective", "bound", "seconds")
    return {key: getattr(record, key) for key in always} | data | {"closures": data.get("closures", [])}


def schema(kind: Literal["instance", "plan"]) -> Data:
    """The JSON Schema of an instance file or a plan file."""
    if kind not in ("instance", "plan"):
        raise InputError(_("there is a schema for 'instance' and for 'plan', not for {kind}", kind=quoted(kind)))
    described = (Instance if kind == "instance" else Plan).model_json_schema()
    described["properties"]["$schema"] = {"type": "string"}
    if kind == "instance":
        path = {"type": "string", "description": "Path of a yard file, relative to this file."}
        described["properties"]["yard"] = {"anyOf": [described["properties"]["yard"], path]}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | described

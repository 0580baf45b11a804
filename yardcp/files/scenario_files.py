"""Named sets of resources to close."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError

from yardcp.files.disk import StrPath
from yardcp.files.json_text import read_json
from yardcp.model import limits
from yardcp.model.errors import InputError, in_file
from yardcp.model.record import Record, problems_of
from yardcp.model.scenario import Scenario


class _ScenarioFile(Record):
    format: Literal["yardcp-scenarios/1"] = "yardcp-scenarios/1"
    scenarios: tuple[Scenario, ...] = Field(min_length=1, max_length=limits.SCENARIOS)


def load_scenarios(path: StrPath) -> tuple[Scenario, ...]:
    """Read `{"scenarios": [{"name", "closed"}]}`, or for short a list of lists or an object of named lists."""
    data, problems = read_json(Path(path))
    if not isinstance(data, dict) or data.keys().isdisjoint({"format", "scenarios"}):
        data = {"scenarios": data}
    listed: Any = data.get("scenarios")
    if isinstance(listed, dict):
        data["scenarios"] = [{"name": name, "closed": closed} for name, closed in listed.items()]
    elif isinstance(listed, list):
        data["scenarios"] = [{"closed": one} if isinstance(one, list) else one for one in listed]
    try:
        scenarios = _ScenarioFile.model_validate(data).scenarios
    except ValidationError as error:
        raise InputError(problems + in_file(path, problems_of(error, _ScenarioFile))) from None
    if problems:
        raise InputError(problems)
    return scenarios

"""Field types: ids and whole numbers, read leniently where the meaning is certain."""

import numbers
import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, StringConstraints

from yardcp.model import limits
from yardcp.model.errors import quoted
from yardcp.model.language import _

# Control characters would act on a terminal; the rest cannot be stored in UTF-8 or XML.
UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def _integral(value: Any) -> int | None:
    """15, 15.0 and numpy's kinds of them."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return None
    if isinstance(value, numbers.Integral):
        return int(value)
    return int(float(value)) if float(value).is_integer() else None


def as_text(value: Any) -> str:
    if isinstance(value, str):
        if UNPRINTABLE.search(value):
            raise ValueError(_("{value} holds a control character", value=quoted(value)))
        return value
    number = _integral(value)
    if number is not None and abs(number) < (10**15 if isinstance(value, float) else 10**40):
        return str(number)
    if number is not None or isinstance(value, float):
        raise ValueError(_("{value} is a number whose digits may be lost; put it in quotes", value=quoted(value)))
    raise ValueError(_("must be text, not {value}", value=quoted(value)))


def as_whole(value: Any) -> int:
    if type(value) is int:
        return value
    if isinstance(value, str) and re.fullmatch(r"\s*-?[0-9]{1,30}\s*", value):
        return int(value)
    if (number := _integral(value)) is None:
        raise ValueError(_("must be a whole number, not {value}", value=quoted(value)))
    return number


FROM_START = object()
"""Marks a field that counts from the shift's start, and so moves when that does."""

_text = BeforeValidator(as_text)
_whole = BeforeValidator(as_whole)

Name = Annotated[str, StringConstraints(max_length=limits.TEXT_LENGTH), _text]
Id = Annotated[str, StringConstraints(min_length=1, max_length=limits.TEXT_LENGTH), _text]
RouteId = Annotated[str, StringConstraints(min_length=1, max_length=limits.ROUTE_ID_LENGTH), _text]
Time = Annotated[int, Field(ge=0, le=limits.TIME), _whole]
Moment = Annotated[int, Field(ge=-limits.TIME, le=limits.TIME), _whole, FROM_START]
PlanTime = Annotated[int, Field(ge=-limits.PLAN_TIME, le=limits.PLAN_TIME), _whole, FROM_START]
Duration = Annotated[int, Field(ge=1, le=limits.TIME), _whole]
Count = Annotated[int, Field(ge=1, le=limits.COUNT), _whole]
Amount = Annotated[int, Field(ge=0, le=limits.COUNT), _whole]

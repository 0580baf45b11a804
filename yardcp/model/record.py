"""The base of every data class: frozen, strict about keys, and raising InputError."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self, get_args

from pydantic import VERSION, BaseModel, ConfigDict, ValidationError

from yardcp.model.errors import InputError, InputProblem, Location, quoted, suggestion
from yardcp.model.language import _, later, number

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)

# Building each validator on first use shortens every start, but needs the lock that later releases take for it.
_BUILDS_SAFELY_IN_THREADS = tuple(map(int, VERSION.split(".")[:2])) >= (2, 14)

_CAUSES = {
    "missing": later("is required"),
    "greater_than_equal": later("must be at least {ge}, not {value}"),
    "less_than_equal": later("{value} is past the limit of {le}"),
    "too_long": later("has more entries than the limit of {max_length}"),
    "too_short": later("needs at least {min_length} entry"),
    "string_too_short": later("must not be empty"),
    "string_too_long": later("is longer than the limit of {max_length} characters"),
    "literal_error": later("must be {expected}, not {value}"),
    "tuple_type": later("must be a list, not {value}"),
    "dict_type": later("must be an object, not {value}"),
    "model_type": later("must be an object, not {value}"),
    "float_type": later("must be a number, not {value}"),
    "float_parsing": later("must be a number, not {value}"),
    "bool_type": later("must be true or false, not {value}"),
    "bool_parsing": later("must be true or false, not {value}"),
}


class _RaisesInputError(ModelMetaclass):
    # Not __init__: pydantic would call that for nested records and lose their locations.
    def __call__(cls, *args: Any, **fields: Any) -> Any:
        try:
            return super().__call__(*args, **fields)
        except ValidationError as error:
            raise InputError(problems_of(error, cls)) from None


class Record(BaseModel, metaclass=_RaisesInputError):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=_BUILDS_SAFELY_IN_THREADS)

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        kept = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**(kept | changes))


def build_validators(base: type[Record] = Record) -> None:
    """Do now what was put off until first use."""
    for record in base.__subclasses__():
        record.model_rebuild()
        build_validators(record)


def problems_of(error: ValidationError, root: Any) -> list[InputProblem]:
    """Pydantic's findings in the words of our messages."""
    problems: list[InputProblem] = []
    details = error.errors(include_url=False)
    for count, detail in enumerate(details):
        location, context = detail["loc"], detail.get("ctx", {})
        if isinstance(inner := context.get("error"), InputError):
            problems += [InputProblem(p.cause, location + p.location) for p in inner.problems]
        elif detail["type"] == "too_short" and detail["input"]:
            continue  # Short only because its entries were refused, each with its own message.
        elif detail["type"] == "extra_forbidden":
            known = _keys_at(root, location[:-1]) if count < 100 else ()
            problems.append(InputProblem(_("unknown key") + suggestion(str(location[-1]), known), location))
        else:
            problems.append(InputProblem(_cause(detail, context), location))
    return problems


def _cause(detail: Mapping[str, Any], context: Mapping[str, Any]) -> str:
    if "error" in context:
        return str(context["error"])
    if detail["type"] not in _CAUSES:
        return str(detail["msg"])
    value = "" if detail["type"] in ("missing", "too_long") else quoted(detail["input"])
    facts = {
        key: number(fact) if isinstance(fact, int) else str(fact).replace(" or ", f" {_('or')} ")
        for key, fact in context.items()
    }
    return _(_CAUSES[detail["type"]], value=value, **facts)


def _keys_at(record: Any, location: Location) -> list[str]:
    for part in location:
        if isinstance(part, str) and part in record.model_fields:
            record = next(_records_in(record.model_fields[part].annotation), record)
    return list(record.model_fields)


def _records_in(annotation: Any) -> Iterator[type[Record]]:
    if isinstance(annotation, _RaisesInputError):
        yield annotation  # type: ignore[misc]
    for argument in get_args(annotation):
        yield from _records_in(argument)

"""The one exception for bad input, and the words it uses."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from yardcp.model.language import _

Location = tuple[str | int, ...]

_MOST_SHOWN = 50


@dataclass(frozen=True)
class InputProblem:
    """One thing wrong with an input. `location` is its path in the JSON form of the data."""

    cause: str
    location: Location = ()
    place: str = ""
    file: str = ""

    def __str__(self) -> str:
        place = self.place or spell_location(self.location)
        return ": ".join(part for part in (self.file, place, self.cause) if part)


@dataclass
class Findings:
    """`headers` are those of the table of batches, whether they were understood or not."""

    problems: list[InputProblem] = field(default_factory=list)
    warnings: list[InputProblem] = field(default_factory=list)
    headers: list[str] = field(default_factory=list)


class InputError(ValueError):
    """Bad input. The message has a line for each of `problems`: file, place and cause."""

    def __init__(self, problems: str | Iterable[InputProblem]) -> None:
        self.problems = (InputProblem(problems),) if isinstance(problems, str) else tuple(problems)
        lines = [str(problem) for problem in self.problems[:_MOST_SHOWN]]
        if len(self.problems) > _MOST_SHOWN:
            lines.append(_("... and {count} more", count=len(self.problems) - _MOST_SHOWN))
        super().__init__("\n".join(lines))

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, (self.problems,)


def file_error(file: object, cause: str, place: str = "") -> InputError:
    return InputError([InputProblem(cause, place=place, file=str(file))])


def in_file(file: object, problems: Iterable[InputProblem]) -> list[InputProblem]:
    return [problem if problem.file else replace(problem, file=str(file)) for problem in problems]


def spell_location(location: Location) -> str:
    parts = (f"[{part}]" if isinstance(part, int) else f".{part[:60]}" for part in location)
    return "".join(parts).removeprefix(".")


def quoted(value: object) -> str:
    if isinstance(value, int) and abs(value) > 10**40:
        return _("a number of over 40 digits")
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """A "did you mean" clause to append to a message, or nothing."""
    import difflib

    by_folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(wrong.casefold()[:100], by_folded, n=1, cutoff=0.6)
    return _("; did you mean {value}?", value=repr(by_folded[nearest[0]])) if nearest else ""


class InputWarning(UserWarning):
    """Input that was read, but may not be what was meant."""


OnWarning = Callable[[str], None]


def tell(found: Iterable[object], on_warning: OnWarning | None) -> None:
    for warning in found:
        if on_warning:
            on_warning(str(warning))
        else:
            warnings.warn(str(warning), InputWarning, stacklevel=3)

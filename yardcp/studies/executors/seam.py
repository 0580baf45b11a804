"""What an executor must do."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

from yardcp.model.errors import InputError
from yardcp.model.language import Language, language, speaking
from yardcp.solver.run.budget import StopSignal

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Failure:
    """One item's work came to nothing. The others go on."""

    reason: str
    bad_input: bool = False


class Executor(Protocol):
    def run(
        self,
        work: Callable[[Item, StopSignal | None], Result],
        items: Sequence[Item],
        stop: StopSignal | None,
    ) -> Iterator[tuple[int, Result | Failure]]:
        """Each item's index and result, as they finish. After a stop, no new item is begun."""

    def close(self) -> None: ...


def guarded(
    work: Callable[[Item, StopSignal | None], Result], item: Item, stop: StopSignal | None, lang: Language
) -> Result | Failure:
    try:
        with speaking(lang):
            return work(item, stop)
    except InputError as error:
        return Failure(str(error), bad_input=True)
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")


class InProcess:
    def run(
        self, work: Callable[[Item, StopSignal | None], Result], items: Sequence[Item], stop: StopSignal | None
    ) -> Iterator[tuple[int, Result | Failure]]:
        for index, item in enumerate(items):
            if stop and stop.is_set():
                return
            yield index, guarded(work, item, stop, language())

    def close(self) -> None:
        pass

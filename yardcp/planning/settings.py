"""The options that every study passes on to the search."""

from dataclasses import dataclass
from typing import get_args

from yardcp.model import limits
from yardcp.model.errors import InputError, quoted
from yardcp.model.instance import Instance
from yardcp.model.language import _, number
from yardcp.solver.run.budget import Budget, StopSignal
from yardcp.solver.run.threads import usable_cores
from yardcp.solver.search import Method
from yardcp.version import __version__

DEFAULT_TIME_LIMIT = 30.0
DEFAULT_METHODS: tuple[Method, ...] = ("auto", "chains", "milp-compact")
_LONGEST = 1e7
_MOST_WORKERS = 1024
_MOST_EFFORT = 10**10


@dataclass(frozen=True)
class Settings:
    time_limit: float = DEFAULT_TIME_LIMIT
    workers: int | None = None
    seed: int = 0
    method: Method = "auto"
    best_effort: bool = False
    effort: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.time_limit, int | float) or not self.time_limit > 0:
            raise InputError(
                _(
                    "the time limit must be a number of seconds above 0, not {time_limit}",
                    time_limit=quoted(self.time_limit),
                )
            )
        if self.workers is not None and not (isinstance(self.workers, int) and 1 <= self.workers <= _MOST_WORKERS):
            raise InputError(
                _(
                    "workers must be a whole number from 1 to {limit}, not {workers}",
                    limit=_MOST_WORKERS,
                    workers=quoted(self.workers),
                )
            )
        if self.effort is not None and not (type(self.effort) is int and 1 <= self.effort <= _MOST_EFFORT):
            raise InputError(
                _(
                    "the effort must be a whole number from 1 to {limit}, not {effort}",
                    limit=number(_MOST_EFFORT),
                    effort=quoted(self.effort),
                )
            )
        if not isinstance(self.seed, int):
            raise InputError(_("the seed must be a whole number, not {seed}", seed=quoted(self.seed)))
        if self.method not in get_args(Method):
            raise InputError(
                _(
                    "the method must be one of {names}, not {method}",
                    names=", ".join(get_args(Method)),
                    method=quoted(self.method),
                )
            )

    def budget(self, stop: StopSignal | None) -> Budget:
        seconds, workers = min(self.time_limit, _LONGEST), self.workers or usable_cores()
        return Budget.starting_now(seconds, workers, self.seed, stop, self.effort)

    def fingerprint(self, instance: Instance) -> str:
        """Equal for runs that may stand in for one another. Threads are left out: they depend on the machine."""
        import hashlib

        options = f"{__version__} {float(self.time_limit)} {self.seed} {self.method} {self.best_effort} "
        options += "" if self.effort is None else f"{self.effort} "
        return hashlib.sha256((options + instance.model_dump_json()).encode()).hexdigest()[:32]


def require_instance(instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(
            _("an Instance is needed, not {instance}; yardcp.load reads one from a file", instance=quoted(instance))
        )


def require_moment(now: object) -> None:
    if not isinstance(now, int) or not 0 <= now <= limits.TIME:
        raise InputError(
            _("now must be a whole number from 0 to {most}, not {value}", most=number(limits.TIME), value=quoted(now))
        )

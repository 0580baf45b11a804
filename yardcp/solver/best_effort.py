"""Where no plan exists, the one that gives up least: batches, then overruns, then frozen orders, then cost."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from yardcp.model import limits
from yardcp.model.instance import Instance
from yardcp.model.plan import Plan
from yardcp.solver import auto
from yardcp.solver.chains.engine import run_chains
from yardcp.solver.chains.prove import affordable
from yardcp.solver.chains.sacrifice import ABSENT, SacrificeModel, is_thawed, with_leaving_out
from yardcp.solver.heuristics.anneal import SETTINGS as ANNEAL
from yardcp.solver.heuristics.anneal import Annealer
from yardcp.solver.problem.compile import Compiler
from yardcp.solver.problem.data import AS_ORDERED, LEFT_OUT, Option, Problem, Schedule, Task
from yardcp.solver.problem.orders import Orders
from yardcp.solver.problem.packed import Packing
from yardcp.solver.problem.parts import alone
from yardcp.solver.problem.plans import as_plan, parked_early
from yardcp.solver.problem.simplify import unobstructed
from yardcp.solver.problem.windows import plain_windows
from yardcp.solver.run.budget import Budget, OutOfTime
from yardcp.solver.run.incumbent import Incumbent

_ANNEAL_SECONDS_PER_TASK = 0.02
_AIMS, _THAWS = 4, 2  # How many aims there are, and the place of the frozen orders among them.
_FEW_TASKS = 8  # CP-SAT settles these at once.
_WORK_PER_AIM = 3.0  # CP-SAT's time. What it has not proved by then, it seldom will.


def _overrun(task: Task, option: Option, times: tuple[int, ...]) -> int:
    (entry, departure), finish = option.shape.steps[0], times[-1]
    moments = (times[entry.leg] + entry.offset, times[departure.leg] + departure.offset, finish)
    return sum(max(0, moment - wish) for moment, wish in zip(moments, task.wishes, strict=True))


def _with_orders_frozen(problem: Problem) -> Problem:
    """Those that can be kept at all."""
    tasks = (
        replace(task, options={AS_ORDERED: task.options[AS_ORDERED]})
        if task.is_frozen and AS_ORDERED in task.options
        else task
        for task in problem.tasks
    )
    return replace(problem, tasks=tuple(tasks))


def _plan(problem: Problem, offer: Callable[[Schedule], None], budget: Budget, annealing_share: float) -> None:
    incumbent = Incumbent(problem)
    auto.find_any(problem, incumbent, budget.share(0.3))
    if incumbent.schedule is None:
        return
    offer(incumbent.schedule)
    if len(problem.tasks) > _FEW_TASKS:
        annealer = Annealer(Packing(problem, problem.demand()), budget.seed)
        annealer.start_from(incumbent.schedule)
        annealer.cool(ANNEAL.hot, _ANNEAL_SECONDS_PER_TASK * len(problem.tasks), budget.share(annealing_share), offer)


class _Search:
    def __init__(self, compiler: Compiler, budget: Budget) -> None:
        self.budget, self.whole = budget, compiler.problem(budget.whatever_the_effort(), just_in_time=True)
        places = enumerate(map(compiler.places_of, compiler.batches))
        self.places = {task: own for task, own in places if own}
        self.problem = with_leaving_out(self.whole)
        self.best: Schedule | None = None
        self.least = [0, 0, 0]

    def sacrifice(self, schedule: Schedule) -> tuple[int, int, int, int]:
        runs = [
            (task, run) for task, run in zip(self.problem.tasks, schedule.runs, strict=True) if run.route != LEFT_OUT
        ]
        costs = [run.times[-1] if self.problem.makespan else task.cost(run.times[-1]) for task, run in runs]
        overrun = sum(_overrun(task, task.options[run.route], run.times) for task, run in runs)
        cost = max(costs, default=0) if self.problem.makespan else sum(costs)
        thawed = sum(is_thawed(task, run.route) for task, run in runs)
        return len(schedule.runs) - len(runs), overrun, thawed, cost + self.problem.fees(schedule)

    def offer(self, schedule: Schedule | None) -> None:
        if schedule and (self.best is None or self.sacrifice(schedule) < self.sacrifice(self.best)):
            self.best = schedule

    def without(self, left_out: set[int]) -> Problem:
        """The problem, in which these tasks have no options, and the others none over a place that they fill."""
        taken = Counter(resource for task in left_out for resource in self.places.get(task, ()))
        capacity = tuple(room - taken[resource] for resource, room in enumerate(self.whole.capacity))
        tasks = (
            replace(
                task,
                options={}
                if index in left_out
                else {
                    route: one
                    for route, one in task.options.items()
                    if all(capacity[hold.resource] > 0 for hold in one.shape.holds)
                },
            )
            for index, task in enumerate(self.whole.tasks)
        )
        problem = replace(self.whole, capacity=tuple(max(1, room) for room in capacity), tasks=tuple(tasks))
        return unobstructed(problem)

    def plan_the_rest(self) -> None:
        """Leave out those that could not get through even alone. That nearly always suffices."""
        left_out: set[int] = set()
        while True:
            problem = self.without(left_out)
            if (stuck := {index for index, task in enumerate(problem.tasks) if not task.options}) == left_out:
                break
            left_out = stuck
        rest = [index for index in range(len(problem.tasks)) if index not in left_out]
        part = alone(problem, rest, range(len(problem.jobs)))
        self.least[0] = len(left_out)

        def offer(schedule: Schedule) -> None:
            runs, _ = part.in_whole(schedule)
            self.offer(Schedule(tuple(runs.get(task, ABSENT) for task in range(len(problem.tasks))), schedule.jobs))

        least_overrun = sum(
            min(_overrun(t, one, one.earliest) for one in t.options.values()) for t in part.problem.tasks
        )
        self.least[1], share = least_overrun, 0.6 if left_out else 0.3
        if any(task.is_frozen for task in part.problem.tasks):  # Annealing ranks no aims, so it is run both ways.
            share /= 2
            with suppress(OutOfTime):
                _plan(_with_orders_frozen(part.problem), offer, self.budget, share)
            if self.best and self.sacrifice(self.best)[1] == least_overrun:
                return
        _plan(part.problem, offer, self.budget, share)

    def prove(self) -> None:
        """One aim after another, each held at the best that was found for it."""
        for aim in range(_AIMS):
            known = self.sacrifice(self.best) if self.best else None
            if known and (list(known[: aim + 1]) == self.least[: aim + 1] or (aim == _THAWS and not known[aim])):
                continue
            if known and known[aim] > limits.OBJECTIVE:  # CP-SAT's 64 bits may not hold it.
                return
            if known and not affordable(
                self.problem, plain_windows(self.problem, None), _WORK_PER_AIM / 4, self.budget
            ):
                return
            model = SacrificeModel(self.problem, self.places, self.budget, self.best)
            for before, most in zip(model.aims[: aim + 1], known or (), strict=False):
                model.model.add(before <= most)
            model.model.minimize(model.aims[aim])
            outcome = run_chains(
                model, self.budget.share(1 / max(2, 4 - aim)) if known else self.budget, work=known and _WORK_PER_AIM
            )
            self.offer(outcome.schedule)
            if self.best is None:
                return
            if aim < len(self.least) and outcome.complete:
                self.least[aim] = self.sacrifice(self.best)[aim]


def search_leniently(instance: Instance, budget: Budget, orders: Orders | None) -> Plan | None:
    compiler, search = Compiler(instance, orders, lenient=True), None
    with suppress(OutOfTime):
        search = _Search(compiler, budget)
        with suppress(OutOfTime):
            search.plan_the_rest()
        search.prove()
    if search is None or (best := search.best) is None:
        return None
    left_out = {task for task, run in enumerate(best.runs) if run.route == LEFT_OUT}
    problem, proved = search.problem, list(search.sacrifice(best)[:2]) == search.least[:2]
    if not left_out & search.places.keys():  # A draft does not see the places of those left out.
        problem, best = parked_early(compiler, problem, best, None, left_out)
    names = tuple(compiler.batches[task].id for task in sorted(left_out))
    return as_plan(compiler, problem, best).model_copy(update={"left_out": names, "sacrifice_proved": proved})

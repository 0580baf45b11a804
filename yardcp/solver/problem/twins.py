"""Twins are tasks that differ only in when they can start. Real traffic consists of little else."""

from collections import Counter, defaultdict
from itertools import islice

from yardcp.solver.problem.data import AS_ORDERED, Option, Problem, Task

_FEWEST_TASKS = 26  # Fewer are proved about as soon without the search of queues.
_MOST_KINDS = 12  # Among more, the order of arrival says little.
_FEWEST_TWINS = 4  # More than come in one train.
_MOST_OPTIONS_COMPARED = 200


def kind_of(task: Task) -> tuple[int, int, int]:
    """A good schedule mostly takes the twins of one kind in their order of arrival."""
    return task.product, task.weight, task.late_cost


def turn_of(task: Task) -> int:
    """When it finishes alone. One with an order that is dear to change takes its turn as ordered."""
    return task.options[AS_ORDERED].earliest[-1] if AS_ORDERED in task.options else task.earliest_finish


def twins_in_turn(problem: Problem) -> list[list[int]]:
    """The tasks of each kind, in the order in which a good schedule mostly takes them."""
    kinds: dict[object, list[int]] = defaultdict(list)
    for index, task in sorted(enumerate(problem.tasks), key=lambda pair: turn_of(pair[1])):
        kinds[kind_of(task)].append(index)
    return list(kinds.values())


def is_mostly_twins(problem: Problem) -> bool:
    """This only chooses a heuristic, so it goes by the tasks' ways, and not by their limits."""
    tasks = problem.tasks
    if problem.makespan or len(tasks) < _FEWEST_TASKS or len(set(map(kind_of, tasks))) > _MOST_KINDS:
        return False
    distinct = {id(task.options): task.options for task in tasks}
    ways = {key: _hash_of_ways(options) for key, options in distinct.items()}
    twins = Counter((kind_of(task), ways[id(task.options)]) for task in tasks)
    return 2 * sum(count for count in twins.values() if count >= _FEWEST_TWINS) >= len(tasks)


def _hash_of_ways(options: dict[int, Option]) -> int:
    """Without the option that keeps an order, and from the first few alone where there are thousands."""
    sample = islice((item for item in options.items() if item[0] != AS_ORDERED), _MOST_OPTIONS_COMPARED)
    return hash(tuple((route, option.shape, option.unload) for route, option in sample))

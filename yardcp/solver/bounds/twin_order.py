"""Which twins the search of orders may take in their order of arrival.

Take a valid schedule, with its runs in the order of their key moments, in which B comes before its elder twin A.
Let the two exchange their runs. Every hold stays as it was, and so does the cost, if the tasks have:

1. the same product, weight and cost of lateness, and the same due time if lateness costs;
2. the same options, with the same shapes, unloading, pauses, fees and latest times. That rules out different
   deadlines, tracks that only one fits, a batch in the yard, and an order that is free to keep;
3. no place on a line, since that would tie their entries to those of others.

The exchange must also keep the earliest times. A can take B's run if

4. none of its earliest times is later than B's.

But A's run may be too early for B, although its key is later: the key is a departure, say, and A's parking track
takes longer than the one that B took. So where an option is open to A sooner, it must

5. have one leg, which the key is then on, so that the key settles all its times;

and the exchange is made only if B's key is no sooner than the earliest that B has on any such option.

Each exchange lessens the number of pairs that are out of order, so there is a schedule as cheap in which none is left
to make. The search appends a run no later than its true time. So whenever it finds B's key that late with A still to
come, it is not on the way to that schedule.
"""

from collections import defaultdict
from itertools import pairwise
from operator import gt

import numpy as np

from yardcp.solver.bounds.frontier import Order
from yardcp.solver.bounds.proof_kernel import Elders
from yardcp.solver.problem.data import LATEST, Task
from yardcp.solver.problem.packed import Packing
from yardcp.solver.run.native import blank


def elders_of(packing: Packing, order: Order) -> Elders:
    tasks, items = packing.problem.tasks, packing.arrays.items
    alike: dict[object, list[int]] = defaultdict(list)
    for index, task in sorted(enumerate(tasks), key=lambda pair: pair[1].arrival):
        if task.ahead is None and task.behind is None:
            alike[_all_but_earliest_times(task)].append(index)
    elders = Elders(np.full(items, -1, np.int64), blank(items))
    offsets = dict(zip(packing.shapes, order.offset.tolist(), strict=True))
    for twins in alike.values():
        for elder, younger in pairwise(twins):
            pairs = [(tasks[elder].options[key], own) for key, own in tasks[younger].options.items()]
            later = [(other, own) for other, own in pairs if other.earliest != own.earliest]
            if all(own.shape.legs == 1 and not any(map(gt, other.earliest, own.earliest)) for other, own in later):
                elders.twin[younger] = elder
                keys = (own.earliest[0] + offsets[own.shape] for _other, own in later)
                elders.from_key[younger] = max(keys, default=-LATEST)
    return elders


def _all_but_earliest_times(task: Task) -> object:
    options = frozenset(
        (key, one.shape, one.latest, one.unload, one.pauses, one.fee) for key, one in task.options.items()
    )
    return task.product, task.weight, task.late_cost, task.late_cost and task.due, options

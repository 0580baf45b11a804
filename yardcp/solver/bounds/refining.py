"""Search the orders of a problem with few rules, and add each rule that the cheapest runs turn out to break.

With every track heeded, most partial schedules differ only in tracks that never matter. So the search begins with the
resources that have a price, and takes on another only when its cheapest runs clash there.

It cannot heed a line, since a batch may be appended before the one that entered ahead of it. Where its runs have some
batch enter at t, after one that is behind it, the schedules are parted into two *cases*: the first enters before t, or
it and all behind it enter at t or later. Every valid schedule is in one case, so the least of their bounds is a bound.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from yardcp.solver.bounds.frontier import Order
from yardcp.solver.bounds.prices import Prices
from yardcp.solver.bounds.proof import Entries, Proof
from yardcp.solver.heuristics.width import Width
from yardcp.solver.problem.data import LATEST, Run
from yardcp.solver.problem.packed import NO_RESOURCE, Packing
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.incumbent import Incumbent

# These set speed. No value of theirs can make a bound untrue.
_WORTH_IGNORED = 0.02  # Typical holds times a typical weight.
_FIRST_STRIDE = 0.35  # Of the gap. The work grows steeply with the cutoff, and the optimum is often this near.
_FIRST_WIDTH = 2000  # Most layers are far from full...
_FIRST_WORK = 3e8  # ...but if they are, each state takes its options times its items, in each of as many layers.
_TURNS_AT_ONCE = 3  # Searches go on until they have taken this many times the work that one may take.


@dataclass
class _Case:
    """No schedule with these entries costs less than `bound`. Its next search looks `stride` above that."""

    entries: Entries | None
    bound: int
    stride: int
    is_final: bool = False


class Refiner:
    """It keeps its cases and the resources that it heeds when the prices change."""

    def __init__(self, packing: Packing, incumbent: Incumbent) -> None:
        self.incumbent, p = incumbent, packing.arrays
        self._width = Width(min(_FIRST_WIDTH, int(_FIRST_WORK / len(p.shape) / p.items**2)))
        stride = 1 + int(_FIRST_STRIDE * (incumbent.cost - incumbent.bound))
        self._cases = [_Case(None, incumbent.bound, stride)]
        self._clashed: set[int] = set()
        self._proof: Proof | None = None
        self._prices: Prices | None = None

    @property
    def is_exhausted(self) -> bool:
        """Whether the lowest bound is one that no further search would raise."""
        return self._lowest_case().is_final

    def _lowest_case(self) -> _Case:
        return min(self._cases, key=lambda case: (case.bound, not case.is_final))

    def prove(
        self, prices: Prices, order: Order, seconds: float, on_runs: Callable[[dict[int, Run]], float], budget: Budget
    ) -> float:
        """Raise the bound for as long as the searches have room. This and `on_runs` return the work that they did."""
        best, spent = self.incumbent, 0.0
        if self._proof is None or self._prices is not prices:
            heeded = _worth_heeding(prices)
            heeded[[resource for resource in self._clashed if resource < len(heeded)]] = True
            self._proof, self._prices = Proof(prices, order, heeded, best.cost, budget), prices
        proof = self._proof
        width = self._width.next(seconds, proof.widest)
        while spent < _TURNS_AT_ONCE * seconds and not self.is_exhausted and not budget.spent():
            case = self._lowest_case()
            cutoff = min(best.cost, max(case.bound, best.bound) + case.stride)
            proved = proof.search(width, cutoff, seconds, budget.share(0.95), case.entries)
            self._width.note(width, proved.seconds)
            case.bound = max(case.bound, proved.bound)
            best.raise_bound(self._lowest_case().bound)
            spent += proved.seconds + (on_runs(proved.runs) if proved.runs else 0)
            case.stride = 2 * case.stride if proved.had_room and not proved.runs else 1
            if not proved.had_room or best.settled.is_set():
                break
            if proved.bound < min(cutoff, best.cost):
                case.is_final = proved.runs is None or not self._refine(proof, case, proved.runs)
        return spent

    def _refine(self, proof: Proof, case: _Case, runs: dict[int, Run]) -> bool:
        """Rule these runs out, if they break a rule that can be added."""
        packing = proof.prices.packing
        if clashes := [resource for resource in _crowded(packing, runs) if not proof.heeded[resource]]:
            self._clashed.update(clashes)
            proof.heed(clashes)
            return True
        if (late := _late_on_a_line(packing, runs)) is None:
            return False
        task, time = late
        p = packing.arrays
        first, last = case.entries or Entries(np.full(p.items, -LATEST), np.full(p.items, LATEST))
        on_line = p.line == p.line[task]
        before = Entries(first, np.where(on_line & (p.rank <= p.rank[task]), np.minimum(last, time - 1), last))
        after = Entries(np.where(on_line & (p.rank >= p.rank[task]), np.maximum(first, time), first), last)
        self._cases.append(replace(case, entries=after))
        case.entries = before
        return True


def _worth_heeding(prices: Prices) -> NDArray[np.bool_]:
    """By resource: all but the cheapest. Those that hopes go by, and changeovers, matter whatever their worth."""
    packing, cheapest_first = prices.packing, np.argsort(prices.worth, kind="stable")
    heeded = np.ones(len(prices.worth), bool)
    heeded[cheapest_first] = np.cumsum(prices.worth[cheapest_first]) > _WORTH_IGNORED * packing.typical_cost
    heeded[[*packing.problem.echoes, *(set(packing.arrays.group_resource.tolist()) - {NO_RESOURCE})]] = True
    return heeded


def _crowded(packing: Packing, runs: dict[int, Run]) -> list[int]:
    """The resources that these runs overfill."""
    changes: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for item, (route, times) in runs.items():
        for hold in packing.items[item].options[route].shape.holds:
            changes[hold.resource] += [(times[hold.start_leg] + hold.start, 1), (times[hold.end_leg] + hold.end, -1)]
    return [
        resource
        for resource, own in changes.items()
        if max(accumulate(change for _time, change in sorted(own))) > packing.problem.capacity[resource]
    ]


def _late_on_a_line(packing: Packing, runs: dict[int, Run]) -> tuple[int, int] | None:
    """A task that enters after one behind it, and when. It is the one that the other can least afford to wait for."""
    problem, found = packing.problem, list[tuple[int, int, int]]()
    for index, task in enumerate(problem.tasks):
        entry, ahead = problem.entry_of(index, runs[index]), task.ahead
        halt = runs[index].times[-2] - runs[index].times[0]
        while ahead is not None:
            if (time := problem.entry_of(ahead, runs[ahead])) > entry:
                found.append((time - entry - halt, ahead, time))
            ahead = problem.tasks[ahead].ahead
    return max(found)[1:] if found else None

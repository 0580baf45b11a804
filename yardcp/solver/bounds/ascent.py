"""Move the prices towards the best bound."""

import math
from dataclasses import dataclass

import numpy as np

from yardcp.solver.bounds.grid import Floats, Grid
from yardcp.solver.run.budget import Budget

_MOMENTUM = 0.7
_LAST_STEP = 0.004


@dataclass(frozen=True)
class Prices:
    """`value` is the bound that they prove, above the simple bound and before rounding."""

    grid: Grid
    prices: Floats
    value: float
    least: Floats

    @property
    def margin(self) -> float:
        """More than the rounding error of any sum of these prices and costs."""
        terms: int = len(self.least) * (self.grid.start_at.shape[1] + 1) * self.grid.width
        return 1e-6 + 1e-15 * terms * (float(self.prices.sum()) + abs(self.value))

    @property
    def total(self) -> float:
        return self.grid.problem.simple_bound() + self.value

    @property
    def bound(self) -> int:
        return self.grid.problem.simple_bound() + max(0, math.ceil(self.value - self.margin))


def _carried_over(earlier: Prices, grid: Grid) -> Floats:
    prices, old = np.zeros(grid.size), earlier.grid
    place = np.minimum(np.searchsorted(old.points, grid.points), len(old.points) - 1)
    near = np.abs(old.points[place] - grid.points) < old.step
    for resource, row in grid.row.items():
        if resource in old.row:
            source = old.row[resource] + place
            prices[row : row + len(place)] = (
                earlier.prices[source] * (near & ~old.shut[source]) * (grid.step / old.step)
            )
    return prices


def ascend(
    grid: Grid, rounds: int, enough: int, budget: Budget, earlier: Prices | None = None, boldness: float = 1.0
) -> Prices:
    """Follow averaged subgradients with shrinking steps. Stops early once the bound reaches `enough`.

    An overloaded moment gets dearer and an idle one cheaper. A price means "so many batches wait
    for this", so a step of about one batch's weight suits every instance.
    """
    prices = np.zeros(grid.size) if earlier is None else _carried_over(earlier, grid)
    # Where there is no room, any price is free for the bound, so it can rule the time out at once.
    prices[grid.shut] = grid.shut_price
    movable = ~grid.shut
    movable[: grid.padding] = False
    first_step, allowed = boldness * float(grid.weight.mean()) * grid.step, budget.remaining()
    needed = enough - grid.problem.simple_bound() - 0.99
    direction, average = np.zeros(grid.size), prices.copy()
    blend = min(1.0, 20 / rounds)

    best_prices, best = prices, (choice := grid.cheapest(prices))
    for done in range(rounds):
        if best.value > needed or budget.spent():
            break
        # Only a machine too slow for the planned rounds hurries the steps by the clock.
        progress = max(done / rounds, (0.8 * allowed - budget.remaining()) / (0.8 * allowed))
        step = first_step * (_LAST_STEP / boldness) ** progress
        direction *= _MOMENTUM
        direction += (1 - _MOMENTUM) * (choice.usage - grid.room) * movable
        prices = np.maximum(0, prices + step * direction)
        choice = grid.cheapest(prices, choice)
        average += blend * (prices - average)
        if choice.value > best.value:
            best_prices, best = prices, choice
    if best.value <= needed and (choice := grid.cheapest(average)).value > best.value:
        best_prices, best = average, choice
    return Prices(grid, best_prices, best.value, best.least)

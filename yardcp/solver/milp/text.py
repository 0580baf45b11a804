"""A matrix as an MPS or LP file. The writers in ortools round coefficients, which would move the optimum."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from yardcp.solver.milp.matrix import Matrix

_TERMS_PER_LINE = 6  # Some readers cut off long lines.
_SENSES = {"E": "=", "L": "<=", "G": ">="}


def _limits(matrix: Matrix, row: int) -> tuple[str, int]:
    """No row of these models has two different limits."""
    lower, upper = matrix.row_lower[row], matrix.row_upper[row]
    return ("E", round(lower)) if lower == upper else ("L", round(upper)) if lower == -math.inf else ("G", round(lower))


def mps_lines(matrix: Matrix, names: Sequence[str], remarks: Sequence[str]) -> Iterator[str]:
    rows, columns, values = matrix.entries()
    order, used = np.lexsort((rows, columns)), np.unique(rows).tolist()
    firsts = np.searchsorted(columns[order], range(len(names) + 1)).tolist()
    entries = list(zip(rows[order].tolist(), values[order].tolist(), strict=True))
    yield from (f"* {remark}" for remark in remarks)
    yield from ("NAME yardcp FREE", "ROWS", " N cost")
    yield from (f" {_limits(matrix, row)[0]} r{row}" for row in used)
    yield from ("COLUMNS", " first 'MARKER' 'INTORG'")
    for column, name in enumerate(names):
        yield f" {name} cost {round(matrix.cost[column])}"
        yield from (f" {name} r{row} {value}" for row, value in entries[firsts[column] : firsts[column + 1]])
    yield from (" last 'MARKER' 'INTEND'", "RHS")
    yield from (f" rhs r{row} {_limits(matrix, row)[1]}" for row in used)
    yield "BOUNDS"
    for name, upper in zip(names, matrix.upper, strict=True):
        yield f" PL bounds {name}" if upper == math.inf else f" UP bounds {name} {round(upper)}"
    yield "ENDATA"


def _wrapped(terms: Sequence[str]) -> Iterator[str]:
    return ("  " + " ".join(terms[first : first + _TERMS_PER_LINE]) for first in range(0, len(terms), _TERMS_PER_LINE))


def lp_lines(matrix: Matrix, names: Sequence[str], remarks: Sequence[str]) -> Iterator[str]:
    rows, columns, values = matrix.entries()
    order = np.lexsort((columns, rows))
    yield from (f"\\ {remark}" for remark in remarks)
    yield from ("Minimize", " cost:")
    yield from _wrapped([f"{round(cost):+} {name}" for cost, name in zip(matrix.cost, names, strict=True)])
    yield "Subject To"
    entries = zip(rows[order].tolist(), columns[order].tolist(), values[order].tolist(), strict=True)
    for row, own in groupby(entries, key=lambda entry: entry[0]):
        sense, limit = _limits(matrix, row)
        yield f" r{row}:"
        yield from _wrapped([f"{value:+} {names[column]}" for _, column, value in own])
        yield f"  {_SENSES[sense]} {limit}"
    yield "Bounds"
    yield from (
        f" 0 <= {name} <= {round(most)}" for name, most in zip(names, matrix.upper, strict=True) if most < math.inf
    )
    yield "General"
    yield from _wrapped(names)
    yield "End"

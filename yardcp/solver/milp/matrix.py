"""A sparse integer program, gathered in numpy and handed to MathOpt in one piece."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from ortools.math_opt import model_pb2

Ints = NDArray[np.int64]


class Matrix:
    def __init__(self) -> None:
        self.cost: list[float] = []
        self.upper: list[float] = []
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []
        self._entries: list[list[NDArray[np.float64]]] = []

    def add_columns(self, cost: list[float], upper: float = 1) -> Ints:
        self.cost += cost
        self.upper += [upper] * len(cost)
        return np.arange(len(self.cost) - len(cost), len(self.cost))

    def add_rows(self, lower: list[float], upper: list[float]) -> int:
        """The index of the first of them."""
        self.row_lower += lower
        self.row_upper += upper
        return len(self.row_lower) - len(lower)

    def add_row(self, lower: float, upper: float, *terms: tuple[ArrayLike, ArrayLike]) -> None:
        row = self.add_rows([lower], [upper])
        for columns, coefficients in terms:
            self.put(row, columns, coefficients)

    def put(self, rows: ArrayLike, columns: ArrayLike, coefficients: ArrayLike) -> None:
        self._entries.append([part.ravel() for part in np.broadcast_arrays(rows, columns, coefficients)])

    def entries(self) -> tuple[Ints, Ints, Ints]:
        """The row, column and value of every coefficient that is not zero."""
        rows, columns, values = (np.concatenate(parts).astype(np.int64) for parts in zip(*self._entries, strict=True))
        return rows[values != 0], columns[values != 0], values[values != 0]

    def proto(self) -> model_pb2.ModelProto:
        """Rows with no entries are left out."""
        rows, columns, values = self.entries()
        order, used = np.lexsort((columns, rows)), np.unique(rows)
        model = model_pb2.ModelProto()
        count = len(self.cost)
        model.variables.ids.extend(range(count))
        model.variables.lower_bounds.extend([0.0] * count)
        model.variables.upper_bounds.extend(self.upper)
        model.variables.integers.extend([True] * count)
        costly = np.flatnonzero(self.cost)
        model.objective.linear_coefficients.ids.extend(costly.tolist())
        model.objective.linear_coefficients.values.extend(np.array(self.cost)[costly].tolist())
        model.linear_constraints.ids.extend(used.tolist())
        model.linear_constraints.lower_bounds.extend(np.array(self.row_lower)[used].tolist())
        model.linear_constraints.upper_bounds.extend(np.array(self.row_upper)[used].tolist())
        model.linear_constraint_matrix.row_ids.extend(rows[order].tolist())
        model.linear_constraint_matrix.column_ids.extend(columns[order].tolist())
        model.linear_constraint_matrix.coefficients.extend(values[order].tolist())
        return model

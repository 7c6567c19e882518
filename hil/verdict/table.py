"""Rows of numbers, added one at a time, and filled and read by column name."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


class Table:
    def __init__(self, row: np.dtype[Any]) -> None:
        self._columns = row.names or ()
        self._rows, self._count = np.zeros(1024, row), 0

    def append(self, **cells: object) -> None:
        if self._count == len(self._rows):
            self._rows = np.concatenate([self._rows, np.zeros_like(self._rows)])
        self._rows[self._count] = tuple(map(cells.pop, self._columns))
        assert not cells, f"there are no columns for {list(cells)}"
        self._count += 1

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self._rows[: self._count][column]

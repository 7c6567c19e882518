"""Records whose arrays are sized when they are made."""

from typing import Annotated

import numpy as np
import pytest

from onboard.kernels.entries import compiled
from onboard.kernels.record import Floats, Ints, Record, handle, memory_of, record_in


class Table(Record):
    rows: Annotated[Floats, "rows", 3]


class Ledger(Record):
    marks: Annotated[Ints, "marks"]
    total: float
    table: Table


def add_up(ledger: Ledger) -> None:
    for row in ledger.table.rows:
        ledger.total += row[0] + row[2]
    for k in range(len(ledger.marks)):
        ledger.marks[k] = k + 1


@pytest.mark.parametrize(("rows", "marks"), [(0, 0), (1, 3), (50, 1)])
def test_one_compilation_serves_every_size_and_a_block_can_be_moved(rows, marks):
    first = Ledger.new(rows=rows, marks=marks)
    first.table.rows[:] = values = np.arange(3.0 * rows).reshape(-1, 3)
    moved = record_in(np.array(memory_of(first)), Ledger)
    compiled(add_up)[0](handle(moved))
    assert moved.total == values[:, ::2].sum()
    assert moved.marks.tolist() == [*range(1, marks + 1)]
    assert (moved.table.rows == values).all()
    assert first.total == first.marks.sum() == 0

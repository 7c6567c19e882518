"""Records as numba sees them, with arrays that are sized at run time."""

from typing import Any

import numba
import numpy as np
from numba.core import cgutils, types
from numba.core.errors import TypingError
from numba.extending import models, register_model

from onboard.kernels.record import sized_as


def numba_type(layout: np.dtype[Any]) -> Any:
    if sized := sized_as(layout):
        return SizedArray(sized["row"])
    if layout.subdtype:
        return types.NestedArray(numba_type(layout.base), layout.shape)
    if not layout.fields:
        return numba.from_dtype(layout)
    fields = [
        (name, {"type": numba_type(field), "offset": offset})
        for name, (field, offset, *_) in layout.fields.items()
    ]
    return RecordAtAddress(fields, layout.itemsize, True)


class RecordAtAddress(types.Record):  # type: ignore[misc]
    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype((np.void, self.size))  # numpy has no sized arrays

    def __repr__(self) -> str:
        return self.name  # numba asks for this at every pass, and would work it out each time


class SizedArray(types.Array):  # type: ignore[misc]
    def __init__(self, row: np.dtype[Any]) -> None:
        self.row_shape, self.element_size = row.shape, row.base.itemsize
        element = numba_type(row.base)
        super().__init__(element, 1 + row.ndim, "C", name=f"sized({element}, {row.shape})")

    @property
    def key(self) -> Any:
        return self.name


@register_model(RecordAtAddress)
class _RecordModel(models.RecordModel):  # type: ignore[misc]
    def as_data(self, builder: Any, value: Any) -> Any:
        if "sized(" in self.fe_type.name:
            raise TypingError("a record that has a sized array cannot be assigned")
        return super().as_data(builder, value)


@register_model(SizedArray)
class _SizedArrayModel(models.ArrayModel):  # type: ignore[misc]
    def load_from_data_pointer(self, builder: Any, field: Any, align: Any = None) -> Any:
        """The array that a field's offset and length describe."""
        kind, whole = self.fe_type, cgutils.intp_t
        extent = builder.bitcast(field, cgutils.int32_t.as_pointer())
        offset, length = (
            builder.zext(builder.load(cgutils.gep_inbounds(builder, extent, k)), whole)
            for k in range(2)
        )
        start = builder.gep(builder.bitcast(field, cgutils.voidptr_t), [offset], inbounds=True)
        strides = np.cumprod([kind.element_size, *kind.row_shape[::-1]])[::-1].tolist()
        members = {
            "nitems": builder.mul(length, whole(strides[0] // kind.element_size)),
            "itemsize": whole(kind.element_size),
            "data": builder.bitcast(
                start, self._dmm.lookup(self.get_type("data")).get_value_type()
            ),
            "shape": cgutils.pack_array(builder, [length, *map(whole, kind.row_shape)]),
            "strides": cgutils.pack_array(builder, [*map(whole, strides)]),
        }
        array = self.get_value_type()(None)
        for name, value in members.items():
            array = self.set(builder, array, value, name)
        return array

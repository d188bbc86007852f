"""A Numba type for one vector register, which holds the same number of four alike problems.

Numba does not vectorise loops over sparse indices by itself. With this type such a loop reads like
scalar code, and LLVM turns each operation into one instruction where the processor has it.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 4
"""Eight are slower, because memory is the limit."""

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES_TYPE = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES_TYPE:
        return value
    number, vector = context.cast(builder, value, kind, types.float64), _VECTOR(ir.Undefined)
    for lane in range(LANES):
        vector = builder.insert_element(vector, number, ir.IntType(32)(lane))
    return vector


def _row(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any]:
    """The address of a table's row, and the type that is stored there."""
    # These loops have two or three turns. Unrolled for long runs, they take a third longer.
    builder.function.attributes.add("optsize")
    table, row = signature.args[:2]
    stored = ir.VectorType(context.get_value_type(table.dtype), LANES)
    first = context.make_array(table)(context, builder, values[0]).data
    offset = context.cast(builder, values[1], row, types.intp)
    return builder.gep(builder.bitcast(first, stored.as_pointer()), [offset]), stored


def _is_table(kind: Any) -> bool:
    return kind in (types.float64[:, ::1], types.float32[:, ::1])


def _load(_: Any, table: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, _ = _row(context, builder, signature, values)
        return builder.fpext(builder.load(address, align=4), _VECTOR)

    return (_LANES_TYPE(table, row), emit) if _is_table(table) else None


def _store(_: Any, table: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address, stored = _row(context, builder, signature, values)
        vector = _as_vector(context, builder, values[2], value)
        builder.store(builder.fptrunc(vector, stored), address, align=4)

    return (types.none(table, row, value), emit) if _is_table(table) else None


def _add_to(_: Any, table: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address, _ = _row(context, builder, signature, values)
        vector = _as_vector(context, builder, values[2], value)
        total = builder.fadd(builder.load(address, align=8), vector, flags=["contract"])
        builder.store(total, address, align=8)

    return (types.none(table, row, value), emit) if table == types.float64[:, ::1] else None


def _any_negative(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flags = builder.fcmp_ordered("<", values[0], _VECTOR(None))
        bits = builder.bitcast(flags, ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(value), emit


def _lane_by_lane(instruction: Callable[..., Any]) -> Any:
    """A compiled function of lanes, which takes a plain number as the same in every lane."""

    def typed(_: Any, *kinds: Any) -> Any:
        def emit(context: Any, builder: Any, __: Any, values: Any) -> Any:
            given = zip(cgutils.unpack_tuple(builder, values[0]), kinds, strict=True)
            return instruction(builder, *(_as_vector(context, builder, *one) for one in given))

        return _LANES_TYPE(types.StarArgTuple.from_types(kinds)), emit

    return intrinsic(typed)


def _overload_arithmetic(name: str, *operations: Any) -> None:
    function = _lane_by_lane(lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"]))

    def implementation(a: Any, b: Any) -> Any:
        def apply(a: Any, b: Any) -> Any:
            return function(a, b)

        return apply if _LANES_TYPE in (a, b) else None

    for operation in operations:
        overload(operation)(implementation)


_overload_arithmetic("fadd", operator.add, operator.iadd)
_overload_arithmetic("fsub", operator.sub, operator.isub)
_overload_arithmetic("fmul", operator.mul, operator.imul)
_overload_arithmetic("fdiv", operator.truediv)

Lanes = Any
"""In annotations: a value of the vector type."""

load = intrinsic(_load)
"""`load(table, row)` reads a row of an array that has one column for each lane."""
store = intrinsic(_store)
"""`store(table, row, value)` writes such a row."""
add_to = intrinsic(_add_to)
"""`add_to(table, row, value)` adds to such a row."""
spread = _lane_by_lane(lambda _, value: value)
"""`spread(number)` puts the number in every lane."""
maximum = _lane_by_lane(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
magnitude = _lane_by_lane(
    lambda builder, a: builder.select(
        builder.fcmp_ordered(">", a, _VECTOR(None)), a, builder.fsub(_VECTOR(None), a)
    )
)
minimum = _lane_by_lane(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
where_positive = _lane_by_lane(
    lambda builder, a, b, c: builder.select(builder.fcmp_ordered(">", a, _VECTOR(None)), b, c)
)
"""`where_positive(a, b, c)` is `b` in the lanes where `a` is positive, and `c` in the others."""
square_root = _lane_by_lane(
    lambda builder, a: builder.call(
        cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.sqrt.v{LANES}f64"
        ),
        [a],
    )
)
any_negative = intrinsic(_any_negative)

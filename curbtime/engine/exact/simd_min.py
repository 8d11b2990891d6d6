"""The inner step of the completion bounds, eight numbers at a time.

Written as a plain loop it compiles to masked stores, which some processors run several times slower.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 8


def _define(_: Any, row: Any, after: Any, at: Any, cost: Any) -> Any:
    """Lower `row[at : at + LANES]` to the same part of `after` plus `cost`, and say whether that changed it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, index = ir.VectorType(ir.FloatType(), LANES), ir.IntType(32)
        target, source = (
            builder.bitcast(
                builder.gep(context.make_array(kind)(context, builder, array).data, [arguments[2]]), vector.as_pointer()
            )
            for kind, array in zip(signature.args[:2], arguments[:2], strict=True)
        )
        costs = ir.Constant(vector, None)
        for lane in range(LANES):
            costs = builder.insert_element(costs, arguments[3], index(lane))
        value, old = builder.fadd(builder.load(source, align=4), costs), builder.load(target, align=4)
        minimum = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector] * 2), f"llvm.minnum.v{LANES}f32"
        )
        builder.store(builder.call(minimum, [value, old], fastmath=("nnan", "nsz")), target, align=4)
        lower = builder.bitcast(builder.fcmp_ordered("<", value, old), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", lower, lower.type(0))

    return numba.boolean(row, after, numba.int64, numba.float32), generate


lower_lanes = intrinsic(_define)

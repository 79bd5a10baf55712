"""Operators on LLVM vectors, for the few loops that the compiler does not vectorise by itself.

The vectors belong to no instruction set: LLVM splits them to fit AVX-512, AVX2, SSE or NEON.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from llvmlite import ir

FLOAT32 = ir.FloatType()
INT16, INT32, INT64 = ir.IntType(16), ir.IntType(32), ir.IntType(64)


def data_pointers(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """An intrinsic's arguments, with each contiguous array replaced by the address of its data."""
    return [
        context.make_array(kind)(context, builder, value).data if hasattr(kind, "ndim") else value
        for kind, value in zip(signature.args, args, strict=True)
    ]


@dataclass(frozen=True)
class Vector:
    """A vector value in the function being built. Each operation emits an instruction or a few."""

    builder: Any
    value: Any

    @classmethod
    def load(cls, builder: Any, pointer: Any, element: Any, lanes: int) -> "Vector":
        kind = ir.VectorType(element, lanes)
        return cls(builder, builder.load(builder.bitcast(pointer, kind.as_pointer()), typ=kind, align=1))

    def store(self, pointer: Any) -> None:
        self.builder.store(self.value, self.builder.bitcast(pointer, self.value.type.as_pointer()), align=1)

    def constant(self, values: Iterable[float]) -> "Vector":
        """Known values, in a vector of the same type as this one."""
        return Vector(self.builder, ir.Constant(self.value.type, list(values)))

    def pick(self, lanes: Iterable[int], other: "Vector | None" = None) -> "Vector":
        """The given lanes of this vector followed by the other."""
        chosen = [int(lane) for lane in lanes]
        mask = ir.Constant(ir.VectorType(INT32, len(chosen)), chosen)
        return Vector(self.builder, self.builder.shuffle_vector(self.value, (other or self).value, mask))

    def halves(self) -> tuple["Vector", "Vector"]:
        lanes = self.value.type.count
        return self.pick(range(lanes // 2)), self.pick(range(lanes // 2, lanes))

    def interleave(self, other: "Vector") -> "Vector":
        lanes = self.value.type.count
        return self.pick((lane // 2 + lanes * (lane % 2) for lane in range(2 * lanes)), other)

    def interleave_by_pairs(self, other: "Vector") -> "Vector":
        """`interleave` for 16-bit lanes, moved two at a time: x86 shuffles 32-bit lanes much sooner."""
        builder, kind = self.builder, ir.VectorType(INT32, self.value.type.count // 2)
        mine, theirs = builder.bitcast(self.value, kind), builder.bitcast(other.value, kind)
        half, low, high = (ir.Constant(kind, [value] * kind.count) for value in (16, 0xFFFF, -0x10000))
        firsts = builder.or_(builder.and_(mine, low), builder.shl(theirs, half))
        seconds = builder.or_(builder.lshr(mine, half), builder.and_(theirs, high))
        return Vector(builder, firsts).interleave(Vector(builder, seconds))

    def fold(self, lanes: int) -> "Vector":
        """Add halves until so many lanes are left."""
        if self.value.type.count == lanes:
            return self
        low, high = self.halves()
        return (low + high).fold(lanes)

    def pair_sums(self, other: "Vector") -> "Vector":
        """The sums of neighbouring lanes: this vector's, then the other's."""
        lanes = 2 * self.value.type.count
        return self.pick(range(0, lanes, 2), other) + self.pick(range(1, lanes, 2), other)

    def lane(self, index: int) -> Any:
        return self.builder.extract_element(self.value, INT32(index))

    def _apply(self, name: str, other: "Vector") -> "Vector":
        prefix = "f" if self.value.type.element == FLOAT32 else ""
        return Vector(self.builder, getattr(self.builder, prefix + name)(self.value, other.value))

    def __add__(self, other: "Vector") -> "Vector":
        return self._apply("add", other)

    def __sub__(self, other: "Vector") -> "Vector":
        return self._apply("sub", other)

    def __mul__(self, other: "Vector") -> "Vector":
        return self._apply("mul", other)

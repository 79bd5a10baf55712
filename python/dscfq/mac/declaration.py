"""How a setting is declared: its default, what it allows and its help, for every way in which it is given."""

from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

from dscfq.errors import InputError


@dataclass(frozen=True)
class Declaration:
    default: Any
    """Its type is the setting's."""
    help: str
    low: float | None = None
    high: float | None = None
    above_low: bool = False
    """`low` itself is not allowed."""
    choices: tuple[int | str, ...] = ()

    @property
    def limits(self) -> str:
        """In words, or empty if there are none."""
        if self.choices:
            return f"one of {', '.join(map(str, self.choices))}"
        if self.low is None or self.high is None:
            return ""
        low, high = (f"{limit:,f}".rstrip("0").rstrip(".") for limit in (self.low, self.high))
        return f"above {low} and at most {high}" if self.above_low else f"from {low} to {high}"

    def checked(self, key: str, value: object) -> Any:
        """The value as a plain Python one, which numpy's numbers are not."""
        kind = type(self.default)
        if isinstance(value, str) and value in self.choices:
            return value
        if kind is str and not self.choices:
            if isinstance(value, str):
                return value
            wanted = "text"
        elif kind is bool:
            if getattr(value, "ndim", 0) == 0 and value in (True, False):
                return bool(value)
            wanted = "True or False"
        elif self.choices:
            if (number := plain_number(value)) in self.choices:
                return int(number)
            wanted = self.limits
        else:
            number = plain_number(value)
            if number is not None and (kind is float or isinstance(number, int)) and self._allows(number):
                return number
            wanted = f"{'a whole number' if kind is int else 'a number'} {self.limits}".strip()
        raise InputError(f"{key} must be {wanted}, not {value!r}")

    def _allows(self, number: float) -> bool:
        if self.low is None or self.high is None:
            return True
        return self.low <= number <= self.high and not (self.above_low and number == self.low)


def declare(default: object, help: str, *limits: float, **more: Any) -> Any:
    """A dataclass field that carries its declaration."""
    declaration = Declaration(default, help, *limits, **more)  # type: ignore[arg-type]
    return field(default=default, metadata={"declaration": declaration})


def plain_number(value: object) -> float | None:
    """An int or a float, or None for what is no number. A float32 keeps the decimal that it prints as."""
    if getattr(value, "size", None) == 1 and hasattr(value, "flat"):  # an array that holds one number
        value = value.flat[0]
    if isinstance(value, bool) or not isinstance(value, Real):
        return None
    if isinstance(value, Integral):
        return int(value)
    return float(str(value)) if hasattr(value, "dtype") else float(value)


def plain_value(value: Any) -> Any:
    """What is numpy's, as Python's numbers, text and lists. Anything else stays as it is."""
    if not (hasattr(value, "dtype") and hasattr(value, "tolist")):
        return value
    if (number := plain_number(value)) is not None:
        return number
    return [plain_value(item) for item in value] if value.ndim else value.tolist()

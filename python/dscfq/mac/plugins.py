"""What policies and resolvers share: how one is found by its name, and how its answers are checked."""

import importlib
import inspect
from collections.abc import Mapping
from typing import Any

from dscfq.errors import InputError, RunError


def find_plugin(key: str, name: str, built_in: Mapping[str, type], base: type) -> Any:
    """The class that the setting `key` names: a built-in one, or a user's as `module:Class`."""
    if name in built_in:
        return built_in[name]
    module, _, attribute = name.partition(":")
    if not (attribute.isidentifier() and all(part.isidentifier() for part in module.split("."))):
        raise InputError(f"{key} must be one of {', '.join(built_in)} or module:Class, not {name!r}")
    try:
        found = getattr(importlib.import_module(module), attribute, None)
    except ImportError as error:
        raise InputError(f"{key} {name!r}: {error}; is its folder on PYTHONPATH?") from None
    if not (inspect.isclass(found) and issubclass(found, base)) or inspect.isabstract(found):
        needed = " and ".join(sorted(vars(base)["__abstractmethods__"]))
        raise InputError(f"{key} {name!r} must be a subclass of dscfq.{base.__name__} that defines {needed}")
    return found


def checked_slots(plugin: object, slots: int) -> int:
    """A user's class may give a float or a negative number, which would put the node off the slot grid."""
    if type(slots) is int and slots >= 0:
        return slots
    if not hasattr(slots, "__index__") or slots < 0:
        raise RunError(f"{type(plugin).__name__} must give a whole number of slots from 0 up, not {slots!r}")
    return int(slots)


def checked_between(plugin: object, what: str, value: int, low: int, high: int) -> int:
    if type(value) is int and low <= value <= high:
        return value
    if not hasattr(value, "__index__") or not low <= value <= high:
        raise RunError(
            f"{type(plugin).__name__} must give {what} as a whole number from {low} to {high}, not {value!r}"
        )
    return int(value)

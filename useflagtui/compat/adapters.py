"""Objects that stand in for a renamed member, or accept a renamed parameter."""

from collections.abc import Callable
from functools import wraps
from importlib import import_module
from types import FunctionType, MethodType
from typing import Any

from useflagtui.compat.moves import PARAMETERS


def with_released_parameters(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return a function that also takes its keyword arguments by their released names."""

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        return function(*arguments, **{PARAMETERS.get(k, k): v for k, v in keywords.items()})

    return call


class RenamedMember:
    """A class attribute that reads and writes the member with today's name."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type) -> Any:
        if instance is None:
            value: Any = getattr(owner, self._name, self)
        else:
            value = getattr(instance, self._name)
        is_method = isinstance(value, FunctionType | MethodType)
        return with_released_parameters(value) if is_method else value

    def __set__(self, instance: object, value: object) -> None:
        setattr(instance, self._name, value)


class MovedMember:
    """A method or property that is defined in another module, which is imported on first use."""

    def __init__(self, path: str) -> None:
        self._module, _, self._name = path.partition(":")

    def __get__(self, instance: object, owner: type) -> Any:
        return getattr(import_module(self._module), self._name).__get__(instance, owner)

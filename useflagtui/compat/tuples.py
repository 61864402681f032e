"""Lets a released named tuple gain fields without changing how it unpacks."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, TypeVar

T = TypeVar("T", bound=type[tuple[Any, ...]])


def unpacks_as(length: int) -> Callable[[T], T]:
    """Return a decorator after which a named tuple is a sequence of its first `length` fields.

    The later fields are read by name. They still count for equality, `_replace` and copies.
    """

    def decorate(cls: Any) -> Any:
        fields, every_value = cls._fields, tuple.__iter__

        def released_values(self: Any) -> Iterator[Any]:
            return islice(every_value(self), length)

        def replace(self: Any, /, **changes: Any) -> Any:
            changed = tuple.__new__(cls, map(changes.pop, fields, every_value(self)))
            if changes:
                raise ValueError(f"{cls.__name__} has no field {', '.join(changes)}")
            return changed

        cls.__iter__ = released_values
        cls.__len__ = lambda self: length
        cls.__getitem__ = lambda self, index: tuple(released_values(self))[index]
        # The methods that namedtuple provides would now lose the later fields.
        cls._replace = cls.__replace__ = replace
        cls._make = classmethod(lambda cls, values: cls(*values))
        cls._asdict = lambda self: dict(zip(fields, every_value(self), strict=True))
        cls.__getnewargs__ = lambda self: tuple(every_value(self))
        return cls

    return decorate

"""Values that are computed on first use, and that threads can share without a lock.

Two threads may compute the same value at once. The first to store it wins, and both then use that
one object. The resolver relies on this, because it compares packages by identity.
"""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

K = TypeVar("K")
T = TypeVar("T")
Memo = dict[Any, Any]  # This is a `Cache`, or the `vars` of an object with `lazy` attributes.


class Cache(dict[K, T]):
    """A dict that fills itself: `cache[key]` calls `compute(key)` the first time."""

    __slots__ = ("_compute",)

    def __init__(self, compute: Callable[[K], T]) -> None:
        super().__init__()
        self._compute = compute

    def __missing__(self, key: K) -> T:
        return self.setdefault(key, self._compute(key))


class lazy(Generic[T]):
    """An attribute that is computed on first use.

    functools.cached_property has a class-wide lock in Python 3.11, which would make the UI thread
    wait for a worker that reads another package.
    """

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute, self._name = compute, compute.__name__
        self.__doc__ = compute.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        value: T = instance.__dict__.setdefault(self._name, self._compute(instance))
        return value

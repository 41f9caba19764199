"""Caches that forget the least recently used."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Generic, TypeVar

from sage.misc.weak_dict import WeakValueDictionary

Value = TypeVar("Value")


class BoundedCache(Generic[Value]):
    """
    Values whose sizes add up to at most ``limit``. The newest is kept whatever its size.

    EXAMPLES::

        sage: from sage_hmf.runtime.caching import BoundedCache
        sage: cache = BoundedCache(len, limit=5)
        sage: cache.get(1, lambda: 'abc'), cache.get(2, lambda: 'def')
        ('abc', 'def')
        sage: 1 in cache, 2 in cache
        (False, True)
    """

    def __init__(self, size: Callable[[Value], int], limit: int = 2**27) -> None:
        self._size = size
        self._room = limit
        self._entries: OrderedDict[Hashable, Value] = OrderedDict()

    def __contains__(self, key: Hashable) -> bool:
        return key in self._entries

    def __getitem__(self, key: Hashable) -> Value:
        return self._entries[key]

    def get(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Return the value at ``key``, calling ``compute`` if there is none."""
        if key in self._entries:
            self._entries.move_to_end(key)
            return self._entries[key]
        value = self._entries[key] = compute()
        self._room -= self._size(value)
        while self._room < 0 and len(self._entries) > 1:
            self._room += self._size(self._entries.popitem(last=False)[1])
        return value

    def clear(self) -> None:
        while self._entries:
            self._room += self._size(self._entries.popitem()[1])


def unique(function: Callable[..., Value], kept: int = 32) -> Callable[..., Value]:
    """
    Cache the values of a function while they are in use elsewhere, or among the last ``kept``.

    This is for what belongs to an algebra, since a sweep over levels can meet thousands of them.

    EXAMPLES::

        sage: from sage_hmf.runtime.caching import unique
        sage: letters = unique(set, kept=0r)
        sage: letters('abc') is letters('abc')
        True
    """
    alive: WeakValueDictionary[tuple[Hashable, ...], Value] = WeakValueDictionary()

    @lru_cache(maxsize=kept)
    def get(*arguments: Hashable) -> Value:
        found = alive.get(arguments)
        return alive.setdefault(arguments, function(*arguments)) if found is None else found

    return get

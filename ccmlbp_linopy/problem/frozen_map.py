"""A mapping that can be hashed and pickled, for the fields of frozen records."""

from collections.abc import ItemsView, Iterable, Iterator, Mapping
from typing import Any, TypeVar

Value = TypeVar("Value")


class FrozenMap(Mapping[str, Value]):
    """Sorted by key, so that equal maps print, hash and are stored alike."""

    __slots__ = ("_entries",)

    def __init__(self, entries: Iterable[tuple[str, Value]] = ()) -> None:
        self._entries = dict(sorted(entries, key=lambda entry: entry[0]))

    def __getitem__(self, key: str) -> Value:
        return self._entries[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    # Mapping's own versions of these three are several times slower.
    def __contains__(self, key: object) -> bool:
        return key in self._entries

    def get(self, key: str, default: Any = None) -> Any:
        return self._entries.get(key, default)

    def items(self) -> ItemsView[str, Value]:
        return self._entries.items()

    def __hash__(self) -> int:
        return hash(tuple(self._entries.items()))

    def __repr__(self) -> str:
        return repr(self._entries)


EMPTY: FrozenMap[Any] = FrozenMap()

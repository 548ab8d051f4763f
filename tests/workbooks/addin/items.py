"""The imitation's collections. On macOS, an item that is not asked for by name is only a position."""

from tests.workbooks.addin.cells import Refused


class Items(list):
    by_position = False

    def __call__(self, key):
        if isinstance(key, int):
            return AtPosition(self, key - 1) if self.by_position else self[key - 1]
        return {item.name.lower(): item for item in self[:]}[key.lower()]

    def __iter__(self):
        return (self(number + 1) for number in range(len(self)))

    def __contains__(self, name):
        return any(item.name.lower() == name.lower() for item in self[:])


class AtPosition:
    """Whatever is at that place when it is used, as with appscript's `worksheets[3]`."""

    def __init__(self, items, index):
        vars(self).update(_items=items, _index=index)

    def _item(self):
        if self._index >= len(self._items):
            raise Refused("the object does not exist")
        return self._items[self._index]

    def __getattr__(self, name):
        if name in ("range", "used_range"):  # A range names its sheet by the same position.
            return getattr(type(self._item()), name).__get__(self)
        return getattr(self._item(), name)

    def __setattr__(self, name, value):
        setattr(self._item(), name, value)

"""A set of compositions that compiled code can read: 64-bit Zobrist keys in an open-addressing table."""

import numpy as np

from gasrp_pymoo._jit import kernel, routine
from gasrp_pymoo._types import Bools, Ints

EMPTY = 0
"""A slot of the table that holds no key."""


class Seen:
    """Compositions met so far. A key is the exclusive or of its assets' ``codes``; that of NOBODY, the last, is 0."""

    def __init__(self, n: int) -> None:
        self.codes = np.append(np.random.default_rng(0).integers(1, 2**63, n), 0)
        self.table = np.zeros(1024, dtype=np.int64)
        self._count = 0

    def keys(self, rows: Ints) -> Ints:
        """The key of each row."""
        return np.bitwise_xor.reduce(self.codes[rows], axis=1)

    def add(self, rows: Ints) -> Bools:
        """Remember these rows, and tell which were new. Of equal rows only the first is."""
        if 2 * (self._count + len(rows)) > len(self.table):
            known = self.table[self.table != EMPTY]
            self.table = np.zeros(1 << (4 * (self._count + len(rows))).bit_length(), dtype=np.int64)
            _insert(self.table, known, np.empty(len(known), dtype=bool))
        new = np.empty(len(rows), dtype=bool)
        _insert(self.table, self.keys(rows), new)
        self._count += int(new.sum())
        return new


@kernel
def slot_of(table: Ints, key: int) -> int:
    """The slot that holds ``key``, or else the empty one where it belongs."""
    slot = key & (len(table) - 1)
    while table[slot] != EMPTY and table[slot] != key:
        slot = (slot + 1) & (len(table) - 1)
    return slot


@routine
def _insert(table: Ints, keys: Ints, new: Bools) -> None:
    for i in range(len(keys)):
        slot = slot_of(table, keys[i])
        new[i], table[slot] = table[slot] == EMPTY, keys[i]

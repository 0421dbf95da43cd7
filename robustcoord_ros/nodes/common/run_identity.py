"""Which run a process or a message belongs to.

The launcher gives one identity to all its processes. It is part of each node's `instance`, since a
released message can take no new field.
"""

from __future__ import annotations

import os
import secrets
from typing import NamedTuple

VARIABLE = "_ROBUSTCOORD_RUN"
_BITS = 24  # of the run's number, and of the random part below it
_MARK = 0x5AC3  # the bits above those, by which an instance is known to name a run


class RunIdentity(NamedTuple):
    """A node that was started by hand has zeros, and belongs to no run."""

    number: int = 0
    fleet_size: int = 0

    @classmethod
    def new(cls, fleet_size: int) -> RunIdentity:
        return cls(1 + secrets.randbelow(2**_BITS - 1), fleet_size)

    @classmethod
    def of_this_process(cls) -> RunIdentity:
        return cls(*map(int, os.environ.get(VARIABLE, "").split()))

    def environment(self) -> dict[str, str]:
        return {VARIABLE: f"{self.number} {self.fleet_size}"}

    def new_instance(self) -> int:
        if not self.number:
            return secrets.randbits(62)  # too few bits to have the mark
        return (_MARK << _BITS | self.number) << _BITS | secrets.randbits(_BITS)

    def is_foreign(self, instance: int) -> bool:
        """Whether this is a node of another run."""
        mark, number = divmod(instance >> _BITS, 1 << _BITS)
        return mark == _MARK and self.number not in (0, number)

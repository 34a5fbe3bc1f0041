from dataclasses import dataclass
from types import SimpleNamespace

import pandas as pd

from scheduler import Module
from scheduler.checkpoint.undeclared import Undeclared


class Private:
    def __init__(self):
        self._sum = 0.0


@dataclass(slots=True)
class Slotted:
    sum: float = 0.0


class Holder(Module):
    compiled = False

    def setup(self):
        self.private, self.slotted, self.frame = Private(), Slotted(), bytearray(2)
        self.nested = [SimpleNamespace(inner=SimpleNamespace(gain=1.0))]
        self.table = pd.DataFrame({"x": [1.0]})


def test_a_change_within_a_users_object_is_seen_and_nothing_else():
    module = Holder()
    undeclared = Undeclared({"m": module})
    taken = [{"address": n} for n in range(100)]  # so that no temporary lies where it did
    assert module.table["x"].sum() < len(taken)
    assert undeclared.changed() == []
    module.private._sum = module.slotted.sum = module.frame[0] = 1
    assert undeclared.changed() == ["m.frame", "m.private", "m.slotted"]

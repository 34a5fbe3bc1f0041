"""A stand-in for a mode manager, which visits its targets in turn."""

import enum

from scheduler import Event, Group, Message, Module, event, field, param, writes


class State(enum.IntEnum):
    DETUMBLE = 0
    CRUISE = 1
    IMAGING = 2
    SAFE = 3


class Mode(Message):
    state: State = field()
    busy: bool = field()


class Target(Group):
    name: str = param()
    latitude: float = param("rad")
    longitude: float = param("rad")


class Tour(Module):
    compiled = False

    targets: list[Target] = param()
    mode: Mode = writes(topic="mode")
    entered: Event = event("{self.present}")
    imaged: Event = event("Imaged {self.target}")

    def setup(self):
        self.present = self.target = ""

    def step(self, t, dt):
        state = State.IMAGING if t % 2000 >= 1700 else State.CRUISE
        state = State.DETUMBLE if t < 900 else State.SAFE if t == 5010 else state
        self.mode.state, self.mode.busy = state, state == State.IMAGING
        if state.name.lower() != self.present:
            self.present = state.name.lower()
            self.entered.emit()
            if state == State.IMAGING:
                self.target = self.targets[int(t // 2000) % len(self.targets)].name
                self.imaged.emit()

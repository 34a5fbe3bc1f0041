"""Conditions on topics, which gate modules, inputs and metrics, and trigger events."""

import enum
from math import sqrt

import numpy as np

from scheduler.declare.fields import event, param, reads_all, table, writes
from scheduler.declare.layout import All, Array, IntArray
from scheduler.declare.message import AnyMessage, Flag
from scheduler.declare.module import Event, Module
from scheduler.declare.record import Group


class Outcome(enum.IntFlag):
    """How a value stands to a threshold. `<=` accepts LESS | EQUAL."""

    LESS = 1
    EQUAL = 2
    GREATER = 4


class Term(Group):
    threshold: float = param()
    accepts: int = param("", "The outcomes for which the term is true")
    integer: bool = param("", "The column holds an integer, a flag or a choice")
    ends_clause: bool = param("", "An `or`, or the end, follows")


class Condition(Module):
    """Comparisons joined by `and`, and those by `or`. One on an invalid topic is false."""

    triggered = True

    terms: list[Term] = param()
    signals: All[AnyMessage] = reads_all("One for each term")
    flag: Flag = writes()
    rose: Event = event("The condition has come to hold")
    thresholds: Array = table()
    rules: IntArray = table(dims=2)

    def setup(self) -> None:
        self.thresholds = np.array([term.threshold for term in self.terms])
        self.rules = np.array([(t.accepts, t.integer, t.ends_clause) for t in self.terms])
        self.flag.holds = False

    def step(self, t: float, dt: float) -> None:
        holds, clause = False, True
        for term in range(len(self.signals)):
            signal, threshold = self.signals[term], self.thresholds[term]
            value = reading(signal, self.rules[term, 1] != 0)
            outcome = (value < threshold) + 2 * (value == threshold) + 4 * (value > threshold)
            clause = clause and signal.valid and outcome & self.rules[term, 0] != 0
            if self.rules[term, 2]:
                holds, clause = holds or clause, True
        if holds != self.flag.holds:
            self.flag.holds = holds
            if holds:
                self.rose.emit()


def reading(signal: AnyMessage, integer: bool) -> float:
    """The value of one column, or the length of several."""
    if len(signal.floats) == 1:
        return float(signal.ints[0] if integer else signal.floats[0])
    squares = 0.0
    for value in signal.floats:
        squares += value * value
    return sqrt(squares)

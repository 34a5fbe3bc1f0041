"""Wiring, order and time: all that turns a set of modules into a run."""

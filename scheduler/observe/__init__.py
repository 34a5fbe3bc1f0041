"""Modules that work on a topic of any type: they record, reduce, test, delay or select it."""

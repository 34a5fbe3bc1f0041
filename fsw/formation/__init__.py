"""Keeping a deputy beside a chief under J2."""

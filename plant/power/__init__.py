"""Electrical power: arrays, loads, stores and the bus between them."""

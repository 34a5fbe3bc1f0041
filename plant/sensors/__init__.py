"""Sensors: the only way from the truth to flight software."""

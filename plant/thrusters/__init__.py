"""Thrusters and their propellant."""

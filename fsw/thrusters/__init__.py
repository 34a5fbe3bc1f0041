"""Firing thrusters: allocation, modulation and burns."""

"""Steering laws for CMGs whose wheels keep their speed."""

from fsw.cmg.laws.base import ConstantSpeedSteering

__all__ = ["ConstantSpeedSteering"]

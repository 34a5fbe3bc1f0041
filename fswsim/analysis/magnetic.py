"""Attitude control by magnetorquers: the linear periodic model, and designs on it."""

from fsw.magnetic.lqr import periodic_lqr
from fsw.magnetic.model import MagneticModel
from fsw.magnetic.transfer import gramian, minimum_energy

__all__ = ["MagneticModel", "gramian", "minimum_energy", "periodic_lqr"]

"""Design an along-track formation under J2."""

from fsw.formation.theory import AlongTrackFormation

__all__ = ["AlongTrackFormation"]

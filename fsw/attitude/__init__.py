"""Attitude guidance and control."""

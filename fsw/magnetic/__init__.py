"""Attitude control by magnetorquers."""

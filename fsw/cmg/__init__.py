"""Steering and servos for control moment gyros."""

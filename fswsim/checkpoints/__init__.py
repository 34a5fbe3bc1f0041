"""Checkpoints: their file, and carrying on from one."""

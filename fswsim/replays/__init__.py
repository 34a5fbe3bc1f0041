"""Replay: one module, fed with recorded inputs."""

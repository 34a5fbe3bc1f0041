"""Translation: the orbit, and the forces on it."""

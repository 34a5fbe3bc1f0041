"""The surroundings: the sky, sunlight, the air and the magnetic field."""

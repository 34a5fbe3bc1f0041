"""What the surroundings do to the spacecraft, apart from gravity's pull."""

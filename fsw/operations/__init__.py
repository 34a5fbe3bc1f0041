"""Running a mission on board: modes, passes over targets, and fault detection."""

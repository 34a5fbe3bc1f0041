"""A run's state by name, and what lies outside it."""

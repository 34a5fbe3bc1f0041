"""A run: flying it, judging it, storing it and reading it back."""

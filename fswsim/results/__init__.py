"""Reading a run back, in pandas."""

"""Time and the loop: all that turns wired modules into a run."""

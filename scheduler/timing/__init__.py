"""Wall time: pacing a run, and measuring its modules."""

"""The truth: what the spacecraft and its surroundings really do."""

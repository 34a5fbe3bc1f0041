"""A small halo orbit, forced by low thrust (Ito, Koide and Miyazawa)."""

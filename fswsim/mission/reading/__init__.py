"""A mission as written: its files, its keys and their values."""

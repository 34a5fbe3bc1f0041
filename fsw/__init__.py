"""Flight software: all that could fly. It reads sensors, and cannot name the truth."""

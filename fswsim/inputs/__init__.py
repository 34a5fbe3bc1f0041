"""Reading what people write: units, text files and tables."""

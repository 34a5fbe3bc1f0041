"""Design and analysis from Python, outside any run."""

"""From a step's Python source to machine code, cached on disk."""

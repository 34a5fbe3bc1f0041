"""Code from outside in place of a module: a C library, or another process on a socket."""

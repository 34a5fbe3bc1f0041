"""Reorienting a spinning spacecraft by two impulses (Aoyagi and Kojima 2016)."""

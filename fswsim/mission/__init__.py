"""From a mission file to a wired set of modules."""

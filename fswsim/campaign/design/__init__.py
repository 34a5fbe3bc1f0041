"""From a mission's `[campaign]` table to the values of each case."""

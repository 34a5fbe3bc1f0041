"""Control moment gyros."""

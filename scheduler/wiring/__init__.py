"""Which topic feeds which module, and the order that follows."""

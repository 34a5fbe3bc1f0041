"""Power management: gauges for the stores, and the split between them."""

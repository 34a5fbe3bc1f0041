"""Physical constants, which the SI defines exactly."""

BOLTZMANN = 1.380649e-23  # J/K
LIGHT_SPEED = 299792458.0  # m/s

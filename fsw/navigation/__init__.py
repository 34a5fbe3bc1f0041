"""Where the spacecraft is and how it is turned, from its sensors."""

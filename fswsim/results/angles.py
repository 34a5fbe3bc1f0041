"""Euler angles of many quaternions at once."""

from typing import Any

import numpy as np


def euler_angles(w: Any, x: Any, y: Any, z: Any) -> dict[str, Any]:
    """The 3-2-1 sequence, from half sums, which give the right attitude at 90 deg of pitch too."""
    half_sum, half_difference = np.arctan2(z + x, w - y), np.arctan2(z - x, w + y)
    return {
        "roll": _wrapped(half_sum - half_difference),
        "pitch": 2 * np.arctan2(np.hypot(w + y, z - x), np.hypot(w - y, z + x)) - np.pi / 2,
        "yaw": _wrapped(half_sum + half_difference),
    }


def _wrapped(angle: Any) -> Any:
    return angle - 2 * np.pi * np.round(angle / (2 * np.pi))

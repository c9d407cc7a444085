"""B₀, the heliographic latitude of the Earth, which the instruments share."""

import numpy as np

from r1r1core.arrays import FloatArray

_J2000 = 2556.5  # days after JSOC's epoch, 1993-01-01
_INCLINATION = np.radians(7.25)  # of the Sun's equator to the ecliptic, after Carrington


def b0_angle(days: FloatArray) -> FloatArray:
    """Return B₀ in degrees, good to 0.01°, at times in days since 1993-01-01."""
    since = days - _J2000
    anomaly = np.radians(357.529 + 0.98560028 * since)
    mean_longitude = 280.461 + 0.98564736 * since
    longitude = mean_longitude + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly)
    node = 75.760 + 1.396 * since / 36525  # of the Sun's equator, which precession moves
    return np.degrees(np.arcsin(np.sin(_INCLINATION) * np.sin(np.radians(longitude - node))))

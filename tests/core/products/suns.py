"""Small synthetic results that the tests of the products share."""

from dataclasses import replace
from functools import cache

import numpy as np

from r1r1core import invert, synthesise
from r1r1core.results.dataset import as_result

DEGREES = (*range(1, 12), *range(12, 61, 3), *range(70, 301, 10))


@cache
def noiseless(profile="solar"):
    """A sixth of HMI's degrees, which tell about as much as a year of its data."""
    return synthesise(profile, degrees=DEGREES, noise=False)


def with_noise(data, rng):
    return replace(data, value=data.value + data.sigma * rng.standard_normal(len(data)))


def dated(data, day, name="made.up"):
    return replace(
        data, time=np.datetime64("2012-01-01", "s") + np.timedelta64(day, "D"), name=name
    )


@cache
def single(profile="solar", radii=(0.6, 0.8, 0.99), latitudes=(0, 30, 60)):
    return as_result(invert(noiseless(profile), radii, latitudes))


@cache
def pair(name="second"):
    first = noiseless()
    second = replace(first, value=first.value * 1.001).keep(first.l < 280, "high degrees")
    sets = [dated(first, 0), dated(second, 72, name)]
    return as_result(invert(sets, (0.6, 0.8, 0.99), (0, 30, 60)))

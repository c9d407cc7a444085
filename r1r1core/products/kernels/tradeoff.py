"""The trade-off between error and resolution at one target, or between χ² and roughness."""

from pkgutil import resolve_name
from typing import Any

import numpy as np

from r1r1core.arrays import Dataset
from r1r1core.errors import InputError
from r1r1core.products.datasets import add_places, inversion_table
from r1r1core.products.intervals import operator_of
from r1r1core.results.dataset import ResultLike, as_result
from r1r1core.results.variables import map_descriptions
from r1r1core.sola.operator import Operator
from r1r1core.sola.resolution import ASK_FOR_TARGET, LOCALISED_MISFIT
from r1r1core.sola.steps import Places


def tradeoff(
    result: ResultLike,
    r: float | None = None,
    latitude: float | None = None,
    time: Any = None,
) -> Dataset:
    """Return Ω̄, σ, misfit and widths along `alpha_r`, which scales both widths of the target.

    For least squares they are along `mu_r`, which scales both weights, beside the fit's `chi2` and
    `roughness`. Those two need no target. `chosen` marks what the result's settings give.
    A series needs a `time`.
    """
    return tradeoff_at(operator_of(as_result(result), time), r, latitude)


def tradeoff_at(operator: Operator, r: float | None, latitude: float | None) -> Dataset:
    """Return the dataset of `tradeoff`."""
    table, settings = inversion_table("tradeoff", operator.problem), operator.problem.settings
    places: Places = (np.empty(0),) * 3
    if r is not None and latitude is not None:
        places = operator.places(float(r), float(latitude))
        add_places(table, (), places[0][0], places[1][0])
    elif (r, latitude) != (None, None):
        raise InputError(ASK_FOR_TARGET)
    columns, maps, chosen = resolve_name(settings.method.tradeoff)(operator.steps, places)
    along = (next(iter(columns)),)
    for name, (values, long_name) in columns.items():
        table.add(name, along, values, "1", long_name)
    for name, values in maps.items():
        table.add(name, along, values, *map_descriptions(settings)[name])
    if maps:
        localised = maps["misfit"] <= LOCALISED_MISFIT
        table.add("localised", along, localised, "1", "the kernel describes its target")
    table.add("chosen", along, chosen, "1", "the kernel that the settings give")
    return table.to_xarray()

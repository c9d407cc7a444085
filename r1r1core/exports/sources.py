"""What can be exported: a result with its user's variables, or any dataset at some targets."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from r1r1core.arrays import Dataset
from r1r1core.errors import InputError
from r1r1core.inverse_problem.settings import Grid, parse_grid
from r1r1core.products.reading import kind_of
from r1r1core.results.dataset import ResultLike, as_result, root_of, to_dataset
from r1r1core.results.variables import describe

_AXES = {"r": ("radii", 1.0, "solar radii"), "latitude": ("latitudes", 90.0, "degrees")}
_SAME_PLACE = 1e-5  # This allows for a copy in single precision.


def result_dataset(source: ResultLike) -> Dataset:
    """Return a checked result as a dataset, with any variables that its user has added."""
    result = as_result(source)
    dataset = root_of(source).copy() if hasattr(source, "data_vars") else to_dataset(result)
    # A selection in time still has the attributes of the whole series.
    dataset.attrs = dataset.attrs | describe(result)
    return dataset


def at_targets(dataset: Dataset, radii: Grid, latitudes: Grid, dims: Sequence[str]) -> Dataset:
    """Return a dataset at some of its own radii and latitudes among `dims`. None keeps them all."""
    for name, grid in {"r": radii, "latitude": latitudes}.items():
        if grid is None:
            continue
        option, highest, unit = _AXES[name]
        wanted = np.array(parse_grid(grid, option, highest, unit, ()))
        # Some values have latitudes of their own, such as `layer_latitude`.
        axis = next((dim for dim in dims if dim.rpartition("_")[2] == name), None)
        if axis is None:
            raise InputError(f"these variables have no {option} to choose from")
        present = dataset[axis].values
        distances = np.abs(wanted[:, None] - present)
        if len(absent := wanted[distances.min(axis=1) > _SAME_PLACE]):
            raise InputError(
                f"{absent[0]:g} is not among the {option} of this {kind_of(dataset)}, which are "
                f"{', '.join(f'{place:g}' for place in present)}"
            )
        dataset = dataset.isel({axis: np.unique(distances.argmin(axis=1))})
    return dataset

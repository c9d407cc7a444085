"""Prepared steps as a table, so that other processes can carry on with them."""

import json

from r1r1core.kernels.radial import ReducedKernels
from r1r1core.results.inputs import decode_inputs, encode_inputs
from r1r1core.results.result import Screening
from r1r1core.results.table import Table
from r1r1core.sola.full2d import Spectrum
from r1r1core.sola.problem import Problem
from r1r1core.sola.settings import Settings
from r1r1core.sola.steps import Steps

_KERNELS = {
    "r": (("point",), "R_sun"),
    "basis": (("function", "point"), "1"),
    "first": (("multiplet", "function"), "1"),
    "second": (("multiplet", "function"), "1"),
    "beta": (("multiplet",), "1"),
    "frequency": (("multiplet",), "uHz"),
}


def encode_steps(steps: Steps, screening: Screening | None) -> Table:
    """Return all that `prepare` found."""
    problem = steps.problem
    table = encode_inputs([(problem.splittings, screening)], problem.model)
    table.attrs["settings"] = json.dumps(problem.settings.as_dict())
    for name, (dims, units) in _KERNELS.items():
        values = getattr(problem.kernels, name)
        table.add(f"kernel_{name}", dims, values, units, f"{name} of the reduced kernels")
    if problem.width_scale is not None:
        table.add("width_scale", ("r", "latitude"), problem.width_scale, "1", "of the targets")
    if steps.spectrum is not None:
        values, vectors = steps.spectrum
        table.add("eigenvalues", ("eigenvalue",), values, "nHz-2", "of the 2-D system")
        table.add("eigenvectors", ("component", "eigenvalue"), vectors, "1", "of the 2-D system")
    return table


def decode_steps(table: Table) -> tuple[Steps, Screening | None]:
    """Undo `encode_steps`."""
    ((splittings, screening),), model, _ = decode_inputs(table)
    kernels = ReducedKernels(**{name: table[f"kernel_{name}"] for name in _KERNELS})
    settings = Settings.of(**json.loads(table.attrs["settings"]))
    width_scale = None if settings.max_error is None else table["width_scale"]
    spectrum = None
    if "eigenvalues" in table:
        spectrum = Spectrum(table["eigenvalues"], table["eigenvectors"])
    return Steps(Problem(splittings, model, kernels, settings, width_scale), spectrum), screening

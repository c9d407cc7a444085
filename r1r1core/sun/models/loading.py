"""Choosing a solar model."""

from pathlib import Path

from r1r1core.errors import InputError
from r1r1core.sun.model import G_RANGE, SolarModel
from r1r1core.sun.models.builtin import builtin_sun


def load_model(source: SolarModel | str | Path | None = None, G: float | None = None) -> SolarModel:
    """Return the built-in Sun, or the model in an FGONG, amdl, GYRE or GSM file.

    `G`, in cgs units, replaces the constant that the file states or its structure implies.
    """
    if source is None or isinstance(source, SolarModel):
        if G is not None:
            raise InputError("a gravitational constant can only be given with a model file")
        return builtin_sun() if source is None else source
    if G is not None and not G_RANGE[0] <= G <= G_RANGE[1]:
        raise InputError(f"the gravitational constant is near 6.674e-08 in cgs units, not {G:g}")
    from r1r1core.sun.models.files import read_model

    return read_model(Path(source), G)

"""Results and products in other programs' formats."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from r1r1core.arrays import Dataset
from r1r1core.errors import InputError
from r1r1core.exports.choice import choose, values_by_dimensions
from r1r1core.exports.columns import FlatTable, flat_table
from r1r1core.exports.csv_files import write_csv
from r1r1core.exports.jsoc import write_jsoc
from r1r1core.exports.settings import SettingsFile
from r1r1core.exports.sources import at_targets, result_dataset
from r1r1core.files.outputs import check_output, whole_or_nothing
from r1r1core.inverse_problem.settings import Grid
from r1r1core.products.datasets import check_not_among
from r1r1core.products.reading import kind_of, product_in
from r1r1core.progress import Progress, shown_in_notebooks, silent
from r1r1core.results.dataset import ResultLike, as_result

_BY_SUFFIX = {".csv": "csv", ".fits": "fits", ".fit": "fits", ".fts": "fits", ".ecsv": "ecsv"}
_BY_SUFFIX |= {".mrt": "mrt", ".tex": "latex", ".toml": "toml", "": "jsoc"}
# Each is imported when it is needed, since astropy takes long to load.
_TABLE_WRITERS = {
    "csv": ("csv_files", "write_csv_table"),
    "fits": ("fits", "write_fits_table"),
    "ecsv": ("astropy_tables", "write_ecsv"),
    "mrt": ("mrt", "write_mrt"),
    "latex": ("latex", "write_latex"),
}
_OF_RESULTS_ONLY = {"jsoc": "JSOC's layout", "toml": "a settings file"}


class Exported(NamedTuple):
    """The files of an export. If it is a table, also that table and the values that it lacks."""

    paths: list[Path]
    table: FlatTable | None = None
    others: dict[str, list[str]] | None = None  # under their dimensions


@shown_in_notebooks
def export(
    result: ResultLike,
    path: str | Path,
    format: str | None = None,
    *,
    mesh: str | Path | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
    variables: str | Sequence[str] | None = None,
    radii: Grid = None,
    latitudes: Grid = None,
) -> list[Path]:
    """Write a result or a product as a table, or a result in JSOC's layout or as its settings.

    Parameters
    ----------
    result : path or xarray.Dataset
        What `invert`, `analyse`, `cycle`, `gradient` or `vary` returned or wrote, or a selection
        from it.
    path : path
        ``*.csv``, ``*.ecsv``, ``*.fits``, ``*.mrt`` or ``*.tex`` for a table, ``*.toml`` for the
        settings that repeat a result, or a folder for JSOC's layout.
    format : str, optional
        ``"csv"``, ``"ecsv"``, ``"fits"``, ``"mrt"``, ``"latex"``, ``"toml"`` or ``"jsoc"``. By
        default as the name says. LaTeX rounds each value by its error, and the other tables keep
        every digit.
    mesh : path, optional
        For JSOC's layout: a file of radii in solar radii, of which every fourth gets a row. By
        default the result's radii.
    overwrite : bool
        Replace an output that exists.
    progress : callable
        Called with the name of a stage, the items done and the items in all.
    variables : str or list of str, optional
        The values of a table, such as ``"shear,tachocline_*"``. Each brings its errors and its
        flags. By default the product's main ones.
    radii : str or list of float, optional
        Keep only these of the targets' radii, in solar radii.
    latitudes : str or list of float, optional
        Keep only these of their latitudes, in degrees.

    Returns
    -------
    list of pathlib.Path
        The files that were written.

    Raises
    ------
    InputError
        If an argument or a file cannot be used. The message names the cause.
    RunError
        If a disk fails.

    Examples
    --------
    >>> import r1r1
    >>> data = r1r1.synthesise(degrees=range(5, 200, 15))
    >>> sun = r1r1.invert(data, radii=[0.7, 0.9], latitudes=[0, 30])
    >>> [file.name for file in r1r1.export(sun, "sun.csv")]
    ['sun.csv']
    >>> (table,) = r1r1.export(r1r1.gradient(sun), "slope.csv", variables="domega_dr")
    >>> table.read_text().splitlines()[0]
    'r,latitude,domega_dr,domega_dr_sigma,domega_dr_localised,domega_dr_centred'
    """
    chosen = Choice(variables, radii, latitudes, mesh)
    return write_export(result, Path(path), format, chosen, overwrite, progress).paths


class Choice(NamedTuple):
    """What to export, as the arguments of `export` give it."""

    variables: str | Sequence[str] | None
    radii: Grid
    latitudes: Grid
    mesh: str | Path | None


def write_export(
    source: ResultLike,
    path: Path,
    format: str | None,
    chosen: Choice,
    overwrite: bool,
    progress: Progress,
) -> Exported:
    """Do what `export` does, and tell what was written."""
    format = _format_of(path, format, chosen)
    check_not_among(path, source, chosen.mesh)
    if format != "jsoc":
        check_output(path, overwrite)
    product = product_in(source)
    if product is not None and format in _OF_RESULTS_ONLY:
        raise InputError(
            f"{_OF_RESULTS_ONLY[format]} needs a result, and not its {kind_of(product)}. "
            "For a table, end the name in .csv, .ecsv, .fits, .mrt or .tex."
        )
    all_maps = product is None and chosen.variables is None and format in ("csv", "fits")
    if format in _TABLE_WRITERS and not all_maps:
        dataset = result_dataset(source) if product is None else product
        return _write_table(dataset, path, format, chosen, overwrite)

    if chosen.radii is None and chosen.latitudes is None:
        result = as_result(source)
    else:
        dataset = result_dataset(source)
        dims = list(map(str, dataset.dims))
        result = as_result(at_targets(dataset, chosen.radii, chosen.latitudes, dims))
    if format == "jsoc":
        return Exported(write_jsoc(result, path, chosen.mesh, overwrite, progress))
    with whole_or_nothing(path, overwrite) as draft:
        if format == "toml":
            beside = [Path(source).parent] if isinstance(source, str | Path) else []
            SettingsFile(result, path.parent, [Path(), *beside, path.parent]).write(draft)
        elif format == "csv":
            write_csv(result, draft)
        else:
            from r1r1core.exports.fits import write_fits

            write_fits(result, draft)
    return Exported([path])


def _format_of(path: Path, format: str | None, chosen: Choice) -> str:
    """Return the format, unless it is unknown or does not go with what was chosen."""
    format = format.lower() if format else _BY_SUFFIX.get(path.suffix.lower())
    if format is None or format not in _BY_SUFFIX.values():
        cause = f"unknown format {format!r}" if format else f"{path}: the name gives no format"
        raise InputError(
            f"{cause}. Choose csv, ecsv, fits, mrt, latex, toml or jsoc with --format."
        )
    if chosen.mesh is not None and format != "jsoc":
        raise InputError("a mesh goes with JSOC's layout only")
    if chosen.variables is not None and format in _OF_RESULTS_ONLY:
        raise InputError(f"a choice of variables goes with a table, not {_OF_RESULTS_ONLY[format]}")
    if chosen.latitudes is not None and format == "jsoc":
        raise InputError("JSOC's layout has latitudes of its own, so none can be chosen")
    if chosen.radii is not None and chosen.mesh is not None:
        raise InputError("give either radii or a mesh")
    return format


def _write_table(
    dataset: Dataset, path: Path, format: str, chosen: Choice, overwrite: bool
) -> Exported:
    quantities, dims = choose(dataset, chosen.variables, in_print=format == "latex")
    dataset = at_targets(dataset, chosen.radii, chosen.latitudes, dims)
    table = flat_table(dataset, quantities, dims)
    module, function = _TABLE_WRITERS[format]
    write = getattr(import_module(f"{__name__}.{module}"), function)
    with whole_or_nothing(path, overwrite) as draft:
        write(table, draft)
    return Exported([path], table, values_by_dimensions(dataset, without=table.columns))

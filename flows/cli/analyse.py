"""`r1r1 analyse`."""

from pathlib import Path
from typing import Annotated

import typer

from r1r1core.errors import InputError

from .common import Overwrite, ResultPath


def command(
    result: ResultPath,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT.nc", help="The analysis.")],
    covariance: Annotated[
        Path | None,
        typer.Option(metavar="FILE.nc", help="Also write the covariance between targets."),
    ] = None,
    radii: Annotated[
        str | None,
        typer.Option(metavar="GRID", help="Radii for the covariance.  [default: the result's]"),
    ] = None,
    latitudes: Annotated[
        str | None,
        typer.Option(metavar="GRID", help="Latitudes for the covariance.  [default: the result's]"),
    ] = None,
    time: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="One interval for the covariance.  [default: all]"),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Measure the shear layers, angular momentum and J₂, and a series' zonal flows and seasons."""
    from r1r1core.products import analysis
    from r1r1core.products.datasets import check_product_path, write_product
    from r1r1core.products.kernels import covariances
    from r1r1core.results.storage import read_result

    from ..analysis_summary import integral_rows, layer_rows, notes
    from ..terminal import print_table, progress_bars

    check_product_path(output, overwrite, result)
    if covariance is not None:
        check_product_path(covariance, overwrite, result, output)
    elif (radii, latitudes, time) != (None, None, None):
        raise InputError("--radii, --latitudes and --time go with --covariance FILE.nc")
    loaded, products = read_result(result), {}
    with progress_bars() as progress:
        if covariance is not None:
            products[covariance] = covariances.covariance(loaded, radii, latitudes, time, progress)
        products[output] = analysis.analyse(loaded, progress)
    for path, product in products.items():
        write_product(product, path, overwrite)
    for table in (layer_rows(products[output]), integral_rows(products[output])):
        if table:
            print_table(table[1:], table[0])
    written = [
        ("Analysis", str(output)),
        *([("Covariance", str(covariance))] if covariance else []),
    ]
    print_table([*notes(products[output], loaded.sampling), *written])

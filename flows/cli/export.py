"""`r1r1 export`."""

from pathlib import Path
from typing import Annotated

import typer

from .common import Overwrite, ResultPath


def command(
    result: ResultPath,
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="OUT", help="*.csv, *.fits, or a folder for JSOC's layout."
        ),
    ],
    format: Annotated[
        str | None, typer.Option(metavar="csv|fits|jsoc", help="The format, whatever the name.")
    ] = None,
    mesh: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="JSOC's mesh, to use in place of the result's radii."),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write a result as CSV, as FITS or in JSOC's text layout.

    JSOC's layout has fixed latitudes, so the data are inverted again at those.
    """
    from r1r1core.exports import export

    from ..terminal import print_table, progress_bars

    with progress_bars() as progress:
        paths = export(result, output, format, mesh=mesh, overwrite=overwrite, progress=progress)
    lines = [("Export", str(output))]
    if len(paths) > 1:
        *matrices, radii = (path.name for path in paths)
        more = f" and {len(matrices) - 2} more" if len(matrices) > 2 else ""
        lines += [
            ("Matrices", f"{matrices[0]}, {matrices[1]}{more}"),
            ("Rows", f"every fourth radius of {radii}"),
            (
                "Columns",
                "latitudes 90°, 88.125°, … 0°, inverted anew; unlocalised ones are not marked",
            ),
        ]
    print_table(lines)

"""`r1r1 convert`."""

import warnings
from pathlib import Path
from typing import Annotated

import typer

from flows.cli.common import Overwrite, SplittingFile
from flows.options.data import DataOptions
from r1r1core.errors import DataWarning
from r1r1core.outputs import check_output, whole_or_nothing


def command(
    file: SplittingFile,
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT",
            help="*.2d, *.csv, *.tsv, or any other name for a table. Add .gz to compress it.",
        ),
    ],
    data: DataOptions,
    format: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="table, csv, tsv, 2d or jsoc.  [default: by suffix]"),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write splittings as SOLApack's .2d or as a table, sidereal and in nHz."""
    from r1r1core.splittings import write_splittings

    check_output(output, overwrite)
    (splittings,) = data.read([file])
    if splittings.correlations is not None:
        message = "the covariance is not written. Give --covariance again with the new file."
        warnings.warn(message, DataWarning, stacklevel=1)
    with whole_or_nothing(output, overwrite) as draft:
        write_splittings(splittings, draft, format)
    multiplets = len(splittings.multiplet_starts)
    print(f"Wrote {len(splittings):,} data of {multiplets:,} multiplets to {output}")
    for reason, count in splittings.left_out.items():
        print(f"Left out, {reason}: {count:,}")

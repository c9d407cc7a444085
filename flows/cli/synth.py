"""`r1r1 synth`."""

from pathlib import Path
from typing import Annotated

import typer

from ..options.degrees import EXAMPLE, parse_degrees
from ..options.sun import SunOptions
from .common import Overwrite, ProfileMesh


def command(
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="FILE", help="A table, or *.2d for SOLApack."),
    ],
    sun: SunOptions,
    profile: Annotated[
        str,
        typer.Option(
            metavar="NAME|FILE",
            help="solar, rigid, paper, a file of Ω(r, latitude), or FILE.py:FUNCTION.",
        ),
    ] = "solar",
    mesh: ProfileMesh = None,
    mode_set: Annotated[
        str | None,
        typer.Option(
            metavar="hmi|paper",
            help="a-coefficients as from HMI, or the paper's m-splittings.  [default: hmi]",
        ),
    ] = None,
    degrees: Annotated[
        str | None,
        typer.Option(metavar="LIST", help=f"Other degrees for it, such as {EXAMPLE}."),
    ] = None,
    like: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take the modes and errors of this file.")
    ] = None,
    noise: Annotated[bool, typer.Option(help="Add Gaussian noise of the stated errors.")] = True,
    seed: Annotated[int, typer.Option(help="Seed of the noise.")] = 0,
    time: Annotated[
        str | None, typer.Option(metavar="DATE", help="Start of the interval, for a series.")
    ] = None,
    duration: Annotated[str | None, typer.Option(metavar="DAYS", help="Its length.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write the splittings of a chosen rotation profile."""
    from r1r1core.files.outputs import whole_or_nothing
    from r1r1core.profiles import as_profile
    from r1r1core.splittings import as_splittings, write_splittings
    from r1r1core.splittings.checks.basis import describe_basis
    from r1r1core.synthetic import synthesise

    from ..terminal import print_table, progress_bars

    with whole_or_nothing(output, overwrite) as draft, progress_bars() as progress:
        model = sun.load_model()
        splittings = synthesise(
            as_profile(profile, mesh),
            mode_set=mode_set,
            degrees=None if degrees is None else parse_degrees(degrees),
            like=like,
            noise=noise,
            seed=seed,
            model=model,
            eigenfunctions=sun.load_modes(model),
            progress=progress,
        )
        write_splittings(as_splittings(splittings, time=time, duration=duration), draft)
    held = f"{len(splittings):,} data in {len(splittings.multiplet_starts):,} multiplets"
    print_table([("Splittings", str(output)), ("Holds", held), *describe_basis([splittings])])

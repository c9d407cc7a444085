"""The options that say where the flows run and keep their work."""

from dataclasses import dataclass
from typing import Annotated

import typer

from r1r1core.errors import InputError

from .durations import parse_seconds


@dataclass(frozen=True)
class ClusterOptions:
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Use this Dask scheduler instead of starting one."),
    ] = None
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="Dask workers to start.  [default: one a core, up to 8]"),
    ] = None
    work: Annotated[
        str | None,
        typer.Option(
            metavar="STORE",
            help="A folder or URL for the work stores, which every worker must reach.  "
            "[default: in the cache folder]",
        ),
    ] = None
    keep_work: Annotated[
        bool, typer.Option("--keep-work", help="Keep the work stores of finished inversions.")
    ] = False
    batch: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="The most intervals in work at once.  [default: what the workers can hold]",
        ),
    ] = None
    wait_for_workers: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="Give up once the cluster has had no worker for this long, such as 90s or 2h.  "
            "[default: 30s]",
        ),
    ] = None

    def __post_init__(self) -> None:
        if self.wait_for_workers is not None:
            parse_seconds("--wait-for-workers", self.wait_for_workers)
        if self.batch is not None and self.batch < 1:
            raise InputError(f"--batch must be at least 1, not {self.batch}")
        if self.workers is not None and self.workers < 1:
            raise InputError(f"--workers must be at least 1, not {self.workers}")
        if self.workers is not None and self.scheduler:
            raise InputError("give --workers or --scheduler: a running cluster has its own workers")

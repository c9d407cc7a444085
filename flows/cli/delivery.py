"""Handing a result to the user: the store, its picture and a summary."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from flows.cli.painter import painter
from flows.cli.terminal import print_table
from r1r1core.outputs import check_output, whole_or_nothing

if TYPE_CHECKING:
    from r1r1core.results.result import Result


@contextmanager
def delivery(output: Path, overwrite: bool, picture: bool) -> Iterator[Callable[["Result"], None]]:
    """Check the outputs now, and yield the function that writes them."""
    with painter() if picture else nullcontext() as paint:
        from flows.summary import facts, rejected_rows, sample_table
        from r1r1core.plots.overview import overview_of
        from r1r1core.results.storage import check_result_path, write_result

        check_result_path(output, overwrite)
        picture_path = output.with_suffix(".png")
        if paint:
            check_output(picture_path, overwrite=True)

        def deliver(result: "Result") -> None:
            painted = paint and paint(overview_of(result))
            write_result(result, output, overwrite)
            written = [("Result", str(output))]
            if painted:
                with whole_or_nothing(picture_path) as draft:
                    draft.write_bytes(painted())
                written.append(("Picture", str(picture_path)))
            for table in (sample_table(result), rejected_rows(result)):
                if table:
                    print_table(table[1:], table[0])
            print_table([*facts(result), *written])

        yield deliver

"""Handing a result to the user: the store, its picture and a summary."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from flows.cli.terminal import print_table
from flows.summary import facts, rejected_rows, sample_table
from r1r1core.outputs import check_output, whole_or_nothing
from r1r1core.results.result import Result
from r1r1core.results.storage import check_result_path, write_result


@contextmanager
def delivery(output: Path, overwrite: bool, picture: bool) -> Iterator[Callable[[Result], None]]:
    """Check the outputs now, and yield the function that writes them."""
    check_result_path(output, overwrite)
    picture_path = output.with_suffix(".png")
    if picture:
        check_output(picture_path, overwrite=True)

    def deliver(result: Result) -> None:
        write_result(result, output, overwrite)
        written = [("Result", str(output))]
        if picture:
            from r1r1core.plots.overview import overview_figure, overview_of

            with whole_or_nothing(picture_path) as draft:
                overview_figure(overview_of(result)).savefig(draft)
            written.append(("Picture", str(picture_path)))
        header, *rows = sample_table(result)
        print_table(rows, header)
        if rejected := rejected_rows(result):
            print_table(rejected[1:], rejected[0])
        print_table([*facts(result), *written])

    yield deliver

"""The start of a product that describes one target."""

from r1r1core.products.layout import FORMAT_VERSION
from r1r1core.results.layout import describe
from r1r1core.results.result import Interval, Result
from r1r1core.results.table import Table
from r1r1core.sola.problem import Problem


def target_table(kind: str, problem: Problem, r: float, latitude: float) -> Table:
    """Return a table with the target's place, and the settings and inputs of its inversion."""
    attrs = describe(Result(problem.settings, problem.model, (Interval(problem.splittings, {}),)))
    del attrs["data_options"], attrs["eigenfunctions"]  # a problem knows neither
    table = Table(attrs=attrs | {"format": f"r1r1 {kind}", "format_version": FORMAT_VERSION})
    table.add("target_r", (), float(r), "R_sun", "radius of the target")
    table.add("target_latitude", (), float(latitude), "degree", "latitude of the target")
    return table

"""One interval, prepared by a worker and kept in the work store.

    prepared/<interval>                  the `Prepared` record, written last
    prepared/<interval>-<mark>.<part>    what each later stage needs, and no more

The mark is a checksum of the numbers. Preparations that differ, if only in the sign of a basis
function, thus never mix their parts or their cubes.
"""

from contextlib import suppress
from typing import NamedTuple

from r1r1core.arrays import FloatArray
from r1r1core.files.blobs import checksum_of_arrays
from r1r1core.sola.degrees import Shapes
from r1r1core.sola.outliers import Screening
from r1r1core.sola.steps import Steps
from r1r1core.splittings import Splittings

from ..locations import Location
from .files import DamagedWork, load, save

_TARGET_RUN = 4_000_000  # numbers in one part


class Prepared(NamedTuple):
    """What the driver and the other workers need to know of a prepared interval."""

    number: int  # its place in the job
    mark: int
    shapes: Shapes
    radial_size: int
    largest_block: int  # targets
    run_length: int  # targets in each part of them
    runs: int
    resident_bytes: int  # what a worker holds for it through the latitudinal stage
    derived_key: str | None  # if its kernels are to be kept
    screened: tuple[Splittings, Screening] | None  # where outliers were looked for
    width_scale: FloatArray | None

    def part(self, store: Location, name: str) -> Location:
        return store / f"prepared/{self.number}-{self.mark:08x}.{name}"

    def for_workers(self) -> tuple[object, ...]:
        """Return the fields without the data, as a plain tuple that a blob can hold."""
        return tuple(self._replace(screened=None, width_scale=None))


def save_prepared(
    store: Location, number: int, steps: Steps, screening: Screening | None, derived_key: str | None
) -> Prepared:
    """Write the parts of an interval, and then its record."""
    problem, targets = steps.problem, steps.problem.shape[0] * steps.problem.shape[1]
    run_length = max(1, _TARGET_RUN // (2 * problem.size + len(problem.kernels.r)))
    starts = range(0, targets, run_length)
    mark = checksum_of_arrays((problem.kernels, problem.width_scale, steps.radial))
    prepared = Prepared(
        number,
        mark,
        steps.latitudinal.shapes,
        steps.radial.size,
        steps.largest_block,
        run_length,
        len(starts),
        resident_bytes=0,
        derived_key=derived_key,
        screened=None if screening is None else (problem.splittings, screening),
        width_scale=problem.width_scale,
    )
    resident = save(prepared.part(store, "latitudinal"), steps.latitudinal)
    for run, start in enumerate(starts):
        some = steps.grid_targets(slice(start, start + run_length))
        resident += save(prepared.part(store, f"targets{run}"), some)
    save(prepared.part(store, "radial"), steps.radial)
    save(prepared.part(store, "reduction"), steps)
    prepared = prepared._replace(resident_bytes=resident)
    save(store / f"prepared/{number}", tuple(prepared))
    return prepared


def prepared_before(store: Location, number: int) -> Prepared | None:
    """Return the record of an interval whose parts are all sound."""
    with suppress(DamagedWork):
        prepared = Prepared(*load(store / f"prepared/{number}"))
        targets = (f"targets{run}" for run in range(prepared.runs))
        for name in ("latitudinal", "radial", "reduction", *targets):
            load(prepared.part(store, name))
        return prepared
    return None

"""`r1r1 combine`."""

from r1r1core.files.outputs import check_output

from ..options.data import DataOptions
from ..terminal import print_table
from .common import Overwrite, SplittingFiles, SplittingFormat, SplittingOutput


def command(
    files: SplittingFiles,
    output: SplittingOutput,
    data: DataOptions,
    format: SplittingFormat = None,
    overwrite: Overwrite = False,
) -> None:
    """Average several sets of splittings into one, with weights 1/σ².

    The errors allow for intervals that overlap.
    """
    from r1r1core.products.datasets import check_not_among
    from r1r1core.splittings.averaging import combine
    from r1r1core.splittings.checks.basis import describe_basis
    from r1r1core.splittings.folders import with_folders_opened
    from r1r1core.splittings.sampling import Sampling

    from .convert import write_data

    check_output(output, overwrite)
    paths, _ = with_folders_opened(files, [*(data.covariance or ()), str(output)])
    check_not_among(output, *paths)
    mean = combine(sets := data.read(paths))
    write_data(mean, output, format, overwrite)
    scatter = "unknown, since no datum is in two sets"
    if (freedom := mean.degrees_of_freedom) > 1e-6:
        total = f"χ² = {mean.chi2:,.0f} for {freedom:,.0f} degrees of freedom"
        scatter = f"{total}, or {mean.chi2 / freedom:.2f} each. The errors are not scaled by it."
    held = f"{len(mean):,} data in {len(mean.multiplet_starts):,} multiplets"
    lines = [("Combined", f"{len(sets)} sets, into {held}"), *describe_basis(sets)]
    lines.append(("Scatter", scatter))
    print_table([*lines, *Sampling.of(sets).describe(), ("Splittings", str(output))])

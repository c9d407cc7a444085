"""`r1r1 compare`."""

from pathlib import Path
from typing import TYPE_CHECKING

from ..options.groups import required
from ..terminal import print_table, progress_bars
from .common import NoPicture, Overwrite, ProfileMesh, ResultPath

if TYPE_CHECKING:
    import xarray as xr

_MOSTLY_INSIDE = 0.05  # the share of a kernel that may lie outside the profile's domain


def command(
    result: ResultPath,
    profile: str = required(
        "NAME|FILE", "A result, a file of Ω(r, latitude), FILE.py:FUNCTION, solar, rigid or paper."
    ),
    output: Path = required("OUT.nc", "The comparison."),
    mesh: ProfileMesh = None,
    overwrite: Overwrite = False,
    no_picture: NoPicture = False,
) -> None:
    """Compare a result with another, or with a rotation profile put through its kernels.

    The profile is also tested against the data. A picture of the difference is written beside.
    """
    from r1r1core.files.netcdf import write_netcdf
    from r1r1core.products.datasets import check_product_path

    from ..pictures import picture_at, place_beside

    check_product_path(output, overwrite, result, profile)
    place = None if no_picture else place_beside(output, overwrite, result, profile)
    with picture_at(place) as picture:
        from r1r1core.plots.differences import difference_png, difference_view
        from r1r1core.products.comparison import compare

        with progress_bars() as progress:
            comparison = compare(result, profile, mesh, progress)
        picture.draw(difference_png, difference_view(comparison))
        write_netcdf(comparison, output, overwrite)
        print_table([*_facts(comparison), ("Comparison", str(output)), *picture.write()])


def _facts(comparison: "xr.Dataset") -> list[tuple[str, str]]:
    chi2, count = comparison["chi2"].sum().item(), comparison.sizes["datum"]
    fit = f"χ² = {chi2:,.1f} for {count:,} data, {chi2 / count:,.3f} per datum"
    if comparison["outside_share"].any():
        fit += ", with the profile's edge held beyond its domain"
    name = comparison.attrs["profile_name"]
    trusted = comparison["localised"] & comparison["centred"]
    inside = trusted & (abs(comparison["outside_share"]) <= _MOSTLY_INSIDE)
    through_kernels = _sizes(
        comparison, "difference", inside, "centred, localised targets inside the profile's domain"
    )
    read = comparison.attrs["profile_read_as"]
    if "map_difference" not in comparison:
        return [
            ("Profile", name),
            *([("Read as", read)] if read else []),
            ("Splittings", fit),
            ("Maps", through_kernels),
        ]
    both = trusted & comparison["other_localised"] & comparison["other_centred"]
    return [
        ("Other result", f"{name}: {comparison.attrs['other_method']}"),
        (
            "Maps",
            _sizes(comparison, "map_difference", both, "targets centred and localised in both"),
        ),
        ("Through these kernels", through_kernels),
        ("As a profile", fit),
        ("Read as", f"{read}. A coarse grid adds to the two lines above."),
    ]


def _sizes(comparison: "xr.Dataset", name: str, fair: "xr.DataArray", which: str) -> str:
    """Say how large a difference is at the `fair` targets, which the words `which` describe."""
    if not fair.any():
        return f"there are no {which}"
    difference = comparison[name].where(fair)
    rms = (difference**2).mean().item() ** 0.5
    in_sigma = ((difference / comparison["sigma"]) ** 2).mean().item() ** 0.5
    return f"differ by {rms:.2f} nHz rms, or {in_sigma:.1f} σ, at {fair.sum().item():,} {which}"

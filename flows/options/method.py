"""The options that choose the method and the targets."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

import typer

from r1r1core.methods.catalogue import DEFAULT_METHOD, METHODS, methods_tuned_by, settings_for
from r1r1core.sola.settings import Settings


@dataclass(frozen=True)
class MethodOptions:
    method: Annotated[
        str, typer.Option(metavar="|".join(METHODS), help="How the coefficients are chosen.")
    ] = DEFAULT_METHOD
    alpha_r: Annotated[
        float, typer.Option(help="Radial width of the targets. Smaller is sharper and noisier.")
    ] = Settings.alpha_r
    alpha_theta: Annotated[
        float, typer.Option(help="Their horizontal width, as a multiple of the radial one.")
    ] = Settings.alpha_theta
    mu0: Annotated[
        float, typer.Option(help="Weight of the errors against the kernels' misfit.")
    ] = Settings.mu0
    max_error: Annotated[
        float | None,
        typer.Option(metavar="NHZ", help="Find the sharpest kernel whose error is at most this."),
    ] = None
    reject: Annotated[
        float | None,
        typer.Option(
            metavar="SIGMAS", help="Leave out data this far from the best-fitting rotation."
        ),
    ] = None
    mu_r: Annotated[
        float,
        typer.Option(help=f"For {methods_tuned_by('mu_r')}: weight of the roughness in radius."),
    ] = Settings.mu_r
    mu_theta: Annotated[
        float,
        typer.Option(help=f"For {methods_tuned_by('mu_theta')}: its weight in latitude."),
    ] = Settings.mu_theta

    def settings(self, radii: Any = None, latitudes: Any = None) -> Settings:
        return settings_for(**asdict(self), radii=radii, latitudes=latitudes)


@dataclass(frozen=True)
class GridOptions:
    radii: Annotated[
        str | None,
        typer.Option(
            metavar="GRID",
            help="Target radii: 0.5,0.7 or start:stop:count.  [default: 41 from 0 to 0.995]",
        ),
    ] = None
    latitudes: Annotated[
        str | None,
        typer.Option(metavar="GRID", help="Target latitudes in degrees.  [default: 0:90:25]"),
    ] = None

"""The options that choose the solar model and its modes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from .groups import option

if TYPE_CHECKING:
    from r1r1core.sun import Modes, SolarModel


@dataclass(frozen=True)
class SunOptions:
    model: str | None = option(
        "FILE", "An FGONG, amdl, GYRE or GSM model.  [default: the built-in Sun]"
    )
    gravitational_constant: float | None = option(
        "G", "G of that model, in cgs units.  [default: stated or inferred]"
    )
    eigenfunctions: list[str] | None = option(
        "PATH",
        "Take the modes from an amde file, a GYRE mode file or a folder of them, "
        "instead of solving for them. May be repeated.",
    )

    def load_model(self) -> "SolarModel":
        from r1r1core.sun import load_model

        return load_model(self.model, self.gravitational_constant)

    def load_modes(self, model: "SolarModel") -> "Modes | None":
        """Return the modes of --eigenfunctions, or None where they are to be solved."""
        if not self.eigenfunctions:
            return None
        from r1r1core.sun.mode_files.reading import read_eigenfunctions

        return read_eigenfunctions(self.eigenfunctions, model)

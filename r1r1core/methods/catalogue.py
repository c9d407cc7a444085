"""The methods that users can choose, by name."""

from typing import Any

from r1r1core.errors import InputError
from r1r1core.inverse_problem.settings import DefaultName, Method, Settings

DEFAULT_METHOD = DefaultName("r1r1")
RLS = Method(
    "rls",
    "r1r1core.methods.rls:LeastSquares",
    parameters=("mu_r", "mu_theta"),
    tradeoff="r1r1core.methods.rls:vary_weights",
    aims_at_targets=False,
    misfit_meaning=(
        "squared distance of the kernel from a point, both blurred, over the point's norm"
    ),
    remark=(
        "Least squares aims at no shape: the dashed targets are SOLA's, for scale, and the misfit "
        "compares the kernel with a point."
    ),
)
METHODS = {
    method.name: method
    for method in (
        Method("r1r1", "r1r1core.methods.two_step.steps:R1R1"),
        Method("paper", "r1r1core.methods.two_step.steps:Paper"),
        Method("sekii", "r1r1core.methods.two_step.steps:Sekii"),
        Method("full2d", "r1r1core.methods.full2d:Full2D"),
        RLS,
    )
}


def method_named(name: str) -> Method:
    """Return a method of the catalogue. Users and stored files can reach no other."""
    if name not in tuple(METHODS):
        raise InputError(f"unknown method {name!r}. Choose from {', '.join(METHODS)}.")
    return METHODS[name]


def methods_tuned_by(parameter: str) -> str:
    """Return the names of the methods that have a parameter, for a message."""
    return " or ".join(name for name, one in METHODS.items() if parameter in one.parameters)


def settings_for(method: str = DEFAULT_METHOD, **choices: Any) -> Settings:
    """Return the settings of a named method, and refuse parameters that would do nothing."""
    settings = Settings(method_named(method), **choices)
    idle = settings.method.idle_parameters
    if changed := [name for name in idle if getattr(settings, name) != getattr(Settings, name)]:
        owner = methods_tuned_by(changed[0])
        names = " and ".join(name for name in idle if methods_tuned_by(name) == owner)
        raise InputError(f"{names} belong to the method {owner}, not to {method}")
    return settings

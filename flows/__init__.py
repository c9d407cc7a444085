"""The Sun's internal rotation from the frequency splittings of its oscillations.

This folder is installed as `r1r1`. It runs the science of `r1r1core`, whose names it offers too.
"""

from typing import Any

import lazy_loader

import r1r1core

if __name__ == "flows":  # as it is in a checkout
    import r1r1.old_name

    r1r1.old_name.answer_to_flows()
else:
    _own, _, _own_names = lazy_loader.attach(__name__, ["cli"], {"pipelines": ["reprocess", "run"]})
    __all__ = sorted({*r1r1core.__all__, *_own_names})

    def __getattr__(name: str) -> Any:
        return getattr(r1r1core, name) if name in r1r1core.__all__ else _own(name)

    def __dir__() -> list[str]:
        return __all__

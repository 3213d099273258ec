"""Schedule tasks on parallel machines with setup resources.

    import cpmodel
    result = cpmodel.solve(cpmodel.read("mine.json"), time_limit=10)

The public API is what `__init__.pyi` lists. Names load on first use, so that importing this is quick.
"""

import re
from importlib import import_module
from pathlib import Path

from cpmodel.support.notebook import ShownInNotebooks
from cpmodel.support.shadowing import refuse_shadowed_packages

_STUB = Path(__file__).with_suffix(".pyi").read_text("utf-8")
_HOMES = {name: module for module, name in re.findall(r"^from (\S+) import (\w+)", _STUB, re.MULTILINE)}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'cpmodel' has no attribute {name!r}")
    return globals().setdefault(name, getattr(import_module(_HOMES[name]), name))


def __dir__() -> list[str]:
    return __all__


def _draw(item: object) -> str | None:
    from cpmodel.support.extras import has_extra

    if not has_extra("charts"):
        return None
    from cpmodel.report.page import notebook_html

    return notebook_html(item)


refuse_shadowed_packages()
ShownInNotebooks.draw = _draw

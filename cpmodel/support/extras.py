"""The optional dependencies, and the error that says how to get one."""

from importlib.util import find_spec

from instances.errors import InputError

_MODULES = {"charts": ("altair", "jinja2", "vl_convert"), "cluster": ("distributed",)}


def has_extra(extra: str) -> bool:
    """Whether it is installed. Nothing is loaded."""
    return all(map(find_spec, _MODULES[extra]))


def require_extra(extra: str, purpose: str, place: str = "", file: str = "") -> None:
    """Refuse what needs an extra that is not installed."""
    if not has_extra(extra):
        remedy = f'Run pip install ".[{extra}]" in a clone of cpmodel'
        raise InputError(f"{purpose} needs the extra {extra!r}, which is not installed", remedy, place, file)

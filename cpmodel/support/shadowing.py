"""A clear error where a user's own module hides one of our two other top-level packages."""

from importlib.util import find_spec
from pathlib import Path


def refuse_shadowed_packages() -> None:
    """A folder of data is no danger, since Python prefers a package to a folder without `__init__.py`."""
    root = Path(__file__).resolve().parents[2]
    for name in ("instances", "heuristics"):
        spec = find_spec(name)
        if spec is None or spec.origin is None or Path(spec.origin).resolve().parent != root / name:
            where = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
            raise ImportError(
                f"{where or 'Another module'} shadows cpmodel's own package {name!r}. "
                "Rename it, or run Python from another folder."
            )

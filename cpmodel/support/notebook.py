"""How results are shown in a notebook, without knowing the page that shows them."""

from collections.abc import Callable
from typing import ClassVar


class ShownInNotebooks:
    __slots__ = ()
    draw: ClassVar[Callable[[object], str | None]]
    """Set by the package's `__init__`, which stands above both the results and the page."""

    def _repr_html_(self) -> str | None:
        return type(self).draw(self)

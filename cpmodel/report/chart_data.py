"""The types of a chart and its data, for code that must load without the extra `charts`."""

from collections.abc import Mapping, Sequence
from typing import Any

Rows = Sequence[Mapping[str, Any]]
Spec = dict[str, Any]
"""A whole Vega-Lite chart."""

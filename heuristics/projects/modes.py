"""Changing a child's modes, within the stocks."""

from heuristics.projects.state import Brood, Project
from heuristics.runtime.compiling import inlined
from heuristics.runtime.randomness import below, exponential

_TRIES = 30
"""To find one change at random."""
_TEMPERATURE = 0.5
"""In spreads, on what a mode adds in size."""
_REPAIRS, _COMPARED = 10, 16


@inlined
def vary_modes(project: Project, brood: Brood, changes: int) -> bool:
    """Change some at random, and then those that relieve short stocks most cheaply. Whether all now fit."""
    modes, random = brood.mode[-1], brood.random
    for stock in range(len(project.stock)):
        left = project.stock[stock]
        for task in range(len(modes)):
            left -= project.draw[modes[task], stock]
        brood.left[stock] = left
    for _ in range(changes if len(project.choices) else 0):
        for _ in range(_TRIES):
            new, old = _any_change(project, brood)
            allowed = _TEMPERATURE * project.spread * exponential(random)
            if new != old and project.size[new] - project.size[old] <= allowed:
                _change(project, brood, new)
                break
    for _ in range(_REPAIRS if len(project.choices) else 0):
        shortage, best, lowest = _shortage(project, brood, 0, 0), -1, 1e300
        if not shortage:
            return True
        for _ in range(_COMPARED):
            new, old = _any_change(project, brood)
            relief = shortage - _shortage(project, brood, new, old)
            if relief > 0 and (project.size[new] - project.size[old]) / relief < lowest:
                best, lowest = new, (project.size[new] - project.size[old]) / relief
        if best >= 0:
            _change(project, brood, best)
    return not _shortage(project, brood, 0, 0)


@inlined
def _any_change(project: Project, brood: Brood) -> tuple[int, int]:
    new = project.choices[below(brood.random, len(project.choices))]
    return new, brood.mode[-1, project.task[new]]


@inlined
def _shortage(project: Project, brood: Brood, new: int, old: int) -> float:
    """With one mode in place of another, in shares of each stock."""
    shortage = 0.0
    for stock in range(len(project.stock)):
        lacking = project.draw[new, stock] - project.draw[old, stock] - brood.left[stock]
        shortage += max(lacking, 0) / max(project.stock[stock], 1)
    return shortage


@inlined
def _change(project: Project, brood: Brood, new: int) -> None:
    task = project.task[new]
    for stock in range(len(project.stock)):
        brood.left[stock] += project.draw[brood.mode[-1, task], stock] - project.draw[new, stock]
    brood.mode[-1, task] = new

"""HiGHS in a helper process. In OR-Tools it takes no callback and no interrupt, so it must be killed.

It appends each better solution to a file, which is how its progress is followed.
"""

import pickle
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from cpmodel.formulations.math_opt import call_solver
from heuristics.runtime.processes import Helper, outlast
from instances.errors import SolverError

Solution = dict[int, float]
"""The variables that are not 0."""


class Highs:
    """A helper that has loaded the solver, and waits for one model."""

    def __init__(self, folder: Path, process: Helper) -> None:
        self._folder, self._process = folder, process

    def solve(
        self,
        model: Any,
        parameters: Any,
        extras: Any,
        offer: Callable[[Solution], None],
        give_up: Callable[[], bool],
    ) -> Any:
        """MathOpt's result, or None if `give_up` said to stop first."""
        folder, process = self._folder, self._process
        parameters.highs.bool_options["mip_improving_solution_save"] = True
        parameters.highs.bool_options["mip_improving_solution_report_sparse"] = True
        parameters.highs.string_options["mip_improving_solution_file"] = str(folder / "solutions")
        (folder / "request").write_bytes(pickle.dumps((time.time(), model, parameters, extras)))
        with (folder / "solutions").open("w+") as file:
            solutions = _solutions(file)

            def look() -> bool:
                while (solution := next(solutions)) is not None:
                    offer(solution)
                return give_up()

            assert process.stdin is not None
            process.stdin.close()  # The signal to start.
            if not outlast([process], look):
                return None
        if process.returncode:
            raise SolverError(f"highs crashed ({process.cause_of_death()})")
        result = pickle.loads((folder / "result").read_bytes())
        if isinstance(result, SolverError):
            raise result
        return result


@contextmanager
def loaded_highs(give_up: Callable[[], bool]) -> Iterator[Highs]:
    """Starts the helper, and waits until it is ready."""
    with tempfile.TemporaryDirectory(prefix="cpmodel-") as name, Helper(__name__, name) as process:
        outlast([process], lambda: Path(name, "ready").exists() or give_up())
        yield Highs(Path(name), process)


def main(name: str) -> None:
    """The helper's side."""
    Path(name, "ready").touch()
    sys.stdin.read()
    asked, model, parameters, extras = pickle.loads(Path(name, "request").read_bytes())
    if parameters.HasField("time_limit"):
        left = parameters.time_limit.ToMicroseconds() - round(1e6 * (time.time() - asked))
        parameters.time_limit.FromMicroseconds(max(left, 1))
    try:
        result = call_solver(model, "highs", parameters, extras)
    except SolverError as error:
        result = error
    Path(name, "result").write_bytes(pickle.dumps(result))


def _solutions(file: TextIO) -> Iterator[Solution | None]:
    """Each solution once all of it is written, and None whenever there is no more yet.

    A solution is a line `# Columns -N`, and then N lines that end in a value and its variable.
    """
    line, missing = "", 0
    solution: Solution = {}
    while True:
        line += file.readline()
        if not line.endswith("\n"):
            yield None
            continue
        words, line = line.split(), ""
        if words[:2] == ["#", "Columns"]:
            solution, missing = {}, -int(words[2])
        elif missing > 0:
            solution[int(words[-1])], missing = float(words[-2]), missing - 1
            if not missing:
                yield solution

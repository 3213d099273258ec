"""The field's files: PSPLIB and MMLIB projects, and UPMR machine problems. All minimise makespan."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

from instances.errors import InputError, quote
from instances.limits import check_counts
from instances.model import Instance, Mode, Resource, Task

_UPMR_START = re.compile(r"\s*\d+\s+\d+\s+\d+\s+\d+\s")


def is_project(text: str) -> bool:
    """Whether the text is a PSPLIB or MMLIB file."""
    return "PRECEDENCE RELATIONS" in text


def is_upmr(text: str) -> bool:
    """Whether the text is a UPMR file."""
    return bool(_UPMR_START.match(text))


def parse_project(text: str, name: str) -> Instance:
    """Tasks are named by their job numbers. Jobs of no duration are left out, and their precedence kept."""
    import networkx as nx
    import psplib

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "project")
        path.write_text(text, "ascii", errors="replace")  # psplib reads only paths, in the locale's encoding.
        try:
            project = psplib.parse_psplib(path)
        except (ValueError, IndexError) as error:
            problem = f"this PSPLIB file is incomplete or damaged ({quote(error)})"
            raise InputError(problem, "Compare its sections with a published file") from None

    renewables = sum(resource.renewable for resource in project.resources)
    resources = [
        Resource(f"R{number}", "parallel", resource.capacity)
        if resource.renewable
        else Resource(f"N{number - renewables}", "consumable", resource.capacity)
        for number, resource in enumerate(project.resources, 1)
    ]
    jobs = dict(enumerate(project.activities, 1))
    graph = nx.DiGraph((job, later + 1) for job, activity in jobs.items() for later in activity.successors)
    graph.add_nodes_from(jobs)
    if strangers := graph.nodes - jobs.keys():
        raise InputError(
            f"there is no job {min(strangers)}", "Correct the successors", "PRECEDENCE RELATIONS"
        )
    if not nx.is_directed_acyclic_graph(graph):
        cycle = ", ".join(str(arc[0]) for arc in nx.find_cycle(graph))
        raise InputError(
            f"jobs {cycle} wait for each other", "Correct the successors", "PRECEDENCE RELATIONS"
        )
    for job, activity in list(jobs.items()):
        if activity.modes and not any(mode.duration or any(mode.demands) for mode in activity.modes):
            graph.add_edges_from(
                [(earlier, later) for earlier in graph.pred[job] for later in graph.succ[job]]
            )
            graph.remove_node(job)
            del jobs[job]

    tasks = []
    names = [resource.name for resource in resources]
    for job, activity in jobs.items():
        try:
            modes = [
                Mode(
                    mode.duration,
                    {key: amount for key, amount in zip(names, mode.demands, strict=True) if amount},
                )
                for mode in activity.modes
            ]
            tasks.append(Task(str(job), modes, after=[str(earlier) for earlier in sorted(graph.pred[job])]))
        except InputError as error:
            raise error.within(f"job {job}") from None
    return Instance(name=name, objective="makespan", resources=resources, tasks=tasks)


def parse_upmr(text: str, name: str) -> Instance:
    """Jobs `J1`, ... on machines `M0`, ..., each a resource of capacity 1, and the resources they share."""
    words = _Words(text)
    jobs, machines = words.number("the number of jobs"), words.number("the number of machines", least=1)
    check_counts(jobs, jobs * machines, machines)
    words.number("the number of stages")
    words.number("the number of machines")

    def table(what: str) -> list[dict[int, int]]:
        rows = []
        for job in range(1, jobs + 1):
            row = {words.number("a machine"): words.number(f"a {what} of job {job}") for _ in range(machines)}
            if row.keys() != set(range(machines)):
                raise words.error(f"job {job} does not list machines 0 to {machines - 1} once each")
            rows.append(row)
        return rows

    durations = table("duration")
    if words.word("the word 'Resources'") != "Resources":
        raise words.error("the word 'Resources' should follow the durations")
    shared = []
    for _ in range(words.number("the number of resources")):
        resource = Resource(words.word("a resource's name"), "parallel", words.number("a capacity"))
        shared.append((resource, table("demand")))
    words.finish()

    tasks = []
    for job, row in enumerate(durations):
        try:
            modes = [
                Mode(row[m], {f"M{m}": 1} | {r.name: demands[job][m] for r, demands in shared}, name=f"M{m}")
                for m in range(machines)
            ]
        except InputError as error:
            raise error.within(f"job {job + 1}") from None
        tasks.append(Task(f"J{job + 1}", modes))
    resources = [Resource(f"M{machine}", "parallel", 1) for machine in range(machines if jobs else 0)]
    return Instance(
        name=name, objective="makespan", resources=resources + [r for r, _ in shared], tasks=tasks
    )


class _Words:
    """The words of a UPMR file, one at a time, with errors that name the line."""

    def __init__(self, text: str) -> None:
        lines = enumerate(text.splitlines(), 1)
        self._words: Iterator[tuple[int, str]] = (
            (number, word[0]) for number, line in lines for word in re.finditer(r"\S+", line)
        )
        self._line = 1

    def word(self, what: str) -> str:
        self._line, word = next(self._words, (self._line, ""))
        if not word:
            raise self.error(f"the file ends before {what}")
        return word

    def number(self, what: str, least: int = 0) -> int:
        word = self.word(what)
        if not re.fullmatch(r"[0-9]{1,15}", word) or int(word) < least:
            raise self.error(f"{quote(word)} cannot be {what}")
        return int(word)

    def finish(self) -> None:
        self._line, word = next(self._words, (self._line, ""))
        if word:
            raise self.error(f"{quote(word)} follows the last demand")

    def error(self, problem: str) -> InputError:
        return InputError(
            problem, "Compare the file with the UPMR layout in docs/formats.md", f"line {self._line}"
        )

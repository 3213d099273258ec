"""Job shops and flexible job shops. Operation `J2.3` is the third of job 2, and `M4` the file's machine 4."""

import re

from instances.errors import quote, warn
from instances.formats.field.words import Words
from instances.limits import MAX_PERIOD, check_counts
from instances.model.instance import Instance
from instances.model.resource import Resource
from instances.model.task import Mode, Task

TIMES_TITLE = re.compile(r"(?:^|\r)[ \t]*Times:?[ \t]*(?=\r|$)", re.MULTILINE | re.IGNORECASE)
Job = list[dict[int, int]]
"""For each operation, its duration by machine."""


def parse_job_shop(text: str, name: str) -> Instance:
    """A line of (machine, duration) pairs for each job."""
    words = Words(text, "job shop")
    count, machines = _header(words)
    words.end_line("the numbers of jobs and machines")
    jobs: list[Job] = []
    for number in range(1, count + 1):
        jobs.append(job := Job())
        while not job or words.left_in_line:
            machine = words.number(f"a machine of job {number}", most=machines - 1)
            if not words.left_in_line:
                raise words.error(f"machine {machine} has no duration")
            job.append({machine: words.number(f"a duration of job {number}", most=MAX_PERIOD)})
    words.finish("the last job")
    return _instance(name, range(machines), jobs)


def parse_taillard(text: str, name: str) -> Instance:
    """Taillard's own layout: a table of `Times`, and then one of `Machines`, which count from 1."""
    words = Words(text, "Taillard")
    words.skip_titles()
    count, machines = _header(words)
    while words.left_in_line:
        words.number("a seed or a bound")
    tables = []
    for title, least, most in (("Times", 0, MAX_PERIOD), ("Machines", 1, machines)):
        if (word := words.word(f"the word {title}")).rstrip(":").lower() != title.lower():
            raise words.error(f"{quote(word)} stands where the word {title} should")
        tables.append(table := list[list[int]]())
        for job in range(1, count + 1):
            table.append(
                [words.number(f"one of the {title} of job {job}", least, most) for _ in range(machines)]
            )
            words.end_line(f"the last of the {title} of job {job}")
    if others := len(TIMES_TITLE.findall(text)) - 1:
        warn(
            f"{name} holds {others + 1} instances, and only the first is read. Save another in its own file."
        )
    else:
        words.finish("the last job")
    jobs = [[{m: time} for time, m in zip(*rows, strict=True)] for rows in zip(*tables, strict=True)]
    return _instance(name, range(1, machines + 1), jobs)


def parse_flexible_job_shop(text: str, name: str) -> Instance:
    """Machines are numbered from 0 if there is a machine 0, and otherwise from 1."""
    words = Words(text, "flexible job shop")
    count, machines = _header(words)
    if words.left_in_line and not re.fullmatch(r"[0-9]*[.,]?[0-9]+", mean := words.word("")):
        raise words.error(f"{quote(mean)} cannot be the mean number of options")
    words.end_line("the first line's numbers")
    jobs, named = list[Job](), set[int]()
    for number in range(1, count + 1):
        jobs.append(job := Job())
        for _ in range(words.number(f"the number of operations of job {number}", least=1)):
            job.append(options := {})
            for _ in range(words.number(f"a number of options in job {number}", 1, machines)):
                if (machine := words.number(f"a machine of job {number}", most=machines)) in options:
                    raise words.error(f"operation {len(job)} of job {number} names machine {machine} twice")
                options[machine] = words.number(f"a duration of job {number}", most=MAX_PERIOD)
            named.update(options)
        words.end_line(f"the last operation of job {number}")
        if {0, machines} <= named:
            raise words.error(f"{machines} machines cannot have both the numbers 0 and {machines}")
    words.finish("the last job")
    return _instance(name, range(machines) if 0 in named else range(1, machines + 1), jobs)


def _header(words: Words) -> tuple[int, int]:
    jobs, machines = (
        words.number("the number of jobs", least=1),
        words.number("the number of machines", least=1),
    )
    check_counts(jobs, jobs, machines)
    return jobs, machines


def _instance(name: str, machines: range, jobs: list[Job]) -> Instance:
    """An operation that takes no time needs no machine."""
    check_counts(modes=sum(len(options) for job in jobs for options in job))
    tasks = [
        Task(
            f"J{number}.{step}",
            [
                Mode(time, {f"M{machine}": 1} if time else {}, name=f"M{machine}")
                for machine, time in options.items()
            ],
            after=[f"J{number}.{step - 1}"] * (step > 1),
        )
        for number, job in enumerate(jobs, 1)
        for step, options in enumerate(job, 1)
    ]
    resources = [Resource(f"M{machine}", "parallel", 1) for machine in machines]
    return Instance(name=name, objective="makespan", resources=resources, tasks=tasks)

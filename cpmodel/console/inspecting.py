"""The command `inspect`: how a file is read, what that asks of the plant, and the mapping to keep."""

import sys
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from cpmodel.console import terminal
from cpmodel.console.flags import output_flag
from cpmodel.console.outputs import check_outputs
from cpmodel.console.source import Source, reads_instance
from cpmodel.results.words import in_hours, percent, printable
from instances.errors import InputError, warn_of
from instances.formats.books.mapping import BookMapping, mapping_text
from instances.formats.books.questions import Answer, Question, Questions
from instances.formats.books.reader import Reading
from instances.formats.files import write_file
from instances.model.clock import when
from instances.model.instance import Instance
from instances.model.objectives import as_text
from instances.model.orders import orders_of

_ASK = "Ask what the book leaves open, one question at a time. [default: at a terminal]"
_MOST_LINES = 200


@reads_instance
def inspect(
    source: Source,
    output: Annotated[Path | None, output_flag("Save the mapping here, for --mapping.", "FILE.toml")] = None,
    ask: Annotated[bool | None, Option("--ask/--no-ask", help=_ASK, show_default=False)] = None,
) -> None:
    """Show how a file is read, each work centre's load, and what looks wrong."""
    inputs = [file for file in source.files if file is not source.mapping]
    check_outputs([] if output is None else [output], (".toml",), *inputs)
    is_offered = ask is None and sys.stdin.isatty() and sys.stdout.isatty()
    reading, has_answers = _settled(source, output, is_offered, bool(ask))
    if output is not None and reading.mapping is None:
        raise InputError("only a planner's book has a mapping", "Leave out -o", file=str(source.file))
    _show(reading, source.with_capacities(reading.instance))
    if output is None and has_answers and (name := _line("Save the answers as (Enter for no file): ")):
        check_outputs([output := Path(name).with_suffix(".toml")], (".toml",), *inputs)
    if output is not None and reading.mapping is not None:
        write_file(
            output, mapping_text(reading.mapping, [f"{d.place}: {d.problem}" for d in _unused(reading)])
        )
        _say(f"The mapping is saved. Read this book, and the next one like it, with --mapping {output}")


def _settled(source: Source, output: Path | None, is_offered: bool, is_asking: bool) -> tuple[Reading, bool]:
    """The reading, and whether it took answers. An answer may bring up further questions."""
    asked: list[Question] = []
    while True:
        try:
            return source.reading(), bool(asked)
        except Questions as error:
            if is_offered and not asked:
                count = len(error.questions)
                is_asking = _line(
                    f"{count} question{'s' * (count > 1)} must be settled. Answer now? [Y/n] "
                ) in ("", "y", "Y", "yes")
            question = error.questions[0]
            if not is_asking or question in asked or (answer := _answer(question)) is None:
                _save_so_far(error.mapping, error, output)
                raise
            asked.append(question)
            source = _with(source, answer)


def _answer(question: Question) -> Answer | None:
    """None if the user gives up."""
    _say("", ": ".join(filter(None, (question.place, question.text))))
    if question.is_open:
        typed = _line(f"{question.answers[0].key}, such as {question.answers[0].value}: ")
        return question.answers[0]._replace(value=typed) if typed else None
    _say(
        *(
            f"  {n}. {answer.key} = {answer.value}: {answer.effect}"
            for n, answer in enumerate(question.answers, 1)
        )
    )
    choices = {str(number): answer for number, answer in enumerate(question.answers, 1)}
    while (typed := _line(f"Which? [1-{len(choices)}, or Enter to stop] ")) and typed not in choices:
        _say("Type one of the numbers.")
    return choices.get(typed or "")


def _with(source: Source, answer: Answer) -> Source:
    pair = f"{answer.key}={answer.value}"
    if answer.is_setting:
        return replace(source, set=[*(source.set or ()), pair])
    return replace(source, column=[*(source.column or ()), pair])


def _line(prompt: str) -> str | None:
    """None at the end of the input."""
    print(printable(prompt), end="", flush=True)
    return line.strip() if (line := sys.stdin.readline()) else None


def _say(*lines: str) -> None:
    terminal.show_lines(lines, most=_MOST_LINES)


def _save_so_far(mapping: BookMapping, error: Questions, output: Path | None) -> None:
    """The open questions go into it as comments, with the lines that would answer them."""
    if output is None:
        return
    remarks = []
    for question in error.questions:
        remarks += ["", "TO SETTLE: " + ": ".join(filter(None, (question.place, question.text)))]
        remarks += [f"  {answer.as_line(mapping)}: {answer.effect}" for answer in question.answers]
    write_file(output, mapping_text(mapping, remarks))
    _say(f"What is clear so far is saved in {output}, with the questions.")


def _unused(reading: Reading) -> list[InputError]:
    """The mapping silences these warnings, so it keeps them as comments."""
    return [doubt for doubt in reading.doubts if "could bear on the plan" in doubt.problem]


def _show(reading: Reading, instance: Instance) -> None:
    from cpmodel.results.survey import survey

    found, clock = survey(instance), instance.clock
    orders = orders_of(instance.tasks)
    size = (
        f"{len(instance.tasks):,} tasks in {len(orders):,} orders, on {len(instance.resources):,} resources"
    )
    _say(*reading.notes, *reading.plant, "", f"{size}. The objective is {as_text(instance.objective)}.")
    headers = ["work centre", "units", "work", "busy until"]
    rows = [
        [
            load.name,
            f"{load.units:g}",
            in_hours(clock, round(load.work)),
            "beyond the horizon" if load.cleared is None else when(clock, load.cleared),
        ]
        for load in found.loads
    ]
    if found.until is not None:
        headers += [f"open until {when(clock, found.until)}", "load"]
        for row, load in zip(rows, found.loads, strict=True):
            row += [
                in_hours(clock, round(load.offered or 0)),
                percent(load.work / load.offered if load.offered else None),
            ]
    if rows:
        _say("")
        terminal.show_table(headers, rows[:_MOST_LINES])
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always")
        warn_of(reading.doubts)
    findings = [*found.findings, *(str(doubt.message) for doubt in doubts)]
    _say("", "What looks wrong:" if findings else "Nothing looks wrong.", *(f"  {line}" for line in findings))

"""The public API and the command line, as lines that each state one promise.

`python -m tests.surface` prints them. A release adds its new lines to released/surface.txt, and removes none.
"""

import inspect
from dataclasses import fields, is_dataclass

import typer

import cli
import cpmodel
from cpmodel.strategy.methods import METHODS
from cpmodel.strategy.variants import BACKENDS
from cpmodel.study.catalogue import STUDIES


def signature(name, function):
    """A new argument that has a default adds a line, and changes none."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    needed = [p.name for p in parameters if p.default is p.empty and p.kind != p.VAR_KEYWORD]
    yield f"{name} needs ({', '.join(needed)})"
    for position, p in enumerate(parameters):
        place = f"at {position}" if p.kind == p.POSITIONAL_OR_KEYWORD else p.kind.description
        yield f"{name} takes {p.name} {place}" + ("" if p.default is p.empty else f" = {p.default!r}")


MADE_BY_USERS = {
    "Assignment",
    "CalendarEntry",
    "Clock",
    "Delivery",
    "Instance",
    "Mode",
    "Resource",
    "Shift",
    "Task",
}


def python_lines():
    for name in cpmodel.__all__:
        item = getattr(cpmodel, name)
        yield f"cpmodel exports {name}"
        if inspect.isfunction(item) or name in MADE_BY_USERS:
            yield from signature(name, item)
        if is_dataclass(item):
            own = {field.name for field in fields(item)} | {key for key in vars(item) if key[0] != "_"}
            yield from (f"{name} has {key}" for key in sorted(own))
        elif inspect.isclass(item):
            yield from (f"{name} is {base.__name__}" for base in item.__mro__[1:-2])
    yield from (f"InputError has {key}" for key in vars(cpmodel.InputError("", "")))


def command_lines():
    group = typer.main.get_command(cli.app)
    for name, command in {"": group, **group.commands}.items():
        words = f"$ cpmodel {name}".strip()
        yield f"{words} needs ({', '.join(p.name for p in command.params if p.required)})"
        for position, p in enumerate(command.params):
            default = "" if p.default is None else f" = {p.default}"
            if p.param_type_name == "argument":
                yield f"{words} takes {p.name} at {position}{default}"
            else:
                kinds = ["switch"] if p.is_flag else ["value", "values"] if p.multiple else ["value"]
                yield from (f"{words} {flag} {kind}{default}" for flag in p.opts for kind in kinds)
    for name, method in METHODS.items():
        yield from (f"method {name}{option}" for option in ("", *(f":{s}" for s in method.on + method.off)))
    yield from (f"backend {name}" for name in BACKENDS)
    yield from (f"study {name}" for name in STUDIES)


def surface():
    return [*python_lines(), *command_lines()]


def broken_promises(released):
    """The lines that no longer hold. An argument that was needed may have got a default."""
    lines = surface()
    kept = {*lines, *(line.partition(" = ")[0] for line in lines if " takes " in line and line[0] != "$")}
    needs = dict(_needs(line) for line in lines if " needs (" in line)
    for line in released:
        name, given = _needs(line)
        if line not in kept and not (name in needs and needs[name] <= given):
            yield line


def _needs(line):
    name, _, arguments = line.partition(" needs (")
    return name, set(arguments.removesuffix(")").split(", ")) - {""}


if __name__ == "__main__":
    print("\n".join(surface()))

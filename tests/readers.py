"""What the fuzzers feed bytes to. Each reader must give a usable instance or an `InputError`."""

import io
import json
import tempfile
import warnings
import zipfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import cpmodel
from instances.arrays.tightening import tighten
from instances.encoding.problems import encode
from instances.formats.json_format import format_instance, parse_instance

SAMPLES = Path(__file__).parent / "released" / "format_1"
_TABLES = ("plan.csv", "plan.resources.csv", "plan.settings.csv", "plan.changeovers.csv", "plan.colour.csv")
FIELD_SAMPLES = {
    "jobshop": "# made up\n2 2\n0 3 1 2\n1 5 0 1\n",
    "taillard": "Nb of jobs, Nb of Machines\n 2 2 11 12 7 7\nTimes\n 3 2\n 5 1\nMachines\n 1 2\n 2 1\n",
    "fjsp": "2 2 1.5\n2 2 1 3 2 4 1 2 2\n1 2 1 3 2 7\n",
    "patterson": "5 1\n3\n0 0 2 2 3\n3 2 1 4\n2 2\n 1 5\n4 1 1 5\n0 0 0\n",
    "vallada": "3 2 1\n2\n0 2 1 9\n0 3 1 9\n0 9 1 4\nSSD\nM0\n0 5 1\n1 0 1\n1 1 0\nM1\n0 2 2\n2 0 2\n2 2 0\n",
}
_PARTS = (*(f"xl/worksheets/sheet{number}.xml" for number in (1, 2, 3)), "xl/sharedStrings.xml")
_KINDS = ("moulding", "batch")
_APART = b"\n~~~\n"
_FOLDER = tempfile.TemporaryDirectory()


class Reader(NamedTuple):
    read: Callable[[bytes], cpmodel.Instance]
    samples: Callable[[], list[bytes]]


def survives(read: Callable[..., cpmodel.Instance], *arguments: object) -> bool:
    """Whether an instance was read. It must then come back whole from its own file, and reach the solvers."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cpmodel.InputWarning)
        try:
            instance = read(*arguments)
        except cpmodel.InputError as error:
            assert error.problem
            assert error.remedy
            return False
        assert parse_instance(format_instance(instance)) == instance
    if 0 < (instance.horizon or 0) < 10_000:
        with suppress(cpmodel.InputError):
            tighten(encode(instance))
    return True


def _saved(name: str, data: bytes) -> Path:
    (path := Path(_FOLDER.name, name)).write_bytes(data)
    return path


def _tables(data: bytes) -> cpmodel.Instance:
    parts = [*data.split(_APART), b"", b"", b"trait,on", b""]
    paths = [_saved(name, part) for name, part in zip(_TABLES, parts, strict=False)]
    return cpmodel.read(paths[0])


@cache
def _workbook_parts() -> dict[str, bytes]:
    with zipfile.ZipFile(SAMPLES / "plan.xlsx") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def _workbook(data: bytes) -> cpmodel.Instance:
    """The bytes are the XML inside, since almost any change to the zip itself fails its checksum."""
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, part in (_workbook_parts() | dict(zip(_PARTS, data.split(_APART), strict=False))).items():
            archive.writestr(name, part)
    return cpmodel.read(_saved("plan.xlsx", content.getvalue()))


_TIMES = "2027-01-04T06:00|2d|4 Jan 2027 6pm|14.01.2027|1d 6h|1:30|18:00|6:00 am|Mon-Fri, Sun|01/05/27 12:00"


def _dates(data: bytes) -> cpmodel.Instance:
    """The bytes are the times of one instance, apart by bars."""
    typed = data.decode(errors="replace").split("|")
    start, horizon, release, deadline, duration, setup, begin, end, days, at = [
        *typed,
        *_TIMES.split("|")[len(typed) :],
    ][:10]
    calendar = [{"from": begin, "to": end, "days": days, "capacity": 0}]
    calendar += [{"from": release, "to": deadline, "capacity": 2}]
    modes = [{"duration": duration, "setup": setup}]
    document = {
        "clock": {"start": start, "period_minutes": 45},
        "horizon": horizon,
        "resources": [
            {"name": "r", "kind": "setup", "capacity": 1, "calendar": calendar},
            {"name": "s", "kind": "consumable", "capacity": 1, "deliveries": [{"at": at, "amount": 1}]},
        ],
        "tasks": [{"name": "t", "release": release, "deadline": deadline, "modes": modes}],
    }
    return parse_instance(json.dumps(document), dates=(None, "dmy", "mdy")[(len(data) - len(_TIMES) + 1) % 3])


def _samples(*names: str) -> list[bytes]:
    return [(SAMPLES / name).read_bytes() for name in names]


def _example(kind: str, suffix: str, names: tuple[str, ...]) -> bytes:
    folder = Path(_FOLDER.name, kind)
    folder.mkdir(exist_ok=True)
    cpmodel.write(cpmodel.example(kind), folder / f"plan{suffix}")
    return _APART.join((folder / name).read_bytes() for name in names if (folder / name).exists())


READERS = {
    "json": Reader(
        lambda data: cpmodel.read(_saved("plan.json", data)),
        lambda: [
            *_samples("plan.json", "typed.json"),
            *(_example(kind, ".json", ("plan.json",)) for kind in _KINDS),
        ],
    ),
    "tables": Reader(
        _tables,
        lambda: [_APART.join(_samples(*_TABLES[:3])), *(_example(kind, ".csv", _TABLES) for kind in _KINDS)],
    ),
    "workbook": Reader(_workbook, lambda: [_APART.join(_workbook_parts()[name] for name in _PARTS)]),
    "dates": Reader(_dates, lambda: [_TIMES.encode()]),
    "field": Reader(
        lambda data: cpmodel.read(_saved("plan.txt", data)),
        lambda: [*_samples("upmr.txt", "project.mm"), *map(str.encode, FIELD_SAMPLES.values())],
    ),
}

WORDS = (
    *(
        "-1",
        "0",
        "1e999",
        "1e-999",
        "NaN",
        "Infinity",
        "null",
        "true",
        "[]",
        "{}",
        '""',
        "9" * 40,
        "0.5",
        "1,200",
    ),
    *("1000000000", "9999-12-31 23:59", "0001-01-01", "31/02/2027", "24:00", "+01:00", " UTC", "999999999w"),
    *(
        "\\ud800",
        "\x00",
        "\ufeff",
        "²",
        "٣",
        '"',
        ";",
        ",",
        "\n",
        "\r",
        "sep=",
        "Total",
        "makespan",
        "tardiness",
        "profit",
        " (lag -2h, max_lag 0, from start)",
        " (to end, working, same 'a' + b, holds",
        "0.5*left_out + waiting",
    ),
)
"""Pieces that are likely to mean something to a reader."""

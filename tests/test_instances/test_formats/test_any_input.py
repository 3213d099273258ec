"""Any input gives an instance or our own error. `make fuzz` asks the same of far more inputs."""

import json
import re
from datetime import date, datetime, time, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from instances.formats.choosing_tables import read_tables
from instances.formats.json_format import parse_instance
from instances.formats.sheets.sheet_files import read_sheets
from instances.formats.tables.instance_reader import Hints
from tests.readers import READERS, SAMPLES, WORDS, survives

PIECES = st.sampled_from(WORDS) | st.text(max_size=6) | st.integers(-2, 99).map(str)
PLACES = st.randoms(use_true_random=True)


@pytest.mark.parametrize("name", READERS)
def test_the_samples_are_read(name):
    assert all(survives(READERS[name].read, sample) for sample in READERS[name].samples())


@pytest.mark.parametrize("name", READERS)
@given(st.lists(PIECES.map(str.encode) | st.binary(max_size=4), min_size=1, max_size=3), PLACES)
@settings(max_examples=150)
def test_damaged_files(name, pieces, rng):
    parts = re.split(rb"([\w.]+)", rng.choice(READERS[name].samples()))
    for piece in pieces:
        parts[rng.randrange(len(parts))] = piece
    survives(READERS[name].read, b"".join(parts))


def slots(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from slots(value[key])


JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | PIECES,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(PIECES, inner, max_size=2),
    max_leaves=3,
)


@given(JSON_VALUES, PLACES)
@settings(max_examples=400)
def test_any_json_value_in_any_field(value, rng):
    document = json.loads(rng.choice(READERS["json"].samples()))
    holder, key = rng.choice(list(slots(document)))
    holder[key] = value
    survives(parse_instance, json.dumps(document))


CELLS = st.one_of(PIECES, *map(st.from_type, (float, int, bool, date, datetime, time, timedelta)), st.none())


@given(st.lists(CELLS, min_size=1, max_size=2), PLACES)
@settings(max_examples=400)
def test_any_value_in_any_cell(cells, rng):
    sheets = read_sheets((SAMPLES / "plan.xlsx").read_bytes(), "plan.xlsx", None)
    for cell in cells:
        row = rng.choice(rng.choice(sheets).rows)
        row[rng.randrange(len(row))] = cell
    survives(lambda: read_tables(sheets, "plan.xlsx", {}, Hints(), None).instance)

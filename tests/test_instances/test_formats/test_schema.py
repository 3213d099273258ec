import json
from dataclasses import MISSING, fields

import pytest
from jsonschema import Draft202012Validator

import cpmodel
from instances.formats.json_format import format_instance, parse_instance
from tests.readers import SAMPLES
from tests.tiny import full_instance, shop_instance

SCHEMA = cpmodel.instance_schema()
VALIDATOR = Draft202012Validator(SCHEMA)


@pytest.mark.parametrize(
    "name",
    [
        "Instance",
        "Clock",
        "Resource",
        "CalendarEntry",
        "Shift",
        "Delivery",
        "Task",
        "Mode",
        "Link",
        "Changeover",
    ],
)
def test_it_has_the_fields_of_the_data_model(name):
    part = SCHEMA if name == "Instance" else SCHEMA["$defs"][name]
    model = {field.metadata.get("key", field.name): field for field in fields(getattr(cpmodel, name))}
    assert (
        part["properties"].keys() - {"$schema", "format", "last_day", "opening_hours", "holidays"}
        == model.keys()
    )
    assert set(part["required"]) == {key for key, field in model.items() if field.default is MISSING}


def test_it_passes_what_is_read():
    Draft202012Validator.check_schema(SCHEMA)
    texts = [format_instance(make(seed)) for seed in range(20) for make in (full_instance, shop_instance)]
    for text in [*texts, (SAMPLES / "typed.json").read_text("utf-8"), format_instance(cpmodel.example())]:
        assert not list(VALIDATOR.iter_errors(json.loads(text)))


@pytest.mark.parametrize(
    "change",
    [
        {"horizon": 0},
        {"horizon": None},
        {"format": 2},
        {"tsaks": []},
        {"tasks": [{"name": "a", "modes": []}]},
        {"tasks": [{"name": "a", "modes": [{"duration": 1.5}]}]},
        {"resources": [{"name": "r", "kind": "setup", "capacity": -1}]},
        {
            "resources": [
                {"name": "r", "kind": "setup", "capacity": 1, "deliveries": [{"at": 1, "amount": 1}]}
            ]
        },
    ],
)
def test_it_fails_what_is_refused(change):
    sound = {"$schema": "instance.schema.json", "horizon": 3, "tasks": []}
    assert VALIDATOR.is_valid(sound)
    assert parse_instance(json.dumps(sound)).horizon == 3
    assert not VALIDATOR.is_valid(sound | change)
    with pytest.raises(cpmodel.InputError):
        parse_instance(json.dumps(sound | change))

"""What each header of the tasks and the resources stands for."""

from collections.abc import Collection, Sequence

from instances.formats.sheets.cells import as_key
from instances.formats.tables.layout import (
    DEMAND,
    FIELD_COLUMNS,
    HOURS,
    MAKES,
    RESOURCE_COLUMNS,
    SHARING_COLUMNS,
    SHOP_COLUMNS,
    SHOWN_COLUMNS,
    TRAIT,
)


def resource_columns(headers: Sequence[str], traits: Collection[str]) -> dict[str, str]:
    """`traits` are those that changeover rules read."""
    hours = [name for name in HOURS if as_key(name) in map(as_key, headers)]
    present = set(map(as_key, headers))
    read = {as_key(trait) for trait in traits if as_key(TRAIT + trait) not in present}
    sharing = [name for name in SHARING_COLUMNS if name in present - read]
    columns = {name: name for name in (*RESOURCE_COLUMNS, *hours, *sharing)}
    return columns | _trait_columns(headers, traits, {*RESOURCE_COLUMNS, *sharing})


def task_columns(
    headers: Sequence[str], traits: Collection[str], resources: Collection[str]
) -> dict[str, str]:
    """A shop's columns are known only if they are there, so that other headers are not taken for slips."""
    present = set(map(as_key, headers))
    taken = {as_key(name) for name in resources if as_key(DEMAND + name) not in present}
    taken |= {as_key(DEMAND + name) for name in resources} | set(FIELD_COLUMNS)
    read = {as_key(trait) for trait in traits if as_key(TRAIT + trait) not in present}
    shop = [
        name for name in SHOP_COLUMNS if as_key(name) in present - taken - read.intersection(SHOWN_COLUMNS)
    ]
    columns = {name: name for name in (*FIELD_COLUMNS, *shop)}
    columns |= _trait_columns(headers, traits, taken | set(map(as_key, shop)))
    columns |= {MAKES + name: MAKES + name for name in resources if as_key(MAKES + name) in present - taken}
    for name, prefix in ((name, prefix) for prefix in (DEMAND, "") for name in resources):
        if as_key(prefix + name) not in FIELD_COLUMNS:
            columns.setdefault(prefix + name, DEMAND + name)
    return columns


def _trait_columns(headers: Sequence[str], traits: Collection[str], taken: set[str]) -> dict[str, str]:
    free = [header for header in headers if as_key(header) not in taken]
    named = {header: header[len(TRAIT) :].strip() for header in free if header.lower().startswith(TRAIT)}
    respelt = {as_key(trait): trait for trait in traits if trait not in named.values()}
    columns = {header: TRAIT + respelt.get(as_key(name), name) for header, name in named.items()}
    present = set(map(as_key, free))
    return columns | {trait: TRAIT + trait for trait in traits if as_key(trait) in present}

"""The sheets of materials: what each product uses, what is in stock, and what is on order."""

import re

from instances.formats.books.meanings import Role
from instances.formats.books.pages import Column, Page
from instances.formats.books.recognising.headings import plain, words_of
from instances.formats.books.recognising.inquiry import MOST, Inquiry, give, hints, rename
from instances.formats.books.recognising.vocabulary import RECORDS

_ROLES = ("materials", "stock", "deliveries")
_AMOUNTS = ("amount", "usage", "per", "stock", "left", "quantity", "size", "available")
_DATES = ("date", "due", "release", "to", "from")


def find_stock_sheets(inquiry: Inquiry) -> None:
    for page in inquiry.with_role("", "materials"):
        is_bill = page.has("material", "usage", "per") or "materials" in hints(page)
        key = _product_column(inquiry, page) if is_bill and not page.has("stock", *_DATES) else None
        if page.role.name or (
            key is not None and _amount(page) and _material(page, key[0]) and _is_bill(page)
        ):
            page.role = Role("materials")
            _settle_bill(inquiry, page, key)
    used = {
        value for page in inquiry.pages if page.role.name for c in page.all("material") for value in c.values
    }
    for page in inquiry.with_role("", *_ROLES[1:]):
        named = [column for column in page.columns if column.kind == "text" and column.share_in(used) > 0]
        material = page.get("material") or next(iter(named), None)
        own = hints(page) & set(_ROLES)
        if material is None and (page.role.name or own):
            material = page.get("part", "name")
        if material is None or (amount := _amount(page)) is None:
            continue
        dates = [c for c in page.columns if c.kind == "date" and not RECORDS.search(plain(c.heading))]
        dates.sort(key=lambda column: column.field not in _DATES)
        is_stock = page.has("stock") or ("stock" in own and "deliveries" not in own)
        role = page.role.name or ("stock" if is_stock else "deliveries" if dates and (own or named) else "")
        if (
            not page.role.name
            and role == "deliveries"
            and "deliveries" not in own
            and not page.has("due", "release")
        ):
            inquiry.ask_sheet(page, "what happens to these materials?", {"deliveries": "they arrive then"})
            role = "ignore"
        page.role = Role(role)
        if role in _ROLES:
            give(material, "material")
            rename(amount, "amount")
            for column in page.all(*_DATES):
                give(column, "")
            give(dates[0] if dates and role == "deliveries" and not page.has("date") else None, "date")
    _settle_usage_of_jobs(inquiry)


def _is_bill(page: Page) -> bool:
    return page.has("usage", "per") or "materials" in hints(page) or page.has("material")


def _amount(page: Page) -> Column | None:
    unknown = [
        c for c in page.all("") if c.kind == "number" and not re.search("cost|price|no$", plain(c.heading))
    ]
    return page.get(*_AMOUNTS) or (unknown[0] if len(unknown) == 1 and hints(page) & set(_ROLES) else None)


def _product_column(inquiry: Inquiry, page: Page) -> tuple[Column, Column] | None:
    """Its column that has the products or the orders, and that of the jobs."""
    theirs = inquiry.of_jobs("part", "order", "task", "material", "tool", "")
    for key in page.all("key") or page.all("part", "order", "task", "name", "tool", "", "material"):
        for own in sorted(theirs, key=lambda column: column.field != key.field):
            is_comparable = key.kind == "text" or own.field == key.field != ""
            if is_comparable and max(own.share_in(key.values), key.share_in(own.values)) >= MOST:
                return key, own
    return None


def _material(page: Page, key: Column | None) -> Column | None:
    others = [column for column in page.all("material") + page.all("part") if column is not key]
    others += [c for c in page.all("") if c is not key and c.kind == "text" and "materials" in hints(page)]
    return next(iter(others), None)


def _settle_bill(inquiry: Inquiry, page: Page, link: tuple[Column, Column] | None) -> None:
    if link is not None and not (link[0].field == "key" and link[0].meaning.detail):
        rename(link[0], "key", link[1].heading)
    give(_material(page, page.get("key")), "material")
    if (amount := _amount(page)) is None or amount.is_told:
        return
    words = words_of(amount.heading)
    give(amount, "usage")
    if not words.per and not words.core.endswith("per"):
        key = page.get("key")
        is_by_order = link is not None and link[1].field in ("order", "task")
        if is_by_order or not inquiry.of_jobs("quantity", "size", "left"):
            give(amount, "usage", f"{words.measure} per order".strip())
        elif key is not None and (words.measure or not inquiry.of_jobs("quantity")):
            effects = {"usage per 1": "for each unit of the order", "usage per order": "for the whole order"}
            inquiry.ask_column(page, amount, "what is this amount for?", effects)


def _settle_usage_of_jobs(inquiry: Inquiry) -> None:
    """A job may name its material and the amount itself."""
    stocked = {
        v for page in inquiry.with_role("stock", "deliveries") for c in page.all("material") for v in c.values
    }
    for page in inquiry.with_role("jobs", "orders", "routings", "details"):
        named = [column for column in page.all("material", "") if column.share_in(stocked) > 0]
        usage = page.get("usage")
        if not named:
            give(usage, "")
            continue
        give(named[0], "material")
        word = plain(named[0].heading)
        likely = [
            column
            for column in page.all("", "size")
            if column.kind == "number" and (word in plain(column.heading) or words_of(column.heading).measure)
        ]
        if usage is not None and "per" not in usage.meaning.detail and page.role.name in ("jobs", "orders"):
            give(usage, "usage", f"{usage.meaning.detail} per order".strip())
        elif usage is None and likely and not inquiry.with_role("materials"):
            effects = {
                "usage per order": "so much is used by the whole job",
                "usage per 1": "so much by each piece",
                "note": "it is something else",
            }
            inquiry.ask_column(page, likely[0], "is this how much of its material the job uses?", effects)

"""The words by which a book is understood. Where two headings fit one field, the one listed first has it."""


def _words(text: str) -> tuple[str, ...]:
    return tuple(word.strip() for word in text.split(","))


def _numbered(*nouns: str) -> str:
    return ",".join(
        f"{noun} {word}" for noun in nouns for word in ("id", "no", "nr", "number", "code", "ref")
    )


_MACHINE = (
    "machine, machines, work centre, work center, workcentre, workcenter, line, lines, press, presses,"
    "station, workstation, equipment, resource, resources, resource names, maschine,"
    f"{_numbered('machine', 'line', 'press')}"
)
_TRADE = "trade, crew, craft, skill, team, discipline, gewerk"
_TOOL = f"tool, mould, mold, die, fixture, jig, werkzeug, {_numbered('tool', 'mould', 'mold')}"
_HEADS = "workers, men, people, persons, head count, headcount, crew size, staff, count"

JOB_HEADINGS = {
    "task": _words(
        f"{_numbered('task', 'job', 'activity')}, id, task, activity, no, nr, task name, activity name, name"
    ),
    "order": _words(
        f"{_numbered('work order', 'order')}, work order, wo, order, job, jobs, job/machine,"
        "job name, batch, lot, auftrag"
    ),
    "op": _words(
        f"{_numbered('op', 'operation', 'step')}, op, operation, step, seq, sequence, op seq, arbeitsgang"
    ),
    "machine": _words(_MACHINE),
    "duration": _words(
        "duration, run time, runtime, processing time, process time, op time, operation time, time,"
        "run, processing, hours, hrs, days, weeks, minutes, mins, min, dauer"
    ),
    "setup": _words("setup, set up, set-up, setup time, set up time, set-up time, rüstzeit"),
    "quantity": _words("quantity, qty, order qty, order quantity, units, pieces, pcs, menge"),
    "rate": _words("rate, run rate, speed, output"),
    "piece_time": _words("cycle time, time per unit, time per piece, unit time"),
    "release": _words(
        "release, release date, earliest start, ready, ready date, available from, arrival, not before"
    ),
    "due": _words(
        "due, due date, due by, due time, delivery date, need by, required by, promised, ship date, termin"
    ),
    "deadline": _words("deadline, latest end, latest finish"),
    "priority": _words("priority, prio, urgency, priorität"),
    "weight": _words("weight, value"),
    "after": _words("predecessors, predecessor, preds, after, depends on, dependencies, follows, vorgänger"),
    "trade": _words(_TRADE),
    "count": _words(_HEADS),
    "tool": _words(_TOOL),
    "cost": _words("cost"),
    "late_cost": _words("late cost, lateness cost, penalty"),
    "late_fee": _words("late fee"),
    "early_cost": _words("early cost, earliness cost"),
    **dict.fromkeys(("rank", "included_setup", "changeover", "note", "ignore"), ()),
}
"""Those without a heading are only had by asking."""
STAFF_HEADINGS = {
    "who": _words(f"who, {_MACHINE}, {_TRADE}, {_TOOL}, role, name"),
    "available": _words(
        f"available, availability, capacity, {_HEADS}, number, quantity, qty, units, max units"
    ),
    "from": _words("from, start, start time, begin, opens, von"),
    "to": _words("to, end, end time, finish, until, closes, bis"),
    "days": _words("days, day, weekdays, working days, tage"),
    "opening_hours": _words("opening hours, working hours, hours, open, works, calendar"),
    "holidays": _words("holidays, holiday, date, dates, closed, feiertag"),
}
IF_NUMBERS = {"crew": "count"}
"""What a heading is instead, over numbers."""
LENGTH_FIELDS = ("duration", "setup", "included_setup", "piece_time", "rate", "release", "due", "deadline")
"""A unit of time in the heading of one of these counts."""
SHEET_NAMES = {
    "route": _words("route, routes, routing, routings, machine, machines, sequence, sequences"),
    "times": _words("time, times, duration, durations, hours, minutes, days, processing"),
}
"""Words that tell the two sheets of a job shop apart."""
PRIORITIES = {
    word: weight
    for weight, words in {
        1: "low, lowest, l, niedrig",
        2: "normal, medium, med, standard, m, mittel",
        4: "high, h, hoch",
        8: "urgent, rush, critical, highest, very high, dringend",
    }.items()
    for word in _words(words)
}
SETTERS = _words("setter, setters, tool setter, tool setters, setup crew, changeover crew, einrichter")
EVERYONE = _words("all, everyone, shop, plant, site, factory, all machines")

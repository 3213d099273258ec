"""The words by which a book is understood, as patterns over words in their plain forms.

In a plain form a word is singular and written out, and "no" stands for id, number, code and the like.
Where two headings fit one field, the one whose pattern comes first has it.
"""

import re

from instances.formats.books.meanings import set_of


def _patterns(text: str) -> tuple[re.Pattern[str], ...]:
    return tuple(re.compile(pattern.strip()) for pattern in text.split(","))


def _any_word(text: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(pattern.strip() for pattern in text.split(','))})\b")


def _each_means(meanings: dict[str, str]) -> dict[str, str]:
    return {word.strip(): meaning for meaning, words in meanings.items() for word in words.split(",")}


PLAIN_FORMS = _each_means(
    {
        "no": "id, ids, nr, num, number, code, ref, nbr, nummer",
        "quantity": "qty, qnty, quant, qtys, menge, anzahl, quantities",
        "operation": "op, ops, oper, opn, opr",
        "sequence": "seq",
        "work centre": "wc, workcentre, workcenter, workcentres, workcenters, wkctr, wrkctr, arbeitsplatz",
        "centre": "center, centers, ctr",
        "machine": "mc, mach, maschine, maschinen",
        "mould": "mold, molds",
        "colour": "color, colors",
        "description": "desc, descr",
        "duration": "dur",
        "volume": "vol",
        "external": "ext, osp",
        "standard": "std",
        "piece": "pc, pcs, ea, stk, stück",
        "predecessor": "pred, preds, vorgänger",
        "successor": "succ, nachfolger",
        "percent": "pct, percentage",
        "complete": "completed, compl, completion",
        "work order": "wo, workorder, workorders",
        "production": "prod",
        "processing": "proc",
        "run time": "runtime",
        "changeover": "changeovers",
        "max": "maximum",
        "required": "req, reqd",
        "available": "avail",
        "estimated": "est",
        "efficiency": "eff",
        "press": "presses",
        "batch": "batches",
        "cavity": "cavities, cav, cavs, impressions",
        "dependency": "dependencies",
        "delivery": "deliveries",
        "activity": "activities",
        "date": "datum, dt",
    }
)
FILLERS = set_of(
    "standard planned plan estimated expected original target total eligible allowed possible qualified "
    "compatible suitable capable approved assigned default primary preferred immediate required needed the "
    "in of for list nominal ideal production manufacturing"
)
"""These leave a heading's meaning as it is."""
PIECES = set_of("piece unit part item shot cycle each")
BATCHES = set_of("batch lot load order job run charge")
MEASURES = _each_means(
    {
        "g": "g, gram, grams",
        "kg": "kg, kgs, kilo, kilos",
        "t": "t, tonne, tonnes, ton, tons",
        "lb": "lb, lbs",
        "l": "l, litre, litres, liter, liters, ltr, ltrs",
        "hl": "hl",
        "gal": "gal, gallon, gallons",
        "m3": "m3, m³",
        "mm": "mm, cm, metres, meters",
    }
)
UNITS_OF_MEASURE = {*MEASURES, *set_of("ea each pc pcs piece pieces st stk set box m")}
MONEY = re.compile(r"cost|price|wage|pay|penalty|[€$£]|\beur\b|\busd\b|\bgbp\b")

_MACHINE = "(line|press|station|work ?station|equipment|resource|asset|cell|oven|furnace|kiln)"
_ORDER = "(work|works|production|shop|manufacturing|process) order"
_FIXED = "fixed|constant|base|teardown|tear down|clean ?up"
HEADINGS = {
    "task": _patterns("task no, job no, activity no, task, activity, no, unique no, (task|activity) name"),
    "name": _patterns("name, who"),
    "order": _patterns(
        f"{_ORDER} no, order no, {_ORDER}, order, job, job/machine, job name, batch, lot, auftrag, mo, "
        "(sales|customer) order, so, ticket, job (card|ticket), order name, fertigungsauftrag"
    ),
    "op": _patterns(
        "operation no, step no, operation, step, sequence, (operation|step|routing|route) sequence, "
        "arbeitsgang, vorgang, (routing|route|process) step, stage, phase, (operation|step) (order|index)"
    ),
    "step": _patterns("(operation|step|stage|process) name, process"),
    "machine": _patterns(
        "machine, work centre, line, press, station, work ?station, equipment, resource, resource name, "
        "cost centre, work (area|cell), "
        f"{_MACHINE}, (machine|work centre|{_MACHINE}) name, (can )?(run|made|fit) on, anlage, "
        "(machine|press|line) option"
    ),
    "alternative": _patterns(f"(alternative|alternate|alt|backup|second) (machine|work centre|{_MACHINE})"),
    "centre": _patterns("(machine|resource|equipment) (group|type|pool|class|family), centre, group, pool"),
    "duration": _patterns(
        "duration, run time, processing time, process time, operation time, time, run, processing, dauer, "
        "(machine|machining|job|task|step|batch|activity|work|running) (time|duration), bearbeitungszeit, "
        "(operation|run|processing|process) duration, laufzeit, zeit"
    ),
    "fixed_time": _patterns(f"({_FIXED})( run)?( time| duration)?"),
    "remaining": _patterns("remaining (duration|time), (time|duration) (remaining|left)"),
    "setup": _patterns(
        "setup, setup (time|duration), rüstzeit, make ?ready( time)?, setting time, "
        "(prep|preparation)( time)?"
    ),
    "tool_change": _patterns(
        "(mould|tool|die|fixture) (change|changeover|mount|mounting|swap|install\\w*)( time)?, "
        "(changeover|change|mount|mounting)( time)?"
    ),
    "quantity": _patterns(
        "quantity, order quantity, unit, piece, (job|batch|lot|work order) quantity, quantity ordered, "
        "ordered, "
        "ordered quantity, quantity to (make|produce), to (make|produce), demand, order size, stückzahl, "
        "copie, run length, (unit|piece) ordered, no piece, make quantity, quantity due"
    ),
    "rate": _patterns("rate, run rate, speed, output, throughput, (line|run|machine) speed"),
    "piece_time": _patterns(
        "cycle time, (unit|piece|shot) (run |processing )?time, cycle, zykluszeit, stückzeit"
    ),
    "batch_size": _patterns("(batch|lot|load|base) size, base quantity, max (batch|load)( size)?"),
    "cavity": _patterns("cavity, (no|active) cavity, cavity count, cavitation, up, no up"),
    "efficiency": _patterns(
        "(percent )?(efficiency( factor)?|oee|performance|productivity|speed factor)( percent)?"
    ),
    "lead_time": _patterns(
        "(outside|external|subcontract\\w*|subcon|vendor|supplier|outsourc\\w+)( processing)?"
        "( lead| turnaround)?( time)?, lead( time)?, turnaround( time)?"
    ),
    "wait": _patterns(
        "(min )?(wait|waiting|move|transfer|transport|transit|cure|curing|cool|cooling|dry|drying|rest)"
        "( time)?( after)?"
    ),
    "max_wait": _patterns(
        "max (wait|waiting|hold|holding|delay|lag|standing|queue|gap)( time)?( after)?, (wait|hold) limit, "
        "longest wait"
    ),
    "unit": _patterns("(time|duration) (unit|uom)"),
    "measure": _patterns("uom, unit measure, um"),
    "size": _patterns(
        "volume, (batch|tank|vessel|order|max|working) volume, (tank|vessel) size, size, "
        "(min |press )?tonnage, clamp(ing)? force"
    ),
    "release": _patterns(
        "release, release (date|time), earliest start( date| time)?, ready, ready (date|time), "
        "available from, "
        "arrival( date| time)?, not before, (start )?not? earlier than, material (ready|available)( date)?, "
        "earliest( date)?, start after, can start, start not before, ready on"
    ),
    "due": _patterns(
        "due, due date, due by, due time, delivery date, need by, required by, promised, ship date, termin, "
        "(need|needed|wanted|ship|deliver|finish|complete) (by|date)( date)?, "
        "(date )?(required|wanted|needed), "
        "required date, (promised?|requested|request|dispatch|despatch|shipping)( delivery| ship)? date, "
        "(order|customer|job|delivery) due( date)?, date (due|promised), due (on|at), liefertermin, "
        "delivery, commit date"
    ),
    "deadline": _patterns("deadline, latest (end|finish), must finish by, (finish )?not? later than"),
    "priority": _patterns("priority, prio, urgency, priorität, (order|job) priority, priority level"),
    "weight": _patterns("weight, value, (priority|tardiness) weight"),
    "margin": _patterns("margin, profit, contribution( margin)?, (gross|order) (margin|profit)"),
    "firm": _patterns("firm, confirmed, committed, mandatory, must run"),
    "optional": _patterns("optional"),
    "after": _patterns(
        "predecessor, after, depend on, dependency, follow, predecessor (task|activity|job|operation), "
        "prerequisite, preceded by, preceding (task|activity|job), precedence, wait for, blocked by, "
        "must follow, come after, previous (task|activity)"
    ),
    "before": _patterns("successor, successor (task|activity|job|operation), followed by, precede"),
    "link": _patterns("(relationship|relation|link|dependency|predecessor) type, relationship, relation"),
    "lag": _patterns("lag( time)?, offset"),
    "level": _patterns("outline level, level, indent( level)?"),
    "wbs": _patterns("wbs, outline"),
    "summary": _patterns("(is )?summary( task)?"),
    "trade": _patterns(
        "trade, crew, craft, skill, team, discipline, gewerk, role, qualification, (operator|labou?r) "
        "(skill|type|class), competenc[ey]|competencie, (can|trained|certified|qualified) "
        "(run|on|for|operate|do), certification"
    ),
    "person": _patterns(
        "(operator|employee|person|worker|technician|staff|mitarbeiter|fitter|machinist)( name| member)?, "
        "assigned to"
    ),
    "count": _patterns(
        "worker, men, people, person, head ?count, crew size, staff, count, (no )?(operator|worker|people), "
        "manning, manpower, team size"
    ),
    "tool": _patterns("tool, mould, die, fixture, jig, werkzeug, tooling, (tool|mould|die) name"),
    "vessel": _patterns("tank, vessel, vat, silo, fermenter, reactor, kettle"),
    "keeps": _patterns(
        "(hold|keep|occupie|occupy|block|need|use|stay) (tank|vessel|vat|reactor), "
        "(tank|vessel) (held|occupied), tank, "
        "vessel"
    ),
    "part": _patterns(
        "routing, route, recipe, part, product, item, article, sku, artikel, teil, formula, assembly, "
        "(part|product|item) name, parent( item| part)?, finished (good|item|product), model"
    ),
    "material": _patterns(
        "material, component, ingredient, raw material, (material|component) (name|item|part)"
    ),
    "usage": _patterns("usage, consumption, quantity per, material (quantity|usage), dosage"),
    "stock": _patterns(
        "(quantity |stock )?on ?hand( quantity)?, (opening |free |current |available )?stock( quantity| "
        "level)?, "
        "inventory, balance, bestand"
    ),
    "status": _patterns("status, (operation|order|job|step|activity|task|work order) (status|state), state"),
    "finished": _patterns("(is )?(done|complete|finished|closed)"),
    "active": _patterns("(is )?active, in (use|service), enabled"),
    "held": _patterns("(on )?hold, blocked"),
    "done": _patterns(
        "(quantity|piece|unit) (complete|done|good|made|produced|finished|reported|confirmed), "
        "(complete|done|good|made|produced|finished|reported|confirmed) (quantity|piece|unit), "
        "produced, made( so far)?, done, complete"
    ),
    "left": _patterns(
        "(quantity|piece) (remaining|open|left|outstanding|to go), balance (quantity|due), "
        "(remaining|open|outstanding) quantity"
    ),
    "percent": _patterns("percent (complete|done|progress), (complete|done|progress) percent, progress"),
    "current_op": _patterns("(current|next|at|active) (operation|step|sequence|stage)"),
    "cost": _patterns("cost"),
    "late_cost": _patterns("late cost, lateness cost, penalty, (late|lateness|tardiness) penalty"),
    "late_fee": _patterns("late fee"),
    "early_cost": _patterns("early cost, earliness cost"),
    "available": _patterns(
        "available, availability, capacity, max unit, (no|how many|parallel|identical) "
        "(machine|unit|station|copie)"
        ", (machine|unit) (count|available|quantity), (quantity|no|unit) available, how many, instance"
    ),
    "out": _patterns("(no |quantity |count |machine |unit )?(down|out|lost|off|unavailable|absent|affected)"),
    "shift": _patterns("shift, shift (name|pattern), calendar( name)?, schicht, pattern"),
    "from": _patterns(
        "from, start, start (time|date), begin, open, von, (shift|down|closed|out|off) (start|from), "
        "(from|begin) (date|time), (date|time) from, first day, beginn, starting, clock in"
    ),
    "to": _patterns(
        "to, end, end (time|date), finish, until, close, bis, (shift|down|closed|out|off) (end|to|until), "
        "(to|finish) (date|time), (date|time) to, last day, ende, finishe, till, through, ending, clock out"
    ),
    "away_from": _patterns("(leave|holiday|vacation|absent|away|break|lunch) (from|start)"),
    "away_to": _patterns("(leave|holiday|vacation|absent|away|break|lunch) (to|end|until)"),
    "days": _patterns("weekday, working day, work ?day, day week, tage, wochentag"),
    "opening_hours": _patterns("opening, working, open, work, opening time, working time, shift time"),
    "date": _patterns("date, holiday( date)?, closed, feiertag, eta, when, (receipt|arrival) date"),
}
"""Beside the fields of a mapping, these have words that become one only on a sheet of a certain role."""
LOOSE = 100
"""Headings that fit only without their fillers, or only by one word, rank from here."""
KEYWORDS = {
    "after": _any_word("predecessor, prerequisite"),
    "before": _any_word("successor"),
    "tool_change": _any_word("(mould|tool|die) change\\w*"),
    "setup": _any_word("setup"),
    "due": _any_word("due, promised?, by$"),
    "release": _any_word("release, earliest"),
    "duration": _any_word("duration, processing"),
    "cavity": _any_word("cavity"),
    "efficiency": _any_word("efficiency"),
    "max_wait": _any_word("max wait\\w*, within"),
}
"""A heading that has one of these among other words has the field, if its cells fit."""
NOT_THE_PLAN = _any_word(
    "actual, baseline, last, previous, old, avg, average, variance, overdue, past, until, since, slack, "
    "float, "
    "to, labou?r, min, max, optimistic, pessimistic, remaining, complete, percent, note, comment, group, "
    "family"
)
"""A keyword beside one of these is no evidence."""
BEARING = _any_word(
    "setup, changeover, clean\\w*, wait\\w*, queue, lag, lead, overlap, cure, cool\\w*, transfer, split, "
    "scrap, yield, capacity, "
    "shift, break, lunch, efficiency, percent, utili[sz]ation, operator, crew, skill, tool, mould, machine, "
    "resource, status, "
    "priority, due, deadline, constraint, start, finish, predecessor, successor, depend\\w*, batch, cavity, "
    "complete, done, remaining, progress, hold, alternat\\w+, revision, version, stock, duration, rate, "
    "speed, "
    "active, available, frozen, fixed, locked, rush, urgent, hot, shelf, expir\\w+, quantity, assigned, time"
)
"""A column that is not used, but has one of these words, could bear on the plan."""
RECORDS = _any_word(
    "entry, entered, created?, creation, modified, updated?, order date, ordered, booked, received, raised, "
    "invoiced?, actual, baseline, printed, hired?, birth, installed, purchased, float, slack, timestamp, "
    "note, comment, "
    "remark"
)
"""Such a column tells of the past, and never does."""
LABELS = _any_word(
    "description, reason, note, comment, remark, text, cause, name, holiday, break, customer, client, "
    "supplier, "
    "vendor, colour, type, category, occasion, event, why, detail, grund, purpose, title, what, approved, "
    "work, planner, owner"
)
MACHINE_NAMES = re.compile(
    r"\b(?:m|mc|machine|line|press|cell|cnc|mill|lathe|saw|drill|grind|weld|oven|laser|mixer|filler|bench|booth)"
    r"(?:er|ing)?[ _-]?(?:\d+|[a-z])?$"
)
OVENS = _any_word("oven, kiln, furnace, autoclave, sterili[sz]er, retort, dryer, ofen")
PROGRAMMES = _any_word("recipe, program\\w*, temp\\w*, profile, firing, cycle")

SHEET_NAMES = {
    "changeovers": _any_word(
        "changeover, change, setup, wash\\w*, clean\\w*, cip, purge, purging, transition, flush\\w*, rüst\\w+"
    ),
    "overtime": _any_word("overtime, over time, ot, extra, additional, überstunden, sonderschicht\\w*"),
    "closures": _any_word(
        "down\\w*, breakdown, maint\\w*, holiday, hol, leave, absence, absent, vacation, clos(ed|ure|ing), "
        "shut\\w*, "
        "stop\\w*, outage, break, lunch, tea, meal, unavail\\w+, sick\\w*, off, pto, servic(e|ing), repair, "
        "pm, pause, "
        "non ?working, away, blocked, blackout, feiertage?, urlaub, wartung\\w*, stillstand, pausen, "
        "training(?! matrix| record)"
    ),
    "deliveries": _any_word(
        "delivery, purchas\\w+, pos?, receipt, inbound, incoming, supply, supplie, arrival, good"
    ),
    "materials": _any_word("bom, bill, ingredient, component, formula\\w*, usage, consumption, stückliste"),
    "stock": _any_word("stock, inventory, warehouse, store, on hand, material, lager, bestand"),
    "progress": _any_word("wip, progress, status, booking, feedback, confirmation, actual, reported"),
    "links": _any_word("link, relationship, dependency, predecessor, taskpred, precedence, logic"),
    "past": _any_word(
        "assignment table, archive\\w*, history, old, backup, copy, last, previous, done, log, template, "
        "example"
    ),
    "shifts": _any_word(
        "shift, hour, opening, roster, rota, (?<!non )working, work when, schicht\\w*, timetable, pattern"
    ),
    "people": _any_word(
        "operator, people, staff\\w*, employee, worker, personnel, skill, crew, team, labou?r, workforce, "
        "technician, mitarbeiter, qualification, competenc\\w+, trade"
    ),
    "resources": _any_word(
        "machine, centre, department, resource, equipment, press, line, tank, vessel, oven, tool, mould, "
        "asset, "
        "(work)?station, capacity, rsrc, cell, kiln, reactor"
    ),
    "route": _any_word("route, routing, machine, sequence"),
    "times": _any_word("time, duration, hour, minute, day, processing"),
    "recipes": _any_word("recipe, formula\\w*"),
}
WORDS = {
    "status": _each_means(
        {
            "open": "open, released, planned, new, not started, scheduled, firmed, firm planned, created, "
            "ready, queued, queue, pending, waiting, to do, todo, rel, crtd, approved, confirmed, backlog, "
            "unreleased, late, on time, overdue, ok, green, amber, yellow, red, offen, freigegeben, "
            "future task, on schedule, tk notstart, ordered, in transit, shipped by supplier, in queue",
            "running": "running, in process, in progress, started, active, wip, in work, in production, "
            "partial, "
            "partly complete, partially complete, ongoing, underway, in arbeit, tk active, pcnf",
            "done": "complete, completed, done, finished, closed, shipped, delivered, invoiced, teco, cnf, "
            "received, fertig, erledigt, abgeschlossen, tk complete, despatched, dispatched",
            "cancelled": "cancelled, canceled, void, voided, deleted, scrapped, storniert, withdrawn",
            "held": "on hold, hold, held, blocked, suspended, gesperrt, onhold, parked, credit hold",
        }
    ),
    "firm": _each_means(
        {
            "firm": "firm, firm order, confirmed, committed, mandatory, must, required, order, booked",
            "optional": "quote, quotation, quoted, optional, enquiry, inquiry, tentative, prospect, "
            "offer, rfq, "
            "opportunity, bid, spot",
        }
    ),
}

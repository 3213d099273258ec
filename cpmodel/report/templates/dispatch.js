// Dispatch lists, made for the resources and days that are chosen. They are always in running order.
const dayOf = time => plan.hasClock ? time.slice(0, 10) : "";
const LONGEST_DETAILS = 20;
const LONG_DAY = new Intl.DateTimeFormat("en-GB", {dateStyle: "full", timeZone: "UTC"});

// Under its day's heading, a time of that day needs no date.
const timeOn = (day, time) => time && day && dayOf(time) === day ? time.slice(11) : time;

function turnsBetween(turns, from, to) {
  return turns
    .map((turn, index) => ({...plan.tasks[turn.task], ...turn, number: index + 1}))
    .filter(turn => (!from || (turn.held ?? turn.end) > `${from} 00:00`) && (!to || dayOf(turn.changeover ?? turn.start) <= to));
}

function dispatchList(resource, turns) {
  const others = turn => turn.picks?.filter(name => name !== resource).join(", ");
  const details = turn => [others(turn) && `with ${others(turn)}`, turn.about].filter(Boolean).join(" · ");
  // Long details wrap on a line of their own, so that no number of traits squeezes a column.
  const areShort = turns.every(turn => details(turn).length <= LONGEST_DETAILS);
  const order = turn => plan.orders[turn.order], time = key => turn => timeOn(dayOf(turn.start), turn[key]);
  const columns = Object.entries({
    "No.": turn => turn.number,
    "Task": turn => turn.name,
    "Quantity": turn => turn.quantity,
    "Takes": turn => turn.amount,
    "Changeover": time("changeover"),
    "Start": time("start"),
    "End": time("end"),
    "Held until": time("held"),
    "Order due": turn => order(turn).due,
    "Late": turn => order(turn).isLate ? order(turn).state : turn.late,
    "Details": turn => areShort && details(turn),
  }).filter(([, cell]) => turns.some(cell));
  const across = (tag, className, ...children) =>
    element("tr", {className}, element(tag, {colSpan: columns.length || 1}, ...children));
  // What is in the head is repeated on each printed sheet.
  const head = element("thead", {},
    across("th", "sheet", resource, " ", element("small", {}, byId("lists").dataset.plan)),
    element("tr", {}, ...columns.map(([heading]) => element("th", {}, heading))));
  const table = element("table", {className: "dispatch"}, head);
  let day = "";
  for (const turn of turns) {
    const body = table.appendChild(element("tbody"));
    if (dayOf(turn.start) !== day) {
      day = dayOf(turn.start);
      body.append(across("th", "day", LONG_DAY.format(new Date(day))));
    }
    const cells = columns.map(([heading, cell]) => heading === "Task" ? nameLink(turn.name) : cell(turn));
    body.append(element("tr", {}, ...cells.map(cell => element("td", {}, cell))));
    if (!areShort && details(turn)) body.append(across("td", "about", details(turn)));
  }
  if (!turns.length) table.append(element("tbody", {}, across("td", "", "Nothing runs on these days.")));
  return element("div", {className: "list"}, table);
}

function showLists(chosen, from, to) {
  const lists = chosen.map(number => plan.lists[number]);
  byId("lists").replaceChildren(...lists.map(([resource, turns]) => dispatchList(resource, turnsBetween(turns, from, to))));
  byId("print").disabled = !chosen.length;
}

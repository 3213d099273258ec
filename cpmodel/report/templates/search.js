// Finding an order: its answer beside the box, its marks on the chart, and its rows in the tables.
const CHAIN = 1, SOUGHT = 2, MOST_OFFERED = 12;
const MOST_ROWS_IN_VIEW = 20;
const taskNames = order => [...order.tasks.map(id => plan.tasks[id].name), ...order.leftOut.map(([name]) => name)];

// A whole name comes before a part of one, so WO6 is not WO60.
function ordersMatching(text) {
  const lower = text.toLowerCase();
  const words = order => [order.name, ...taskNames(order), ...order.tasks.map(id => plan.tasks[id].about ?? "")];
  const tests = [
    order => order.name === text,
    order => order.name.toLowerCase() === lower,
    order => taskNames(order).some(name => name.toLowerCase() === lower),
    order => words(order).some(word => word.toLowerCase().includes(lower)),
  ];
  for (const test of tests) {
    const found = plan.orders.filter(test);
    if (found.length) return found;
  }
  return [];
}

function describe(order) {
  const facts = [order.ends && `ends ${order.ends}`, order.due && `due ${order.due}`].filter(Boolean).join(", ");
  const state = element("b", {className: order.isLate ? "is-late" : ""}, order.state);
  const steps = order.tasks.map(id => plan.tasks[id]).map(task =>
    [task.name, task.on, `${task.start} to ${task.end}`, task.late]);
  const absent = order.leftOut.map(([name, why]) => [name, "left out", why]);
  const rows = [...steps, ...absent].map(cells => element("tr", {}, ...cells.map(cell => element("td", {}, cell))));
  const body = element("tbody");
  rows.forEach(row => body.append(row));
  return [
    element("p", {}, element("b", {}, order.name), facts && `: ${facts}`, order.state && (facts ? ", " : ": "), state),
    element("div", {className: "answer"}, element("table", {}, body), element("p", {}, order.why)),
  ];
}

function offer(orders) {
  if (!orders.length) return [element("p", {}, "No order or task has that in its name or its traits.")];
  const links = orders.slice(0, MOST_OFFERED).flatMap(order => [" ", nameLink(order.name)]);
  return [element("p", {}, `${orders.length} orders:`, ...links, orders.length > MOST_OFFERED ? " …" : "")];
}

function marksOf(orders) {
  const marks = plan.tasks.map(() => 0);
  if (orders.length === 1) orders[0].chain?.forEach(id => { marks[id] = CHAIN; });
  orders.forEach(order => order.tasks.forEach(id => { marks[id] = SOUGHT; }));
  return [...marks, ...plan.loads.map(load => Math.max(...load.map(id => marks[id])))];
}

// A chart that is taller than a screen keeps only the rows of the order that is sought.
function rowsOf(marks) {
  if (plan.resourceRows <= MOST_ROWS_IN_VIEW) return [];
  const bars = charts.schedule.datasets.tasks.filter(bar => marks[bar.id] === SOUGHT);
  return [...new Set(bars.map(bar => bar.row))].sort((a, b) => a - b);
}

function search(text) {
  const orders = text ? ordersMatching(text) : [], isOne = orders.length === 1;
  byId("found").replaceChildren(...(!text ? [] : isOne ? describe(orders[0]) : offer(orders)));
  const names = new Set(orders.flatMap(order => [order.name, ...taskNames(order)]));
  for (const row of all("table.named tbody tr")) row.hidden = Boolean(text) && !names.has(row.cells[0].textContent);
  const marks = text ? marksOf(orders) : [];
  views.schedule.signal("marks", marks).signal("only_rows", isOne ? rowsOf(marks) : []).resize();
  return showSpan((isOne && orders[0].span) || plan.whole);
}

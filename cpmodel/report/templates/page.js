// Names reach the page only through textContent, and the chart knows tasks by their numbers.
window.views = {};
const LARGEST_ORDER = 40, CHAIN = 1, SOUGHT = 2;
const byId = id => document.getElementById(id);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

const tied = tasks.map(task => [...task.after]);
tasks.forEach((task, number) => task.after.forEach(other => tied[other].push(number)));

// The tasks that precedence ties to one, unless they are a whole project.
function orderOf(number) {
  const order = new Set([number]);
  for (const member of order) {
    tied[member].forEach(other => order.add(other));
    if (order.size > LARGEST_ORDER) return [number];
  }
  return [...order];
}

function search() {
  const text = byId("search").value.trim().toLowerCase();
  const where = test => tasks.flatMap((task, number) => text && test(task) ? [number] : []);
  const exact = where(task => task.name.toLowerCase() === text);
  const hits = exact.length ? exact : where(task => `${task.name} ${task.about}`.toLowerCase().includes(text));
  const sought = new Set(hits.flatMap(orderOf)), marks = text ? tasks.map(() => 0) : [];
  const told = [...sought].map(number => tasks[number]).filter(task => task.why);
  told.forEach(task => task.chain.forEach(number => { marks[number] = CHAIN; }));
  sought.forEach(number => { marks[number] = SOUGHT; });
  if (text) marks.push(...loads.map(load => Math.max(...load.map(number => marks[number]))));
  views.schedule.signal("marks", marks).runAsync();

  const count = sought.size ? `${sought.size} found.` : "No such task runs.";
  byId("found").textContent = !text ? "" : told.length === 1 ? `${told[0].name}: ${told[0].why}` : count;
  const names = new Set([...sought].map(number => tasks[number].name));
  for (const row of all(".of-tasks tbody tr").filter(row => !row.closest(".dispatch"))) {
    const name = row.cells[0].textContent;
    row.hidden = Boolean(text) && !names.has(name) && (exact.length > 0 || !name.toLowerCase().includes(text));
  }
}

function colour() {
  const chosen = Number(byId("colour")?.value ?? 0);
  all(".colouring").forEach((legend, number) => { legend.hidden = number !== chosen; });
  const own = fills[chosen];
  return views.schedule.signal("fills", [...own, ...loads.map(load => own[load[0]])]).runAsync();
}

function sortBy(header) {
  const body = header.closest("table").tBodies[0], sign = header.ariaSort === "ascending" ? -1 : 1;
  const order = new Intl.Collator(undefined, {numeric: true});
  const compare = (a, b) => "key" in a.dataset && "key" in b.dataset
    ? a.dataset.key - b.dataset.key : order.compare(a.textContent, b.textContent);
  body.append(...[...body.rows].sort((a, b) => sign * compare(a.cells[header.cellIndex], b.cells[header.cellIndex])));
  all("th", header.parentNode).forEach(other => { other.ariaSort = null; });
  header.ariaSort = sign > 0 ? "ascending" : "descending";
}

function seek(name) {
  byId("search").value = name;
  search();
  byId("search").scrollIntoView({block: "start"});
}

for (const header of all("th")) {
  header.tabIndex = 0;
  header.onclick = () => sortBy(header);
  header.onkeydown = event => { if (event.key === "Enter") sortBy(header); };
}
byId("print")?.addEventListener("click", () => { document.body.classList.add("only-dispatch"); print(); });
let opened = [];
addEventListener("beforeprint", () => {
  opened = all("#dispatch details:not([open])");
  opened.forEach(list => { list.open = true; });
});
addEventListener("afterprint", () => {
  opened.forEach(list => { list.open = false; });
  document.body.classList.remove("only-dispatch");
});

const drawn = Object.entries(charts).map(([id, chart]) =>
  vegaEmbed(byId(id), chart, {actions: false}).then(({view}) => { views[id] = view; }));
Promise.all(drawn).then(async () => {
  if (views.schedule) {
    await colour();
    byId("search").oninput = search;
    byId("colour")?.addEventListener("change", colour);
    all(".of-tasks td:first-child").forEach(cell => { cell.onclick = () => seek(cell.textContent); });
  }
  document.body.dataset.drawn = "yes";
});

// What is sought and chosen is kept in the address, so that Back, Forward and a reload all apply it.
const boxes = all("#choice input[type=checkbox]"), applied = {};
const RESIZE_DELAY = 200;

function choose(changes, isStep = false) {
  const state = new URLSearchParams(location.hash.slice(1));
  Object.entries(changes).forEach(([key, value]) => state.set(key, value));
  history[isStep ? "pushState" : "replaceState"](null, "", `#${state}`);
  return apply();
}

async function apply() {
  const state = new URLSearchParams(location.hash.slice(1));
  const isNew = (key, value) => applied[key] !== (applied[key] = value);
  if (boxes.length) {
    const chosen = (state.get("lists") ?? "0").split("-"), days = ["from", "to"].map(key => byId(key) && state.get(key) || "");
    boxes.forEach(box => { box.checked = chosen.includes(box.value); });
    ["from", "to"].forEach((key, n) => { if (byId(key) && byId(key).value !== days[n]) byId(key).value = days[n]; });
    if (isNew("lists", `${chosen} ${days}`)) showLists(boxes.filter(box => box.checked).map(box => box.value), ...days);
  }
  if (views.schedule) {
    const text = state.get("find") ?? "", colouring = state.get("colour") in plan.fills ? Number(state.get("colour")) || 0 : 0;
    if (byId("search").value !== text) byId("search").value = text;
    if (byId("colour")) byId("colour").value = colouring;
    if (isNew("colour", colouring)) colourBy(colouring);
    await (isNew("find", text.trim()) ? search(text.trim()) : views.schedule.runAsync());
  }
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

function listenToTables() {
  for (const header of all("th")) {
    header.tabIndex = 0;
    header.onclick = () => sortBy(header);
    header.onkeydown = event => { if (event.key === "Enter") sortBy(header); };
  }
}

function listenToSearch() {
  const box = byId("search");
  all("table.named td:first-child").forEach(cell => cell.replaceChildren(nameLink(cell.textContent)));
  box.oninput = () => {
    choose({find: box.value});
    if (box.value) byId("finder").scrollIntoView();
  };
  byId("colour")?.addEventListener("change", event => choose({colour: event.target.value}));
  document.addEventListener("click", event => {
    if (!event.target.matches("a.name")) return;
    event.preventDefault();
    choose({find: event.target.textContent}, true);
    byId("finder").scrollIntoView();
    byId("schedule").focus({preventScroll: true});
  });
}

function listenToLists() {
  const lists = own => own.map(box => box.value).join("-");
  byId("choice").onchange = () =>
    choose({lists: lists(boxes.filter(box => box.checked)), from: byId("from")?.value ?? "", to: byId("to")?.value ?? ""});
  byId("choice").onsubmit = event => event.preventDefault();
  byId("choose-all").onclick = () => choose({lists: lists(boxes)});
  byId("choose-none").onclick = () => choose({lists: ""});
  byId("print").onclick = () => { document.body.classList.add("only-dispatch"); print(); };
  addEventListener("afterprint", () => document.body.classList.remove("only-dispatch"));
}

function redrawOnResize() {
  let timer, width = document.body.clientWidth;
  addEventListener("resize", () => {
    clearTimeout(timer);
    timer = setTimeout(async () => {
      if (width === document.body.clientWidth) return;
      width = document.body.clientWidth;
      const before = shown;
      await drawCharts();
      delete applied.colour;
      delete applied.find;
      await apply();
      if (views.schedule) showTimes(...before);
    }, RESIZE_DELAY);
  });
}

listenToTables();
drawCharts().then(async () => {
  if (views.schedule) {
    listenToChart();
    listenToSearch();
  }
  if (boxes.length) listenToLists();
  redrawOnResize();
  ["popstate", "pageshow"].forEach(type => addEventListener(type, apply));
  await apply();
  document.body.dataset.drawn = "yes";
});

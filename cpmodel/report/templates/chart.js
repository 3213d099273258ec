// The charts: drawing them to fit the page, and moving through time by pointer, wheel and keys.
window.views = {};
const ZOOM_STEP = 2, PAN_STEP = 0.25, WHEEL_RATE = 0.003, FEWEST_PERIODS = 4, MARGIN = 0.05;
const LETTER_WIDTH = 6, AXIS_WIDTH = 30, NARROWEST_NAMES = 30, WIDEST_NAMES = 180, NAMES_SHARE = 0.25, LEGEND_WIDTH = 170;
const MOST_SVG_BARS = 3000;  // SVG prints sharply, but a canvas stays quick.
let shown = plan.whole, plotWidth = 0;

async function drawCharts() {
  for (const [id, chart] of Object.entries(charts)) {
    const room = byId(id).clientWidth;
    let renderer = "svg";
    if (id === "schedule") {
      const names = Math.min(Math.max(plan.longestRow * LETTER_WIDTH, NARROWEST_NAMES), WIDEST_NAMES, room * NAMES_SHARE);
      plotWidth = room - names - AXIS_WIDTH;
      chart.config.axisY = {labelLimit: names + LETTER_WIDTH};
      chart.vconcat.forEach(panel => { panel.width = plotWidth; });
      chart.params.find(param => param.name === "plot_width").value = plotWidth;
      if (chart.datasets.tasks.length + chart.datasets.parts.length > MOST_SVG_BARS) renderer = "canvas";
    } else {
      chart.width = room - LEGEND_WIDTH;
    }
    views[id]?.finalize();
    views[id] = (await vegaEmbed(byId(id), chart, {actions: false, renderer})).view;
  }
  // A finger does not hover, so a tap shows the tooltip.
  views.schedule?.addEventListener("click", (event, item) => views.schedule.tooltip()(null, event, item, item?.tooltip));
}

// Never more than the whole plan, nor less than a few periods.
function showTimes(low, high) {
  const [first, last] = plan.whole, span = Math.min(Math.max(high - low, FEWEST_PERIODS * plan.period), last - first);
  const begin = Math.min(Math.max((low + high - span) / 2, first), last - span);
  shown = [begin, begin + span];
  return views.schedule.signal("shown", shown).runAsync();
}

function showSpan([low, high]) {
  const margin = MARGIN * (high - low);
  return showTimes(low - margin, high + margin);
}

// `at` is the place that stays still: 0 on the left and 1 on the right.
function zoom(factor, at = 0.5) {
  const span = shown[1] - shown[0], next = Math.max(span * factor, FEWEST_PERIODS * plan.period);
  const begin = shown[0] + at * (span - next);
  showTimes(begin, begin + next);
}

function pan(share) {
  const step = share * (shown[1] - shown[0]);
  showTimes(shown[0] + step, shown[1] + step);
}

const KEYS = {
  "+": () => zoom(1 / ZOOM_STEP),
  "=": () => zoom(1 / ZOOM_STEP),
  "-": () => zoom(ZOOM_STEP),
  "ArrowLeft": () => pan(-PAN_STEP),
  "ArrowRight": () => pan(PAN_STEP),
  "0": () => showTimes(...plan.whole),
};

function listenToChart() {
  const chart = byId("schedule");
  all("button[data-key]").forEach(button => { button.onclick = KEYS[button.dataset.key]; });
  chart.ondblclick = KEYS["0"];
  chart.onkeydown = event => {
    if (!(event.key in KEYS) || event.ctrlKey || event.altKey || event.metaKey) return;
    event.preventDefault();
    KEYS[event.key]();
  };
  chart.addEventListener("wheel", event => {
    if (!event.ctrlKey && !event.metaKey) return;  // The wheel alone scrolls the page.
    event.preventDefault();
    const left = chart.getBoundingClientRect().left + views.schedule.origin()[0];
    zoom(Math.exp(WHEEL_RATE * event.deltaY), Math.min(Math.max((event.clientX - left) / plotWidth, 0), 1));
  }, {passive: false});
  let grip = null;
  chart.onpointerdown = event => { grip = event.clientX; };
  addEventListener("pointermove", event => {
    if (grip === null) return;
    pan((grip - event.clientX) / plotWidth);
    grip = event.clientX;
  });
  ["pointerup", "pointercancel"].forEach(type => addEventListener(type, () => { grip = null; }));
}

function colourBy(chosen) {
  all(".colouring").forEach((legend, number) => { legend.hidden = number !== chosen; });
  const own = plan.fills[chosen];
  views.schedule.signal("fills", [...own, ...plan.loads.map(load => own[load[0]])]);
}

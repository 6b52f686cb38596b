// An item's sales and forecast. Each point stands for `data.time.step` periods.
const HEIGHT = 230;
const MARGIN = { left: 46, right: 8, top: 20, bottom: 24 };
const ON_AN_AXIS = { notation: "compact", maximumSignificantDigits: 3 };
const PIXELS_A_DATE = 110;
const NARROWEST_BAR_WITH_GAP = 4;
const NARROWEST_NAMED_PART = 56;

function shape(parent, tag, attributes, text = "") {
  const made = document.createElementNS(byId("chart").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  parent.append(made);
  return made;
}

const figure = (value) => value.toLocaleString("en", (
  value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 }
));

// The gap between grid lines: 1, 2 or 5 times a power of ten, for four lines or so.
function gridGap(highest) {
  const power = 10 ** Math.floor(Math.log10(highest / 4));
  return [1, 2, 5, 10].map((each) => each * power).find((gap) => highest / gap <= 5);
}

function scalesFor(series, width) {
  const points = series.sales.length + series.path.length;
  const highest = Math.max(...series.sales, ...series.path, ...series.high, 0) || 1;
  const gap = gridGap(highest);
  const top = Math.ceil(highest / gap) * gap;
  const bar = (width - MARGIN.left - MARGIN.right) / points;
  const floor = HEIGHT - MARGIN.bottom;
  return {
    points, gap, top, bar, floor,
    x: (point) => MARGIN.left + point * bar,
    y: (value) => floor - (value / top) * (floor - MARGIN.top),
  };
}

function drawAxes(chart, series, { points, gap, top, bar, x, y }) {
  for (let line = 0; line <= Math.round(top / gap); line++) {
    const level = y(line * gap);
    const text = (line * gap).toLocaleString("en", ON_AN_AXIS);
    shape(chart, "line", { class: "grid", x1: x(0), x2: x(points), y1: level, y2: level });
    shape(chart, "text", { x: x(0) - 6, y: level + 4, "text-anchor": "end" }, text);
  }
  const stride = Math.ceil(PIXELS_A_DATE / bar);
  for (let point = series.sales.length - 1; point >= 0; point -= stride) {
    const middle = x(point + 0.5);
    const isAtEdge = x(points) - middle < PIXELS_A_DATE / 3;
    const place = { x: middle, y: HEIGHT - 5, "text-anchor": isAtEdge ? "end" : "middle" };
    shape(chart, "line", { class: "tick", x1: middle, x2: middle, y1: y(0), y2: y(0) + 4 });
    shape(chart, "text", place, data.time.labels[point]);
  }
}

function drawPart(chart, { x, floor }, from, to, className, name) {
  const width = x(to) - x(from);
  shape(chart, "rect", { class: className, x: x(from), width, y: 0, height: floor });
  if (width >= NARROWEST_NAMED_PART) shape(chart, "text", { x: x(from) + 5, y: 13 }, name);
}

function drawSales(chart, series, { bar, floor, x, y }) {
  const gap = bar >= NARROWEST_BAR_WITH_GAP ? bar * 0.2 : 0;
  series.sales.forEach((value, point) => {
    const place = { x: x(point) + gap / 2, width: bar - gap };
    const height = floor - y(value);
    if (value) shape(chart, "rect", { class: "sold", ...place, y: y(value), height });
    if (series.out.includes(point)) {
      shape(chart, "rect", { class: "out", ...place, y: MARGIN.top, height: floor - MARGIN.top });
    } else if (value === null) {
      shape(chart, "rect", { class: "unknown", x: x(point), width: bar, y: floor - 4, height: 4 });
    }
  });
}

function drawForecast(chart, series, { points, x, y }) {
  const first = series.sales.length;
  const along = (values) => [
    [x(first), y(values[0])],
    ...values.map((value, i) => [x(first + i + 0.5), y(value)]),
    [x(points), y(values.at(-1))],
  ];
  const outline = [...along(series.high), ...along(series.low).reverse()];
  shape(chart, "polygon", { class: "band", points: outline.join(" ") });
  shape(chart, "polyline", { class: "path", points: along(series.path).join(" ") });
}

function inWords(series, point) {
  const { labels, step, unit } = data.time;
  const ahead = point - series.sales.length;
  if (ahead >= 0) {
    const [path, low, high] = ["path", "low", "high"].map((line) => figure(series[line][ahead]));
    return `From ${unit} ${ahead * step + 1} ahead: ${path} a ${unit} expected (${low} to ${high})`;
  }
  const value = series.sales[point];
  const sold = value === null ? "no figure" : `${figure(value)} ${step > 1 ? `a ${unit}` : "sold"}`;
  const note = series.out.includes(point) ? ", out of stock" : "";
  return `${step > 1 ? "From " : ""}${labels[point]}: ${sold}${note}`;
}

// The pointer and the arrow keys read out one point.
function followPointer(chart, series, { points, bar, floor, x }) {
  const height = floor - MARGIN.top;
  const cursor = shape(chart, "rect", { class: "cursor", width: 0, y: MARGIN.top, height });
  let point = series.sales.length - 1;
  const moveTo = (next) => {
    point = Math.min(Math.max(next, 0), points - 1);
    cursor.setAttribute("x", x(point));
    cursor.setAttribute("width", bar);
    byId("reading").textContent = inWords(series, point);
  };
  chart.onpointermove = chart.onpointerdown = (event) => (
    moveTo(Math.floor((event.clientX - chart.getBoundingClientRect().left - x(0)) / bar))
  );
  chart.onkeydown = (event) => {
    const move = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (move) moveTo(point + move);
  };
}

function drawChart(series, heldOut) {
  const chart = byId("chart");
  const width = chart.parentElement.clientWidth;
  const scales = scalesFor(series, width);
  const past = series.sales.length;
  chart.replaceChildren();
  chart.setAttribute("viewBox", `0 0 ${width} ${HEIGHT}`);
  if (heldOut) drawPart(chart, scales, ...heldOut, "held", "held out");
  if (series.path.length) drawPart(chart, scales, past, scales.points, "ahead", "forecast");
  drawAxes(chart, series, scales);
  drawSales(chart, series, scales);
  if (series.path.length) drawForecast(chart, series, scales);
  followPointer(chart, series, scales);
  byId("reading").textContent = "";
  byId("key-held").hidden = !heldOut;
  byId("key-forecast").hidden = !series.path.length;
  byId("key-out").hidden = !series.out.length;
  byId("key-unknown").hidden = !chart.querySelector(".unknown");
}

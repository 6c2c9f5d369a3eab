// The charts. Plotly reads its labels as HTML, so no name from the inputs is ever given to it.

const PER_HOUR = 12;
const GRID = "#e8ebef";
const FONT = { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#3e4c59" };
const EASTERN = new Intl.DateTimeFormat("en-US", {
  timeZone: "America/New_York", month: "short", day: "numeric", hour: "2-digit", hourCycle: "h23", timeZoneName: "short",
});
const easternHours = new Map();

/** The Eastern clock at an interval. The axis counts intervals, so the repeated autumn hour has its own place. */
function eastern(interval) {
  const hour = Math.floor(interval / PER_HOUR);
  if (!easternHours.has(hour)) {
    easternHours.set(hour, Object.fromEntries(EASTERN.formatToParts(hour * 3600e3).map((p) => [p.type, p.value])));
  }
  const parts = easternHours.get(hour);
  const time = `${parts.hour}:${String((interval % PER_HOUR) * 5).padStart(2, "0")}`;
  return { hour: Number(parts.hour), day: `${parts.month} ${parts.day}`, time, zone: parts.timeZoneName };
}

function timeTicks(from, to, width) {
  const hoursApart = (to - from) / PER_HOUR / Math.max(3, width / 100);
  const hours = [1, 2, 3, 6, 12].find((n) => n >= hoursApart) ?? 24;
  const step = hoursApart < 0.1 ? 1 : hoursApart < 0.3 ? 3 : PER_HOUR;
  const places = [];
  for (let t = Math.ceil(from / step) * step; t <= to; t += step) if (eastern(t).hour % hours === 0) places.push(t);
  const tickvals = places.filter((_, n) => n % Math.ceil(hoursApart / 24) === 0);
  const label = ({ day, time, zone }) => (hours === 24 ? day : `${time} ${zone}<br>${day}`);
  return { tickvals, ticktext: tickvals.map((t) => label(eastern(t))) };
}

async function draw(chart, traces, layout) {
  const shared = {
    font: FONT, height: 320, margin: { l: 10, r: 10, t: 30, b: 10 }, showlegend: true, hovermode: "closest",
    legend: { orientation: "h", traceorder: "normal", x: 0, y: 1.02, yanchor: "bottom" },
    hoverlabel: { bgcolor: "#fff", font: FONT },
  };
  const modeBarButtons = [["zoom2d", "pan2d", "resetScale2d", "toImage"]];
  const config = { responsive: true, displaylogo: false, showTips: false, modeBarButtons };
  await Plotly.newPlot(chart, traces, { ...shared, ...layout }, config);
  const letItScale = () => {
    for (const svg of chart.querySelectorAll(".main-svg")) {
      svg.setAttribute("viewBox", `0 0 ${svg.getAttribute("width")} ${svg.getAttribute("height")}`);
    }
  };
  letItScale();
  chart.on("plotly_afterplot", letItScale);
}

/** One node's prices from `from` to `to`, in cents. */
function pricePoints(data, market, node, from, to) {
  const { step, nodes } = data.prices[market];
  const points = [];
  for (let t = from; t < to; t += step) {
    const place = (t - data.days[0][1]) / step;
    const settled = nodes[node].settled[place];
    const [published, reason] = nodes[node].changed[place] ?? [settled, "published"];
    points.push({ t, settled, published, reason });
  }
  return points;
}

/** Each price holds to the end of its period, also where a gap follows it. */
function steps(points, key, step, scale) {
  const dollars = (cents) => (cents === null ? "none" : money(BigInt(cents)));
  const trace = { x: [], y: [], text: [], mode: "lines", hovertemplate: "%{text}<extra></extra>" };
  const add = (x, y, text) => (trace.x.push(x), trace.y.push(y), trace.text.push(text));
  points.forEach((point, n) => {
    if (point[key] === null) return add(point.t, null, "");
    const { day, time, zone } = eastern(point.t);
    const text = `<b>${day}, ${time} ${zone}</b><br>Settled ${dollars(point.settled)} (${point.reason})`
      + `<br>Published ${dollars(point.published)}`;
    add(point.t, scale(point[key] / 100), text);
    if ((points[n + 1]?.[key] ?? null) === null) add(point.t + step, scale(point[key] / 100), text);
  });
  return trace;
}

function shading(stretches, name, fillcolor, from, to) {
  return stretches.filter(([start, end]) => start < to && end > from).map(([x0, x1], n) => ({
    type: "rect", x0, x1, yref: "paper", y0: 0, y1: 1, layer: "below", line: { width: 0 },
    fillcolor, name, legendgroup: name, showlegend: n === 0,
  }));
}

function hasSpikes(points) {
  const sizes = points.flatMap((p) => [p.settled, p.published]).filter(Boolean).map(Math.abs).sort((a, b) => a - b);
  return sizes.at(-1) > Math.max(50000, 20 * sizes[sizes.length >> 2]);
}

async function drawPrices(data, chooseScale) {
  const [chart, node, market, day, compress] = ["price-chart", "node", "market", "day", "compress"]
    .map((id) => document.getElementById(id));
  const [from, to] = day.value === "" ? [data.days[0][1], data.days.at(-1)[2]] : data.days[day.value].slice(1);
  const { step, suspended, breaker } = data.prices[market.value];
  const points = pricePoints(data, market.value, node.value, from, to);
  if (chooseScale) compress.checked = hasSpikes(points);
  // Like a logarithm, but prices can be zero or negative.
  const scale = compress.checked ? (price) => Math.asinh(price / 20) : (price) => price;
  const marks = [0, ...[20, 50, 100, 300, 1e3, 3e3, 1e4, 1e5, 1e6].flatMap((mark) => [mark, -mark])];
  const ticks = compress.checked ? { tickvals: marks.map(scale), ticktext: marks.map((m) => m.toLocaleString("en-US")) } : {};
  await draw(chart, [
    { ...steps(points, "published", step, scale), name: "Published", line: { shape: "hv", color: "#aab4be", width: 2.2 } },
    { ...steps(points, "settled", step, scale), name: "Settled", line: { shape: "hv", color: "#0072b2", width: 1.3 } },
  ], {
    xaxis: { type: "linear", range: [from, to], automargin: true, gridcolor: GRID, zeroline: false, tickangle: 0,
      ...timeTicks(from, to, chart.clientWidth) },
    yaxis: { title: { text: `LMP, $/MWh${compress.checked ? " (compressed scale)" : ""}`, font: FONT }, automargin: true,
      gridcolor: GRID, zerolinecolor: "#c5ccd3", tickformat: ",~f", ...ticks },
    shapes: [
      ...shading(suspended, "Suspension", "rgba(230, 159, 0, 0.25)", from, to),
      ...shading(breaker, "Breaker active", "rgba(204, 121, 167, 0.25)", from, to),
    ],
  });
  chart.on("plotly_relayout", (change) => {
    if ("xaxis.tickvals" in change) return;
    const [left, right] = chart.layout.xaxis.range;
    const { tickvals, ticktext } = timeTicks(Math.max(left, from), Math.min(right, to), chart.clientWidth);
    Plotly.relayout(chart, { "xaxis.tickvals": tickvals, "xaxis.ticktext": ticktext });
  });
}

function drawDays(data) {
  const sums = Object.fromEntries([...data.kinds.map((kind) => kind.key), "net"].map((key) => [key, data.days.map(() => 0n)]));
  for (const { item, day, cents } of linesOf(seriesOf(data, document.getElementById("account").value, "net"))) {
    sums[data.kindOf[item]][day] += cents;
    sums.net[day] += cents;
  }
  const trace = (key, name) => ({
    name, x: data.days.map(([day]) => day), y: sums[key].map((cents) => Number(cents) / 100),
    customdata: sums[key].map(money), hovertemplate: `<b>%{x}</b><br>${name} %{customdata}<extra></extra>`,
  });
  const bars = data.kinds.filter(({ key }) => sums[key].some(Boolean))
    .map(({ key, name, colour }) => ({ ...trace(key, name), type: "bar", marker: { color: colour } }));
  const marker = { symbol: "diamond", size: 9, color: "#1f2933", line: { color: "#fff", width: 1 } };
  return draw(document.getElementById("daily-chart"), [...bars, { ...trace("net", "Net"), mode: "markers", marker }], {
    barmode: "relative",
    bargap: data.days.length < 8 ? 0.6 : 0.25,
    xaxis: { type: "category", nticks: 12, automargin: true },
    yaxis: { title: { text: "Dollars", font: FONT }, tickformat: ",~f", automargin: true, gridcolor: GRID, zerolinecolor: "#9aa5b1" },
  });
}

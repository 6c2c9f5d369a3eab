// The axes, step lines and shading of every chart in the report and the workbench.
// Plotly reads its labels as HTML, so never give it a name from the inputs unescaped.

const PER_HOUR = 12;
const GRID = "#e8ebef";
const FONT = { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#3e4c59" };
const EASTERN = new Intl.DateTimeFormat("en-US", {
  timeZone: "America/New_York", month: "short", day: "numeric", hour: "2-digit", hourCycle: "h23", timeZoneName: "short",
});
const easternHours = new Map();

/** Gives the Eastern time of an interval. The axis counts intervals, so the repeated autumn hour has its own place. */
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

/** An axis of intervals, labelled in Eastern time. `keepTimeTicks` labels it afresh after each zoom. */
function timeAxis(chart, from, to) {
  return {
    type: "linear", range: [from, to], automargin: true, gridcolor: GRID, zeroline: false, tickangle: 0,
    ...timeTicks(from, to, chart.clientWidth),
  };
}

function keepTimeTicks(chart, from, to) {
  chart.on("plotly_relayout", (change) => {
    if ("xaxis.tickvals" in change) return;
    const [left, right] = chart.layout.xaxis.range;
    const { tickvals, ticktext } = timeTicks(Math.max(left, from), Math.min(right, to), chart.clientWidth);
    Plotly.relayout(chart, { "xaxis.tickvals": tickvals, "xaxis.ticktext": ticktext });
  });
}

function valueAxis(title) {
  return { title: { text: title, font: FONT }, automargin: true, gridcolor: GRID, zerolinecolor: "#c5ccd3", tickformat: ",~f" };
}

/**
 * Makes a line of steps from periods { start, end, y, text }, in order of time. A value holds to the end of its
 * period. The line breaks where `y` is null, and where no period follows at once.
 */
function stepLine(periods, line) {
  const trace = { x: [], y: [], text: [], mode: "lines", hovertemplate: "%{text}<extra></extra>", line: { shape: "hv", ...line } };
  const add = (x, y, text) => {
    trace.x.push(x);
    trace.y.push(y);
    trace.text.push(text);
  };
  periods.forEach(({ start, end, y, text }, n) => {
    add(start, y, text);
    const next = periods[n + 1];
    const goesOn = next?.start === end && next.y !== null;
    if (y !== null && !goesOn) {
      add(end, y, text);
      add(end, null, "");
    }
  });
  return trace;
}

/** Shades the suspensions and the breaker's active periods, as `analysis/common/events.py` lists them. */
function eventShapes({ suspended, breaker }, from, to) {
  const bands = (stretches, name, fillcolor) => stretches
    .filter(([start, end]) => start < to && end > from)
    .map(([x0, x1], n) => ({
      type: "rect", x0, x1, yref: "paper", y0: 0, y1: 1, layer: "below", line: { width: 0 },
      fillcolor, name, legendgroup: name, showlegend: n === 0,
    }));
  return [
    ...bands(suspended, "Suspension", "rgba(230, 159, 0, 0.25)"),
    ...bands(breaker, "Breaker active", "rgba(204, 121, 167, 0.25)"),
  ];
}

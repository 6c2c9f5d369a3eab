// The chart of one line: its MW above, and its prices below, on one time axis with the day's events shaded.

const LINE_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#332288", "#e69f00"];

/** Each value holds for its period. Where no period follows at once, the line ends. */
function stepTrace({ name, points }, place, isFirst, yaxis) {
  const trace = {
    name, yaxis, x: [], y: [], text: [], mode: "lines", hovertemplate: "%{text}<extra></extra>",
    // The second of two lines that nearly agree would hide the first.
    line: { shape: "hv", width: 1.6, dash: isFirst ? "solid" : "3px,2px", color: LINE_COLOURS[place % LINE_COLOURS.length] },
  };
  const add = (x, y, text) => {
    trace.x.push(x);
    trace.y.push(y);
    trace.text.push(text);
  };
  points.forEach(([start, end, value], n) => {
    const { time, zone } = eastern(start);
    const text = `<b>${time} ${zone}</b><br>${name} ${value.toLocaleString("en-US", { maximumFractionDigits: 6 })}`;
    add(start, value, text);
    if (points[n + 1]?.[0] !== end) {
      add(end, value, text);
      add(end, null, "");
    }
  });
  return trace;
}

async function drawLine(chart) {
  const { from, to, panels, events } = JSON.parse(chart.dataset.chart);
  const domains = panels.length === 1 ? [[0, 1]] : [[0.55, 1], [0, 0.45]];
  const traces = [];
  const layout = { height: chart.clientHeight, shapes: eventShapes(events, from, to) };
  panels.forEach((panel, n) => {
    const suffix = n ? "2" : "";
    layout[`yaxis${suffix}`] = { ...valueAxis(panel.unit), domain: domains[n], rangemode: "tozero" };
    layout.xaxis = { ...timeAxis(chart, from, to), anchor: `y${suffix}` };
    panel.series.forEach((series, nth) => traces.push(stepTrace(series, traces.length, nth === 0, `y${suffix}`)));
  });
  await draw(chart, traces, layout);
  keepTimeTicks(chart, from, to);
}

document.querySelectorAll("[data-chart]").forEach(drawLine);

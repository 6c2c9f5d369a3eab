// The chart of one line: its MW above, and its prices below, on one time axis with the day's events shaded.

const LINE_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#332288", "#e69f00"];

/** Makes the line of one column of the working, such as "RT MW". `place` chooses its colour. */
function figureLine({ name, points }, place, isFirst, yaxis) {
  const periods = points.map(([start, end, y]) => {
    const { time, zone } = eastern(start);
    return { start, end, y, text: `<b>${time} ${zone}</b><br>${name} ${y.toLocaleString("en-US", { maximumFractionDigits: 6 })}` };
  });
  // Later lines are dashed, because a solid line would hide an earlier one that nearly agrees with it.
  const line = { width: 1.6, dash: isFirst ? "solid" : "3px,2px", color: LINE_COLOURS[place % LINE_COLOURS.length] };
  return { ...stepLine(periods, line), name, yaxis };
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
    panel.series.forEach((series, nth) => traces.push(figureLine(series, traces.length, nth === 0, `y${suffix}`)));
  });
  await draw(chart, traces, layout);
  keepTimeTicks(chart, from, to);
}

document.querySelectorAll("[data-chart]").forEach(drawLine);

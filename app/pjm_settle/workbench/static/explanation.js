// Panels above one another on one time axis, with events shaded: a line's MW and prices, or a billed amount beside ours.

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

/** Marks the periods that differ. A band alone would be too thin to see in a month, so each has an outline. */
function differingShapes(stretches) {
  return stretches.map(([x0, x1], n) => ({
    type: "rect", x0, x1, yref: "paper", y0: 0, y1: 1, layer: "below", line: { width: 3, color: "#f7e9a0" },
    fillcolor: "#f7e9a0", name: "Differs", legendgroup: "Differs", showlegend: n === 0,
  }));
}

async function drawLine(chart) {
  const { from, to, panels, events, differing = [] } = JSON.parse(chart.dataset.chart);
  const gap = 0.08;
  const height = (1 - gap * (panels.length - 1)) / panels.length;
  const names = [];
  const traces = [];
  const layout = { height: chart.clientHeight, shapes: [...eventShapes(events, from, to), ...differingShapes(differing)] };
  panels.forEach((panel, n) => {
    const suffix = n ? n + 1 : "";
    const top = 1 - n * (height + gap);
    layout[`yaxis${suffix}`] = { ...valueAxis(panel.unit), domain: [Math.max(top - height, 0), top], rangemode: "tozero" };
    layout.xaxis = { ...timeAxis(chart, from, to), anchor: `y${suffix}` };
    panel.series.forEach((series, nth) => {
      // Series of one name, in several panels, share a colour and a place in the legend.
      const isNew = !names.includes(series.name);
      if (isNew) names.push(series.name);
      const line = figureLine(series, names.indexOf(series.name), nth === 0, `y${suffix}`);
      traces.push({ ...line, legendgroup: series.name, showlegend: isNew });
    });
  });
  await draw(chart, traces, layout);
  keepTimeTicks(chart, from, to);
}

document.querySelectorAll("[data-chart]").forEach(drawLine);

// The report's two charts: prices, and dollars by day.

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

/** Makes the line of the "settled" or the "published" prices. Its tooltips show both. */
function priceLine(points, key, step, scale, line) {
  const dollars = (cents) => (cents === null ? "none" : money(BigInt(cents)));
  const periods = points.map((point) => {
    const [start, end] = [point.t, point.t + step];
    if (point[key] === null) return { start, end, y: null, text: "" };
    const { day, time, zone } = eastern(start);
    const text = `<b>${day}, ${time} ${zone}</b><br>Settled ${dollars(point.settled)} (${point.reason})`
      + `<br>Published ${dollars(point.published)}`;
    return { start, end, y: scale(point[key] / 100), text };
  });
  return stepLine(periods, line);
}

function hasSpikes(points) {
  const sizes = points.flatMap((p) => [p.settled, p.published]).filter(Boolean).map(Math.abs).sort((a, b) => a - b);
  return sizes.at(-1) > Math.max(50000, 20 * sizes[sizes.length >> 2]);
}

async function drawPrices(data, chooseScale) {
  const [chart, node, market, day, compress] = ["price-chart", "node", "market", "day", "compress"]
    .map((id) => document.getElementById(id));
  const [from, to] = day.value === "" ? [data.days[0][1], data.days.at(-1)[2]] : data.days[day.value].slice(1);
  const { step } = data.prices[market.value];
  const points = pricePoints(data, market.value, node.value, from, to);
  if (chooseScale) compress.checked = hasSpikes(points);
  // asinh compresses spikes as a logarithm would, and also takes zero and negative prices.
  const scale = compress.checked ? (price) => Math.asinh(price / 20) : (price) => price;
  const marks = [0, ...[20, 50, 100, 300, 1e3, 3e3, 1e4, 1e5, 1e6].flatMap((mark) => [mark, -mark])];
  const ticks = compress.checked ? { tickvals: marks.map(scale), ticktext: marks.map((m) => m.toLocaleString("en-US")) } : {};
  await draw(chart, [
    { ...priceLine(points, "published", step, scale, { color: "#aab4be", width: 2.2 }), name: "Published" },
    { ...priceLine(points, "settled", step, scale, { color: "#0072b2", width: 1.3 }), name: "Settled" },
  ], {
    xaxis: timeAxis(chart, from, to),
    yaxis: { ...valueAxis(`LMP, $/MWh${compress.checked ? " (compressed scale)" : ""}`), ...ticks },
    shapes: eventShapes(data.prices[market.value], from, to),
  });
  keepTimeTicks(chart, from, to);
}

function drawDays(data) {
  const sums = Object.fromEntries([...data.families.map((family) => family.key), "net"].map((key) => [key, data.days.map(() => 0n)]));
  for (const { item, day, cents } of linesOf(seriesOf(data, document.getElementById("account").value, "net"))) {
    sums[data.familyOf[item]][day] += cents;
    sums.net[day] += cents;
  }
  const trace = (key, name) => ({
    name, x: data.days.map(([day]) => day), y: sums[key].map((cents) => Number(cents) / 100),
    customdata: sums[key].map(money), hovertemplate: `<b>%{x}</b><br>${name} %{customdata}<extra></extra>`,
  });
  const bars = data.families.filter(({ key }) => sums[key].some(Boolean))
    .map(({ key, name, colour }) => ({ ...trace(key, name), type: "bar", marker: { color: colour } }));
  const marker = { symbol: "diamond", size: 9, color: "#1f2933", line: { color: "#fff", width: 1 } };
  return draw(document.getElementById("daily-chart"), [...bars, { ...trace("net", "Net"), mode: "markers", marker }], {
    barmode: "relative",
    bargap: data.days.length < 8 ? 0.6 : 0.25,
    xaxis: { type: "category", nticks: 12, automargin: true },
    yaxis: valueAxis("Dollars"),
  });
}

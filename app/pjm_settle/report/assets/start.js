// Unpacks the report's data, draws the charts, and connects the controls.

const packed = Uint8Array.from(atob(document.getElementById("data").textContent), (letter) => letter.charCodeAt(0));
const data = await new Response(new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
const onChange = (id, action) => document.getElementById(id).addEventListener("change", action);

document.body.classList.add("scripted");
startDrillDown(data);
document.getElementById("account").append(...data.accounts.map((name, n) => new Option(name, n)));
onChange("account", () => drawDays(data));
if (document.getElementById("price-chart")) {
  for (const id of ["node", "market", "day"]) onChange(id, () => drawPrices(data, true));
  onChange("compress", () => drawPrices(data, false));
  await drawPrices(data, true);
}
await drawDays(data);
document.body.classList.add("ready");

// The drill-down. Amounts are BigInt cents throughout, and names only ever become text nodes.

const ROWS_AT_ONCE = 100;

function money(cents) {
  const size = cents < 0n ? -cents : cents;
  return `${cents < 0n ? "-" : ""}${(size / 100n).toLocaleString("en-US")}.${String(size % 100n).padStart(2, "0")}`;
}

/** Picks the rows of one account, or of all accounts for "". `of` is "net", "bill", or a line item after "bill:" or "outside:". */
function seriesOf(data, account, of) {
  return data.lines.filter(([owner, , item, onBill]) => {
    if (account !== "" && owner !== Number(account)) return false;
    return of === "net" || (of === "bill" && onBill) || of === `${onBill ? "bill" : "outside"}:${item}`;
  });
}

function* linesOf(series) {
  for (const [account, position, item, , amounts] of series) {
    for (const [day, cents] of amounts.split(",").entries()) {
      if (cents) yield { account, position, item, day, cents: BigInt(cents) };
    }
  }
}

/** Adds up lines by day, in order, or by position, the largest first. */
function grouped(data, lines, by, nameAccounts) {
  const groups = new Map();
  for (const line of lines) {
    const key = by === "day" ? line.day : `${line.account} ${line.position}`;
    if (!groups.has(key)) {
      const owner = nameAccounts ? ` (${data.accounts[line.account]})` : "";
      groups.set(key, { key, label: by === "day" ? data.days[key][0] : line.position + owner, cents: 0n, lines: [] });
    }
    groups.get(key).cents += line.cents;
    groups.get(key).lines.push(line);
  }
  const size = (group) => (group.cents < 0n ? -group.cents : group.cents);
  return [...groups.values()].sort(by === "day" ? (a, b) => a.key - b.key : (a, b) => Number(size(b) - size(a)));
}

const depthOf = (row) => Number(row?.dataset.depth ?? 0);

function newRow(label, amount, depth) {
  const row = document.createElement("tr");
  row.dataset.depth = depth;
  row.appendChild(document.createElement("th")).textContent = label;
  row.insertCell().textContent = amount;
  return row;
}

function addButton(row) {
  const button = document.createElement("button");
  button.textContent = row.cells[0].textContent;
  row.cells[0].replaceChildren(button);
  return button;
}

function makeOpenable(row, children) {
  const button = addButton(row);
  button.ariaExpanded = "false";
  row.addEventListener("click", () => {
    const opening = button.ariaExpanded === "false";
    button.ariaExpanded = String(opening);
    if (opening) row.after(...children());
    else while (depthOf(row.nextElementSibling) > depthOf(row)) row.nextElementSibling.remove();
  });
}

/** Makes a row for each group. The groups after the first hundred share one row, which opens when clicked. */
function groupRows(groups, depth, split) {
  const rows = groups.slice(0, ROWS_AT_ONCE).map((group) => {
    const row = newRow(group.label, money(group.cents), depth);
    if (split) makeOpenable(row, () => groupRows(split(group.lines), depth + 1));
    return row;
  });
  const rest = groups.slice(ROWS_AT_ONCE);
  if (rest.length) {
    const more = newRow(`${rest.length} more`, money(rest.reduce((sum, group) => sum + group.cents, 0n)), depth);
    addButton(more);
    more.addEventListener("click", () => more.replaceWith(...groupRows(rest, depth, split)));
    rows.push(more);
  }
  return rows;
}

function startDrillDown(data) {
  const order = document.getElementById("order");
  const statements = [...document.querySelectorAll("details[data-account]")];
  for (const statement of statements) {
    const account = statement.dataset.account;
    for (const row of statement.querySelectorAll("tr[data-of]")) {
      makeOpenable(row, () => {
        const by = (lines, key) => grouped(data, lines, key, account === "");
        const inner = order.value === "day" ? "position" : "day";
        const lines = linesOf(seriesOf(data, account, row.dataset.of));
        return groupRows(by(lines, order.value), 1, (some) => by(some, inner));
      });
    }
  }
  order.addEventListener("change", () => {
    for (const button of document.querySelectorAll("tr[data-of] [aria-expanded=true]")) {
      button.click();
      button.click();
    }
  });
  document.getElementById("find")?.addEventListener("input", ({ target }) => {
    for (const statement of statements) {
      const name = statement.querySelector("summary span").textContent;
      statement.hidden = !name.toLowerCase().includes(target.value.toLowerCase());
    }
  });
}

// Adds live progress, drag and drop, and suggestions. The server draws every page, and each link and form works without this script.

/** Takes the token out of the address, where it would be copied with a link. By now it has become a cookie. */
function forgetToken() {
  const address = new URL(location);
  if (!address.searchParams.has("token")) return;
  address.searchParams.delete("token");
  history.replaceState(null, "", address);
}

/** Shows a job's progress. When it ends, the part of the page that waited for it is drawn again. */
async function follow(waiting) {
  const message = waiting.querySelector("[role=status]");
  try {
    for (let job = { running: true }; job.running;) {
      job = await (await fetch(waiting.dataset.job)).json();
      if (job.running) message.textContent = job.progress;
    }
    if ("reloads" in waiting.dataset) return reloadUnlessTyped(waiting);
    const page = new DOMParser().parseFromString(await (await fetch(location)).text(), "text/html");
    const part = waiting.closest("[data-part]");
    const fresh = page.getElementById(part.id);
    if (!fresh) return location.reload();
    if (!part.isConnected) return;
    part.replaceWith(fresh);
    document.getElementById("busy").replaceWith(page.getElementById("busy"));
    fresh.querySelectorAll("[data-job]").forEach(follow);
  } catch {
    waiting.querySelector("progress").remove();
    message.textContent = "The workbench has stopped. Start it again with pjm-settle serve, and open its new address.";
  }
}

/** Loads the page again once a run has ended, unless that would throw away what the user has typed. */
function reloadUnlessTyped(waiting) {
  const fields = [...document.querySelectorAll("form[method=post] :is(input, textarea)")];
  if (fields.every((field) => field.type === "checkbox" || field.value === field.defaultValue)) return location.reload();
  waiting.className = "alert";
  waiting.textContent = "The run has ended, so these amounts may be out of date. Load the page again.";
}

/** Files dropped anywhere on the page go to its drop zone. Otherwise the browser would leave the page to open them. */
function acceptDrops() {
  const zone = () => document.querySelector("form.drop");
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  document.addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    event.dataTransfer.dropEffect = zone() ? "copy" : "none";
    zone()?.classList.add("over");
  });
  document.addEventListener("dragleave", () => zone()?.classList.remove("over"));
  document.addEventListener("drop", (event) => {
    if (!hasFiles(event) || !zone()) return;
    event.preventDefault();
    zone().classList.remove("over");
    if ([...event.dataTransfer.items].some((item) => item.webkitGetAsEntry()?.isDirectory)) {
      zone().querySelector("strong").textContent = "That is a folder. Open it and drop its files, or drop it as a zip.";
      return;
    }
    zone().elements.files.files = event.dataTransfer.files;
    upload(zone());
  });
}

function upload(form) {
  if (!form.elements.files.files.length) return;
  form.querySelector("strong").textContent = "Copying…";
  form.submit();
}

/** Offers the nodes whose name or id holds what has been typed. */
async function suggestNodes(input) {
  const typed = input.value;
  const nodes = await (await fetch(`${input.dataset.nodes}?q=${encodeURIComponent(typed)}`)).json();
  if (input.value === typed) input.list.replaceChildren(...nodes.map((label) => new Option(label, label)));
}

document.addEventListener("change", ({ target }) => {
  if (target.matches("form.drop input")) upload(target.form);
  else if (target.matches("[data-submits]")) target.form.requestSubmit();
});
document.addEventListener("input", ({ target }) => {
  if (target.dataset.nodes) suggestNodes(target);
});
document.addEventListener("keydown", (event) => {
  const filter = document.querySelector(".tools input[type=search]");
  if (event.key !== "/" || !filter || event.target.closest("input, textarea, select")) return;
  event.preventDefault();
  filter.focus();
});
document.addEventListener("click", ({ target }) => {
  if (target.matches("[data-back]")) history.back();
});

forgetToken();
acceptDrops();
document.querySelectorAll("[data-job]").forEach(follow);

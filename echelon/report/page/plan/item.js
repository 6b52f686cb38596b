// One item's view. The views are packed in batches, and a batch is unpacked when it is needed.
const view = byId("view");
const batches = new Map();
let current = null;

function unpacked(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}

async function detailsOf(item) {
  const batch = Math.floor(item.number / data.batch);
  if (!batches.has(batch)) batches.set(batch, unpacked(byId(`batch-${batch}`).textContent));
  return (await batches.get(batch))[item.number % data.batch];
}

function tableOf({ columns, styles, rows }) {
  const head = element("tr", "", ...columns.map((column, i) => element("th", styles[i], column)));
  const body = rows.map((row) => element("tr", "", ...row.map((text, i) => {
    const cell = element("td", styles[i], element("bdi", "", text));
    cell.classList.toggle("blank", text === "" || text === NONE);
    cell.dataset.label = columns[i];
    return cell;
  })));
  const table = element("table", "", element("thead", "", head), element("tbody", "", ...body));
  const box = element("div", "table cards", table);
  box.tabIndex = 0;
  return box;
}

function partOf({ title, table, note }) {
  const part = element("section", "", element("h3", "", title));
  if (table) part.append(tableOf(table));
  if (note) part.append(element("p", "note", note));
  return part;
}

function redraw() {
  const { series, heldOut } = current.details;
  if (view.open && series.length) drawChart(series[byId("place").selectedIndex], heldOut);
}

function fill({ item, details }) {
  byId("view-name").textContent = item.name;
  byId("view-alerts").replaceChildren(
    ...details.alerts.map(([level, text]) => element("p", `alert ${level}`, text)),
  );
  byId("view-lead").textContent = details.lead;
  byId("place").replaceChildren(...details.series.map(({ name }) => element("option", "", name)));
  byId("place").hidden = details.series.length < 2;
  byId("view-sales").hidden = !details.series.length;
  byId("view-parts").replaceChildren(...details.parts.map(partOf));
  byId("view-export").hidden = !details.isPlanned;
  byId("download").hidden = !details.study;
  const place = list.matches.indexOf(item);
  byId("previous").disabled = place <= 0;
  byId("next").disabled = place < 0 || place === list.matches.length - 1;
}

async function openItem(item) {
  current = { item, details: await detailsOf(item) };
  fill(current);
  if (!view.open) view.showModal();
  if (document.activeElement.disabled) byId("close").focus();
  view.scrollTop = 0;
  redraw();
}

function download() {
  const link = element("a", "");
  link.href = URL.createObjectURL(new Blob([current.details.study], { type: "application/toml" }));
  link.download = current.details.file;
  link.click();
}

const turn = (by) => openItem(list.matches[list.matches.indexOf(current.item) + by]);

document.addEventListener("click", ({ target }) => {
  const inRow = target.closest("#rows tr")?.querySelector("button");
  const button = target.closest("[data-item]") ?? inRow;
  if (button) openItem(items[button.dataset.item]);
  if (target === view) view.close();
});
byId("search").addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || event.isComposing || !list.matches.length) return;
  event.preventDefault(); // or the same stroke would press the view's Close
  openItem(list.matches[0]);
});
byId("previous").addEventListener("click", () => turn(-1));
byId("next").addEventListener("click", () => turn(1));
byId("close").addEventListener("click", () => view.close());
byId("download").addEventListener("click", download);
byId("place").addEventListener("change", redraw);
addEventListener("resize", () => current && redraw());

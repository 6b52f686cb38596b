// The list of items: search, filters and sorting. Users' text enters the page only as text.
const ROWS_AT_FIRST = 25;
const ROWS_AT_A_TIME = 200;
const NONE = "–";

const data = JSON.parse(document.getElementById("plan-data").textContent);
const byId = (id) => document.getElementById(id);
const count = (value) => value.toLocaleString("en");

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

// Without case or accents, so that "creme" finds "Crème".
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

const items = data.rows.map(([name, flags, ...cells], number) => (
  { number, name, flags, cells, key: folded(name) }
));
const list = { matches: items, column: null, direction: 1, rows: ROWS_AT_FIRST };

function badges(item) {
  const shown = item.flags.map((flag) => data.flags[flag]).filter(({ level }) => level);
  return shown.map(({ label, level }) => element("span", `badge ${level}`, label));
}

function rowOf(item) {
  const button = element("button", "item", element("bdi", "", item.name));
  button.dataset.item = item.number;
  const name = element("th", "", button, ...badges(item));
  name.scope = "row";
  const cells = item.cells.map((text, i) => element("td", data.styles[i], text));
  return element("tr", "", name, ...cells);
}

// Column 0 is the name. A cell with no figure comes last in either direction.
function sorted(matches) {
  if (list.column === null) return matches;
  if (list.column === 0) {
    const { compare } = new Intl.Collator(undefined, { numeric: true });
    return [...matches].sort((a, b) => list.direction * compare(a.name, b.name));
  }
  const text = (item) => item.cells[list.column - 1];
  const figure = (item) => parseFloat(text(item).replaceAll(",", ""));
  const known = matches.filter((item) => text(item) !== NONE).map((item) => [figure(item), item]);
  known.sort(([a], [b]) => list.direction * (a - b));
  return [...known.map(([, item]) => item), ...matches.filter((item) => text(item) === NONE)];
}

function drawRows() {
  const shown = list.matches.slice(0, list.rows);
  const found = list.matches.length;
  byId("rows").replaceChildren(...shown.map(rowOf));
  byId("more").hidden = shown.length === found;
  let status = `${count(found)} ${found === 1 ? "item" : "items"}`;
  if (found < items.length) status = `${count(found)} of ${count(items.length)} items`;
  if (shown.length < found) status += `; the first ${count(shown.length)} are shown`;
  byId("status").textContent = found ? `${status}.` : "No item matches.";
}

function refresh() {
  const sought = folded(byId("search").value).trim();
  const words = sought.split(/\s+/);
  const flag = byId("filter").value;
  const matches = items.filter((item) => (
    words.every((word) => item.key.includes(word)) && (!flag || item.flags.includes(Number(flag)))
  ));
  matches.sort((a, b) => (b.key === sought) - (a.key === sought));
  list.matches = sorted(matches);
  list.rows = ROWS_AT_FIRST;
  drawRows();
}

const headers = [...byId("list").tHead.rows[0].cells];
headers.forEach((header, column) => {
  header.querySelector("button").addEventListener("click", () => {
    const atFirst = column === 0 ? 1 : -1;
    list.direction = list.column === column ? -list.direction : atFirst;
    list.column = column;
    headers.forEach((other) => other.removeAttribute("aria-sort"));
    header.setAttribute("aria-sort", list.direction > 0 ? "ascending" : "descending");
    refresh();
  });
});
byId("search").addEventListener("input", refresh);
byId("filter").addEventListener("change", refresh);
byId("more").addEventListener("click", () => {
  const next = list.rows;
  list.rows += ROWS_AT_A_TIME;
  drawRows();
  byId("rows").rows[next].querySelector("button").focus({ preventScroll: true });
});
for (const button of document.querySelectorAll("[data-goto]")) {
  button.addEventListener("click", () => {
    const section = byId(button.dataset.goto);
    section.scrollIntoView();
    (section.querySelector("input") ?? section).focus({ preventScroll: true });
  });
}
document.documentElement.classList.add("scripted");
refresh();

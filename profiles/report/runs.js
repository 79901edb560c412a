// The table of runs: filtered, sorted, and shown a page at a time.

const PAGE = 25;
const RELATIONS = {
  "<=": (a, b) => a <= b,
  ">=": (a, b) => a >= b,
  "!=": (a, b) => a !== b,
  "=": (a, b) => a === b,
  "<": (a, b) => a < b,
  ">": (a, b) => a > b,
};

function cellText(column, run) {
  const value = column.values[run];
  if (column.labels) return column.labels[value];
  if (value === null) return "";
  return Number.isInteger(value) && Math.abs(value) < 1e15 ? String(value) : brief(Number(value), 7);
}

// A term is a condition on one column, or else a word to find in any column of text.
function testFor(term) {
  const [, name, relation, wanted] = term.match(/^(\w+)(<=|>=|!=|=|<|>)(.+)$/) ?? [];
  const named = data.columns.find((column) => column.name.toLowerCase() === name);
  if (named && !named.labels) return (run) => RELATIONS[relation](asNumber(named.values[run]), Number(wanted));
  const holds = named ? (label) => RELATIONS[relation](label, wanted) : (label) => label.includes(term);
  const columns = named ? [named] : data.columns.filter((column) => column.labels);
  const matches = columns.map((column) => column.labels.map((label) => holds(label.toLowerCase())));
  return (run) => columns.some((column, k) => matches[k][column.values[run]]);
}

function sortKeys(column) {
  if (!column.labels) return column.values.map(asNumber);
  const { compare } = new Intl.Collator("en", { numeric: true });
  const ranks = [];
  [...column.labels.keys()]
    .sort((a, b) => compare(column.labels[a], column.labels[b]))
    .forEach((code, rank) => (ranks[code] = rank));
  return column.values.map((code) => ranks[code]);
}

function startRuns() {
  const [filter, previous, next, count] = ["filter", "previous", "next", "count"].map((id) =>
    document.getElementById(id),
  );
  const order = [...data.instanceOfRun.keys()];
  const body = html("tbody");
  const alignment = (column) => (column.labels ? {} : { class: "number" });
  let [shown, first] = [order, 0];

  function showPage(start) {
    first = start;
    const page = shown.slice(first, first + PAGE);
    const cell = (column, run) => html("td", { ...alignment(column), title: cellText(column, run) }, cellText(column, run));
    const row = (run) => html("tr", succeeded(run) ? {} : { class: "failed" }, ...data.columns.map((c) => cell(c, run)));
    body.replaceChildren(...page.map(row));
    count.textContent = page.length ? `${first + 1} to ${first + page.length} of ${shown.length}` : "No run matches.";
    previous.disabled = first === 0;
    next.disabled = first + PAGE >= shown.length;
  }

  function applyFilter() {
    const terms = filter.value.toLowerCase().replace(/\s*(<=|>=|!=|=|<|>)\s*(?=[\d.-])/g, "$1").split(/\s+/);
    const tests = terms.filter(Boolean).map(testFor);
    shown = order.filter((run) => tests.every((test) => test(run)));
    showPage(0);
  }

  const headers = data.columns.map((column) => {
    const header = html("th", alignment(column), html("button", { type: "button" }, column.name));
    header.addEventListener("click", () => {
      const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      const keys = sortKeys(column);
      // Empty cells go last either way.
      order.sort((a, b) => Number.isNaN(keys[a]) - Number.isNaN(keys[b]) || sign * (keys[a] - keys[b]) || 0);
      headers.forEach((other) => other.removeAttribute("aria-sort"));
      header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      applyFilter();
    });
    return header;
  });
  document.getElementById("run-table").append(html("thead", {}, html("tr", {}, ...headers)), body);
  filter.addEventListener("input", applyFilter);
  previous.addEventListener("click", () => showPage(first - PAGE));
  next.addEventListener("click", () => showPage(first + PAGE));
  applyFilter();
}

startRuns();

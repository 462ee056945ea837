// The table of all series: its filters, its order, the rows that are open, and printing.

const PAGE_ROWS = 100;
const MOST_PRINTED = 300; // Each chart holds a megabyte while it is printed.
const [search, attentionFilter, tableFilter] = ["search", "attention", "table"].map((id) => document.getElementById(id));
const byName = new Intl.Collator("en", { numeric: true }).compare;
const beneath = (text) => element("p", "detail", text);

function attentionCell(series) {
  const kind = ATTENTION[series.attention];
  if (!kind) return [];
  const codes = series.notices.filter(({ severity }) => severity === kind.name).map(({ code }) => code.replaceAll("_", " "));
  return [element("span", `badge ${kind.name}`, kind.label), beneath([...new Set(codes)].filter(Boolean).join(", "))];
}

function totalCell({ total, forecast: [times], grain, table }) {
  const what = table.quantiles ? `${table.labels.point} of each period, ` : "";
  return [exact(total), beneath(times.length ? what + spanText(grain, times[0], times.at(-1)) : "")];
}

// `value` is what a column sorts by, largest first, and `sign` reverses that.
const COLUMNS = [
  { title: "Series", value: (series) => series.title, sign: -1 },
  { title: "Attention", value: (series) => series.attention, sign: -1, cell: attentionCell },
  { title: "Next total", help: "The sum of the forecast's periods", value: (series) => series.total, cell: totalCell },
  {
    title: "Change",
    help: "Since the last logged forecast, over the periods that both have",
    value: (series) => series.changed,
    cell: (series) => [changeText(series), beneath(series.change ? `since ${series.change.madeOn.slice(0, 10)}` : "")],
  },
  {
    title: "Error so far",
    help: "WAPE: the absolute errors as a percentage of the actuals",
    value: (series) => series.accuracy?.wape,
    cell: ({ accuracy }) => [percent(accuracy?.wape), beneath(accuracy ? (accuracy.isBacktest ? "in a backtest" : counted(accuracy.scored, "forecast")) : "")],
  },
  { title: "Past year", help: "The sum of the history's latest year", value: (series) => series.volume, cell: (series) => [exact(series.volume)] },
  {
    title: "Latest anomaly",
    value: (series) => series.anomalies.at(-1)?.[0],
    cell: ({ anomalies, grain }) => [anomalies.length ? timeText(grain, anomalies.at(-1)[0]) : "–"],
  },
];

const order = { column: COLUMNS[1], sign: -1 };
const opened = new Map(); // Each open series, and what removes its detail if its row is on the page.
const toggles = new Map();
let matching = [];

function compare(a, b) {
  const [x, y] = [a, b].map((series) => order.column.value(series) ?? null);
  if (x === null || y === null) return (x === null) - (y === null) || byPriority(a, b);
  return order.sign * (typeof x === "string" ? byName(y, x) : y - x) || byPriority(a, b);
}

function seriesRow(series, title) {
  const { name, value } = series.table;
  const head = element("th", "", title, beneath(value && series.name ? `${value} in ${name}` : name));
  head.scope = "row";
  return element("tr", "series", head, ...COLUMNS.slice(1).map((column) => element("td", "", ...column.cell(series))));
}

function setOpen(series, isOpen) {
  const toggle = toggles.get(series);
  opened.get(series)?.();
  opened.delete(series);
  toggle.ariaExpanded = String(isOpen);
  if (!isOpen) return;
  const cell = element("td", "");
  cell.colSpan = COLUMNS.length;
  const row = element("tr", "opened", cell);
  toggle.closest("tr").after(row);
  const close = openDetail(cell, series);
  opened.set(series, () => {
    close();
    row.remove();
  });
}

function addRows(count) {
  for (const series of matching.slice(toggles.size, toggles.size + count)) {
    const toggle = button(series.title, null, "toggle");
    const row = seriesRow(series, toggle);
    row.onclick = (event) => (event.target === toggle || !String(getSelection())) && setOpen(series, !opened.has(series));
    toggles.set(series, toggle);
    body.append(row);
    setOpen(series, opened.has(series));
  }
  more.textContent = `Show more series (${exact(matching.length - toggles.size)} left)`;
  more.hidden = toggles.size === matching.length;
}

function goTo(series) {
  if (matching.indexOf(series) >= toggles.size) addRows(matching.indexOf(series) + 1 - toggles.size);
  setOpen(series, true);
  toggles.get(series).focus();
  toggles.get(series).closest("tr").scrollIntoView();
}

function overviewRows() {
  const finite = (value) => (Number.isFinite(value) ? value : null);
  const rows = matching.map((series) => {
    const { table, forecast: [times] } = series;
    const span = [times[0], times.at(-1)].map((time) => (time === undefined ? null : table.isTime ? { time } : time));
    const figures = [series.total, series.changed, series.accuracy?.wape, series.volume].map(finite);
    const said = series.notices.map(({ text }) => text).join(" ");
    return [table.name, series.title, ATTENTION[series.attention]?.label ?? null, table.labels.point, ...span, ...figures, said || null];
  });
  return [["Table", "Series", "Attention", "Figure", "From", "To", "Next total", "Change %", "Error so far %", "Past year", "Messages"], ...rows];
}

function show() {
  const words = folded(search.value).split(/\s+/);
  const matches = (text) => words.every((word) => text.includes(word));
  const [kind, table] = [attentionFilter.value, report.forecasts[tableFilter.value]];
  matching = allSeries.filter((series) => matches(series.text) && (!kind || needs(series, kind)) && (!table || series.table === table));
  matching.sort(compare);
  for (const [series, close] of opened) {
    close?.();
    opened.set(series, null);
  }
  toggles.clear();
  body.replaceChildren();
  addRows(PAGE_ROWS);
  COLUMNS.forEach((column, place) => (headings[place].ariaSort = column !== order.column ? null : order.sign < 0 ? "ascending" : "descending"));

  const isNarrowed = Boolean(kind || table);
  const anomalies = (isNarrowed ? [] : report.anomalies).map((each) => ({
    ...each,
    isCut: each.rows.length < each.flagged,
    rows: each.rows.filter(([name, time]) => matches(folded(each.name, "with anomaly anomalies", name, each.isTime ? isoTime(time) : time))),
  }));
  const backtests = report.backtests.filter((each) => !isNarrowed && matches(folded(each.name, "backtests", ...each.methods.map(({ method }) => method))));
  const sections = [...anomalySection(matching, anomalies, goTo), ...backtestSection(backtests), ...noteSection()];
  document.getElementById("sections").replaceChildren(...sections);
  document.querySelector("nav").replaceChildren(...sections.map((each) => Object.assign(element("a", "", each.firstChild.textContent), { href: `#${each.id}` })));
  overview.hidden = exports.hidden = !matching.length;
  const none = allSeries.length ? `Nothing matches${search.value ? ` “${search.value}”` : ""} among the series.` : "The database holds no forecast.";
  count.textContent = !matching.length ? none : matching.length < allSeries.length ? `${exact(matching.length)} of ${exact(allSeries.length)} series` : "Open a row for its chart and figures.";
}

// Paper gets the rows that the filters keep, and then the chart of each, whether or not it was ever on the screen.
let printedCharts = [];
function preparePrint() {
  if (printedCharts.length) return;
  const [place, shown] = [document.getElementById("printed"), matching.slice(0, MOST_PRINTED)];
  const rows = element("tbody", "", ...shown.map((series) => seriesRow(series, series.title)));
  const cut = `Only the first ${shown.length} of ${exact(matching.length)} series are printed. Filter the table to print others.`;
  const heading = element("thead", "", tableRow("th", COLUMNS.map(({ title }) => title)));
  place.replaceChildren(beneath(shown.length < matching.length ? cut : ""), shown.length ? element("table", "overview", heading, rows) : "");
  printedCharts = shown.map((series) => printDetail(place, series, opened.has(series)));
}

function endPrint() {
  for (const destroy of printedCharts.splice(0)) destroy();
  document.getElementById("printed").replaceChildren();
}

const headings = COLUMNS.map((column) => {
  const sort = () => {
    Object.assign(order, { sign: order.column === column ? -order.sign : (column.sign ?? 1), column });
    show();
  };
  return Object.assign(element("th", "", button(column.title, sort, "sort")), { scope: "col", title: column.help ?? "" });
});
const [body, count] = [element("tbody", ""), Object.assign(beneath(""), { ariaLive: "polite" })];
const overview = element("table", "overview", element("thead", "", element("tr", "", ...headings)), body);
const exports = spreadsheetButtons("series", overviewRows);
const more = button("", () => {
  const next = matching[toggles.size];
  addRows(PAGE_ROWS);
  toggles.get(next).focus();
}, "action more");
const hint = allSeries.length && !report.forecasts.some((table) => table.log) ? "Change needs a forecast log, and this database has none." : "";
document.getElementById("series").append(count, overview, element("div", "bar", more, exports), beneath(hint));

const tallies = ATTENTION.map(({ name, tally }) => [name, allSeries.filter((series) => needs(series, name)).length, tally])
  .filter(([, number]) => number)
  .map(([name, number, tally]) => new Option(`${exact(number)} ${tally}`, name));
attentionFilter.append(new Option("All series", ""), ...tallies);
tableFilter.append(new Option("All tables", ""), ...report.forecasts.map((table, place) => new Option(table.name, place)));
[attentionFilter.hidden, tableFilter.hidden] = [!tallies.length, report.forecasts.length < 2];
document.title = document.querySelector("h1").textContent = `Forecasts in ${report.database}`;
document.getElementById("summary").textContent = `${[`${exact(allSeries.length)} series`, ...tallies.map(({ text }) => text)].join(", ")} · ${report.written}`;

search.oninput = attentionFilter.onchange = tableFilter.onchange = show;
onbeforeprint = preparePrint;
onafterprint = endPrint;
matchMedia("print").onchange = (media) => (media.matches ? preparePrint() : endPrint()); // Some browsers send only this.
show();

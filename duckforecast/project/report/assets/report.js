"use strict";
// Text from the data reaches the page only through textContent, so it is never read as markup.

const report = JSON.parse(document.getElementById("data").textContent);
const search = document.getElementById("search");
const FIRST_CARDS = 12;
const MORE_CARDS = 120;
const CHART_HEIGHT = 190;
const LISTED_ANOMALIES = 3;
const SEVERITY = { ok: 0, warning: 1, error: 2 };

const DIGITS = { maximumSignificantDigits: 4, maximumFractionDigits: 0, roundingPriority: "morePrecision" };
const exact = new Intl.NumberFormat("en", DIGITS);
const signed = new Intl.NumberFormat("en", { ...DIGITS, signDisplay: "exceptZero" });
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 9 });
const fixed = (value, digits) => (value === null ? "–" : value.toFixed(digits));
const folded = (...texts) => texts.join(" ").normalize("NFKC").toLowerCase();

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

// Charts are drawn when they first come into view, and only then, which keeps a long report quick.
const undrawn = new WeakMap();
const charts = new Map();
const visibility = new IntersectionObserver(
  (entries) => {
    for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
      visibility.unobserve(target);
      charts.set(target, undrawn.get(target)());
    }
  },
  { rootMargin: "300px" },
);

function columnsOf(series) {
  const [pastTimes] = series.history;
  const [futureTimes] = series.forecast;
  const times = [...new Set([...pastTimes, ...futureTimes])].sort((a, b) => a - b);
  const aligned = ([ownTimes, ...columns]) => {
    const places = new Map(ownTimes.map((time, place) => [time, place]));
    return columns.map((column) => times.map((time) => column[places.get(time)] ?? null));
  };
  const anomalies = [0, 1].map((field) => (series.anomalies ?? []).map((anomaly) => anomaly[field]));
  return [times, ...aligned(series.history), ...aligned(series.forecast), ...aligned(anomalies)];
}

function timeText(table, time) {
  return table.isTime ? new Date(time * 1000).toISOString().replace(/T00:00:00.*|\.000Z/, "").replace("T", " ") : time;
}

// The parts of one step's forecast. Bars have one scale for all steps, and leave out the trend, which would dwarf the rest.
function explanation(table, series, step) {
  const effects = series.explanation.filter(([name]) => name !== "trend");
  const largest = effects.flatMap(([, figures]) => figures).reduce((most, figure) => Math.max(most, Math.abs(figure)), 0);
  const rows = series.explanation.flatMap(([name, figures]) => {
    const figure = figures[step];
    if (name === "trend") return [element("span", "", name), element("span", ""), element("span", "figure", exact.format(figure))];
    if (figure === 0) return [];
    const bar = element("span", figure < 0 ? "effect down" : "effect up");
    bar.style.width = `${(50 * Math.abs(figure)) / largest}%`;
    return [element("span", "", name), element("span", "track", bar), element("span", "figure", signed.format(figure))];
  });
  const [time, forecast] = series.forecast.map((column) => column[step]);
  return [element("p", "", `Why ${exact.format(forecast)} at ${timeText(table, time)}`), ...rows];
}

function anomalyLines(table, series) {
  if (!series.checked) return [];
  const among = `in the latest ${series.checked === 1 ? "period" : `${series.checked} periods`}`;
  if (!series.anomalies.length) return [element("p", "detail", `Nothing unusual ${among}.`)];
  const lines = series.anomalies
    .slice(-LISTED_ANOMALIES)
    .map(([time, actual, expected]) => `${timeText(table, time)}: ${exact.format(actual)}, expected ${exact.format(expected)}`);
  const count = series.anomalies.length === 1 ? "1 anomaly" : `${series.anomalies.length} anomalies`;
  return [`${count} ${among}`, ...lines].map((line) => element("p", "anomaly", line));
}

function describePoint(table, columns, index) {
  const [time, actual, forecast, lower, upper] = columns.map((column) => column[index]);
  const parts = [timeText(table, time)];
  if (actual !== null) parts.push(`actual ${exact.format(actual)}`);
  if (forecast !== null) parts.push(`forecast ${exact.format(forecast)}`);
  if (lower !== null && upper !== null) parts.push(`${exact.format(lower)} to ${exact.format(upper)}`);
  return parts.join(" · ");
}

function draw(holder, readout, why, table, series) {
  const columns = columnsOf(series);
  const axis = { stroke: "#616e7c", font: "11px system-ui", grid: { stroke: "#eef1f4", width: 1 }, ticks: { show: false } };
  const wholeTicks = { values: (_, ticks) => ticks.map((tick) => (Number.isInteger(tick) ? tick : "")) };
  const widest = (_, labels) => 12 + 7 * Math.max(4, ...(labels ?? []).map((label) => label.length));
  const alone = series.forecast[0].length === 1; // One point makes no line and no band.
  const bound = { stroke: "#90b8e6", width: 0.5, points: { show: alone } };
  const rest = columns[0].indexOf(series.forecast[0][0]);
  const tell = (chart) => {
    const index = chart.cursor.idx ?? Math.max(rest, 0);
    readout.textContent = describePoint(table, columns, index);
    const step = Math.max(series.forecast[0].indexOf(columns[0][index]), 0);
    if (series.explanation) why.replaceChildren(...explanation(table, series, step));
  };
  const options = {
    width: holder.clientWidth,
    height: CHART_HEIGHT,
    tzDate: (time) => uPlot.tzDate(new Date(time * 1000), "Etc/UTC"),
    fmtDate: (pattern) => uPlot.fmtDate(pattern.replace("{M}/{D}", "{D} {MMM}").replace("/{YY}", " {YYYY}")),
    scales: { x: { time: table.isTime } },
    axes: [
      { ...axis, size: 34, ...(table.isTime ? {} : wholeTicks) },
      { ...axis, size: widest, values: (_, ticks) => ticks.map(compact.format) },
    ],
    series: [
      {},
      { stroke: "#1f2933", width: 1.25, points: { size: 3, fill: "#1f2933" } },
      { stroke: "#1565c0", width: 2, points: { show: alone, fill: "#1565c0" } },
      { ...bound },
      { ...bound },
      { stroke: "#b3261e", paths: () => null, points: { show: true, size: 8, width: 2, fill: "white" } },
    ],
    bands: [{ series: [4, 3], fill: "rgba(21, 101, 192, 0.18)" }],
    legend: { show: false },
    cursor: { y: false },
    hooks: { ready: [tell], setCursor: [tell] },
  };
  return new uPlot(options, columns, holder);
}

function card(table, series) {
  const title = element("h3", "", series.name || table.value || table.name);
  const made = element("article", series.status, title, element("p", "detail", series.model ?? ""));
  if (series.status !== "ok") made.append(element("p", "message", `${series.status}: ${series.message ?? ""}`));
  if (series.history[0].length + series.forecast[0].length > 0) {
    const [holder, readout, why] = [element("div", "chart"), element("p", "readout"), element("div", "why")];
    undrawn.set(holder, () => draw(holder, readout, why, table, series));
    visibility.observe(holder);
    made.append(holder, readout, ...anomalyLines(table, series), why);
  }
  return made;
}

function tally(series) {
  const counts = ["error", "warning"].map((status) => [series.filter((each) => each.status === status).length, status]);
  const troubles = counts.filter(([count]) => count).map(([count, status]) => `${exact.format(count)} with ${status}s`);
  const unusual = series.filter((each) => each.anomalies?.length).length;
  if (unusual) troubles.push(`${exact.format(unusual)} with anomalies`);
  return [`${exact.format(series.length)} series`, ...troubles].join(", ");
}

function forecastSection(table, matching) {
  const about = [table.value, table.keys.length ? `by ${table.keys.join(", ")}` : ""].join(" ").trim();
  const detail = [about, tally(matching), table.note].filter(Boolean).join(" · ");
  const [cards, more] = [element("div", "cards"), element("button", "more")];
  const extend = (count) => {
    const shown = cards.children.length;
    cards.append(...matching.slice(shown, shown + count).map((series) => card(table, series)));
    const left = matching.length - cards.children.length;
    more.textContent = `Show more (${exact.format(left)} left)`;
    more.hidden = left === 0;
  };
  more.onclick = () => extend(MORE_CARDS);
  extend(FIRST_CARDS);
  return element("section", "", element("h2", "", table.name), element("p", "detail", detail), cards, more);
}

const row = (tag, cells) => element("tr", "", ...cells.map((cell) => element(tag, "", cell)));

function anomalySection(table, matching) {
  const figure = (value) => (value === null ? "–" : exact.format(value));
  const rows = matching.map(([name, time, actual, expected, score]) => row("td", [name, time, figure(actual), figure(expected), fixed(score, 1)]));
  const listed = table.rows.length < table.flagged ? ` The latest ${table.rows.length} are listed.` : "";
  const detail = `${exact.format(table.flagged)} of ${exact.format(table.checked)} periods were flagged.${listed}`;
  const section = element("section", "", element("h2", "", table.name), element("p", "detail", detail));
  const heading = row("th", ["Series", "Time", "Actual", "Expected", "Score"]);
  if (rows.length) section.append(element("div", "scores", element("table", "", heading, ...rows)));
  return section;
}

function backtestSection(table) {
  const worst = Math.max(...table.methods.map((scores) => scores.mape));
  const rows = table.methods.map(({ method, mape, wape, mase, coverage, scored, failed }) => {
    const bar = element("div", "bar");
    bar.style.setProperty("--share", `${(100 * mape) / worst || 0}%`);
    const measures = [fixed(wape, 2), fixed(mase, 2), fixed(coverage, 1)];
    return row("td", [method, fixed(mape, 2), bar, ...measures, exact.format(scored), exact.format(failed)]);
  });
  const heading = row("th", ["Method", "MAPE %", "", "WAPE %", "MASE", "Coverage %", "Points", "Failed"]);
  const unequal = new Set(table.methods.map((scores) => scores.scored)).size > 1;
  const detail = `Accuracy by method, best first.${unequal ? " The methods were not all scored on the same points." : ""}`;
  const scores = element("div", "scores", element("table", "", heading, ...rows));
  return element("section", "", element("h2", "", table.name), element("p", "detail", detail), scores);
}

function show() {
  const words = folded(search.value).split(/\s+/);
  const matches = (text) => words.every((word) => text.includes(word));
  const [links, sections] = [[], []];
  const add = (section, name, ...badges) => {
    const link = element("button", "", element("span", "", name), ...badges);
    link.onclick = () => section.scrollIntoView();
    links.push(link);
    sections.push(section);
  };
  visibility.disconnect();
  charts.forEach((chart) => chart.destroy());
  charts.clear();

  const forecasts = report.forecasts
    .map((table) => [table, table.series.filter((series) => matches(series.text))])
    .filter(([table, matching]) => matching.length || matches(folded(table.name)))
    .sort(([, a], [, b]) => SEVERITY[b[0]?.status ?? "ok"] - SEVERITY[a[0]?.status ?? "ok"]);
  if (forecasts.length) links.push(element("p", "", "Forecasts"));
  for (const [table, matching] of forecasts) {
    const badge = element("span", `detail ${matching[0]?.status ?? ""}`, exact.format(matching.length));
    add(forecastSection(table, matching), table.name, badge);
  }

  const anomalies = report.anomalies
    .map((table) => [table, table.rows.filter(([name, time]) => matches(folded(table.name, "anomaly anomalies", name, time)))])
    .filter(([table, matching]) => matching.length || matches(folded(table.name)));
  if (anomalies.length) links.push(element("p", "", "Anomalies"));
  for (const [table, matching] of anomalies) add(anomalySection(table, matching), table.name);

  const backtests = report.backtests.filter((table) => matches(folded(table.name, ...table.methods.map((each) => each.method))));
  if (backtests.length) links.push(element("p", "", "Backtests"));
  for (const table of backtests) add(backtestSection(table), table.name);

  if (!sections.length) sections.push(element("p", "detail", `Nothing matches “${search.value}”.`));
  const skipped = report.skipped.map(({ name, note }) => element("p", "detail warning", `${name}: ${note}`));
  document.querySelector("nav").replaceChildren(...links);
  document.querySelector("main").replaceChildren(...sections, ...skipped);
}

for (const table of report.forecasts) {
  for (const series of table.series) {
    const unusual = series.anomalies?.length ? "anomaly anomalies" : "";
    series.text = folded(table.name, series.name, series.model, series.status, series.message, unusual);
  }
}
document.title = document.querySelector("h1").textContent = `Forecasts in ${report.database}`;
document.getElementById("summary").textContent = `${tally(report.forecasts.flatMap((table) => table.series))} · ${report.written}`;
search.oninput = () => {
  show();
  scrollTo(0, 0);
};
onresize = () => charts.forEach((chart, holder) => chart.setSize({ width: holder.clientWidth, height: CHART_HEIGHT }));
show();

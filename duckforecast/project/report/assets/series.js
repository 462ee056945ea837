// The report's data, and what is worked out from it for each series.

const report = JSON.parse(document.getElementById("data").textContent);

// In the order of `attention` in records.py. A search finds a series by the words that the summary counts it under.
const ATTENTION = [
  { name: "error", label: "Error", tally: "with errors" },
  { name: "review", label: "Review", tally: "to review" },
  { name: "anomaly", label: "New anomaly", tally: "with new anomalies" },
  { name: "warning", label: "Warning", tally: "with warnings" },
];

function needs(series, name) {
  return name === "anomaly" ? Boolean(series.hasNewAnomaly) : series.notices.some((notice) => notice.severity === name);
}

// What the table's figures are: a forecast with an interval, or quantiles.
function labelsOf({ quantiles = [], level }) {
  if (!quantiles.length) return { point: "Forecast", band: level ? `${share(level / 100)} interval` : "Interval", each: [] };
  const name = (quantile) => (quantile === 0.5 ? "Median" : `${share(quantile)} quantile`);
  const distance = (quantile) => Math.abs(quantile - 0.5);
  const middle = quantiles.reduce((best, each) => (distance(each) < distance(best) - 1e-9 ? each : best));
  return { point: name(middle), band: `${share(quantiles[0])} to ${share(quantiles.at(-1))} quantiles`, each: quantiles.map(name) };
}

function prepare(table, series) {
  for (const lines of [series.history, series.forecast, series.logged]) if (lines) lines[0] = report.times[lines[0]];
  const [times, values] = series.forecast;
  const { change, notices } = series;
  series.table = table;
  series.anomalies ??= [];
  series.title = series.name || table.value || table.name;
  series.grain = grainOf(table.isTime, [...series.history[0].slice(-3), ...times.slice(0, 3)]);
  series.total = values.length && !values.includes(null) ? values.reduce((sum, value) => sum + value) : null;
  series.changed = null;
  if (change?.before) series.changed = (100 * (change.now - change.before)) / Math.abs(change.before);
  else if (change) series.changed = change.now ? Math.sign(change.now) * Infinity : 0;
  const reasons = ATTENTION.filter(({ name }) => needs(series, name)).flatMap(({ label, tally }) => [label, tally]);
  const said = notices.flatMap(({ code, text }) => [code, text]);
  const unusual = series.anomalies.length ? "with anomaly anomalies" : "";
  series.text = folded(table.name, table.log, series.title, series.model, series.status, ...reasons, ...said, unusual);
}

const byPriority = (a, b) => a.attention - b.attention || b.size - a.size;

for (const table of report.forecasts) {
  table.labels = labelsOf(table);
  for (const series of table.series) prepare(table, series);
}
const allSeries = report.forecasts.flatMap((table) => table.series).sort(byPriority);

function changeText({ changed, change }) {
  return Number.isFinite(changed) || !change ? signedPercent(changed) : `${signed(change.now)} from 0`;
}

// One entry for each period of the history and the forecast. An hour that the clock repeats has two.
function periodsOf(series) {
  const periods = new Map();
  const put = (times, fill) =>
    times?.forEach((time, place) => {
      const key = time === times[place - 1] ? `${time} again` : String(time);
      if (!periods.has(key)) periods.set(key, { time });
      fill(periods.get(key), place);
    });
  const [times, forecast, lower, upper, ...quantiles] = series.forecast;
  put(series.history[0], (period, place) => (period.actual = series.history[1][place]));
  put(times, (period, step) => {
    const figures = { forecast: forecast[step], lower: lower[step], upper: upper[step] };
    Object.assign(period, figures, { step, quantiles: quantiles.map((each) => each[step]) });
  });
  put(series.logged?.[0], (period, place) => (period.logged = series.logged[1][place]));
  put(series.anomalies.map(([time]) => time), (period, place) => {
    const [, actual, expected] = series.anomalies[place];
    Object.assign(period, { isAnomaly: true, flagged: actual, expected });
  });
  return [...periods.values()].sort((a, b) => a.time - b.time);
}

// The heading of each column of figures that the periods have, and how to read it from one.
function figureColumns({ table }, periods) {
  const { point, each } = table.labels;
  const level = table.level ? ` ${share(table.level / 100)}` : "";
  const own = each.length
    ? each.map((name, place) => [name, (period) => period.quantiles?.[place]])
    : [[point, (period) => period.forecast], [`Lower${level}`, (period) => period.lower], [`Upper${level}`, (period) => period.upper]];
  const columns = [["Actual", (period) => period.actual], ...own, ["Logged earlier", (period) => period.logged]];
  return columns.filter(([, read]) => periods.some((period) => (read(period) ?? null) !== null));
}

// What a row opens: the notices, the chart, the figures and the explanation.

const CHART_HEIGHT = 260;
const PRINTED = { width: 1050, height: 300, scale: 1.5 };
const LISTED_ANOMALIES = 5;
const SEVERITIES = ["error", "review", "warning", "note"];

function noticeLines({ notices, table }) {
  const rank = ({ severity }) => SEVERITIES.indexOf(severity) >>> 0; // An unknown one goes last.
  const lines = [...notices].sort((a, b) => rank(a) - rank(b)).map((notice) => {
    const severity = SEVERITIES[rank(notice)] ?? "note";
    return element("p", `notice ${severity}`, element("b", "", severity), notice.code ? ` (${notice.code}): ` : ": ", notice.text);
  });
  return [...lines, ...table.notes.map((note) => element("p", "detail", note))];
}

function anomalyLines({ anomalies, checked, grain }) {
  if (!checked) return [];
  const span = `${checked[0] === checked[1] ? "in" : "from"} ${spanText(grain, ...checked)}`;
  if (!anomalies.length) return [element("p", "detail", `No anomaly ${span}.`)];
  const latest = anomalies.slice(-LISTED_ANOMALIES).reverse();
  const lines = latest.map(([time, actual, expected]) => `${timeText(grain, time)}: ${actual === null ? "no value" : exact(actual)}, expected ${exact(expected)}`);
  return [`${counted(anomalies.length, "anomaly", "anomalies")} ${span}`, ...lines].map((line) => element("p", "unusual", line));
}

function factLines(series) {
  const { model, madeOn, change, accuracy, history, grain, table } = series;
  const facts = [[model && `Model: ${model}.`, madeOn && `Made on ${madeOn}.`].filter(Boolean).join(" ")];
  const end = history[0][history[1].findLastIndex((value) => value !== null)];
  if (end !== undefined) {
    const days = Math.floor((Date.parse(`${report.written.replace(" ", "T")}Z`) / 1000 - end) / DAY);
    const period = (end - (history[0][history[0].indexOf(end) - 1] ?? end)) / DAY;
    const isOld = table.isTime && days > Math.max(3 * period, 14);
    facts.push(`The history ends at ${timeText(grain, end)}${isOld ? `, ${exact(days)} days before this report` : ""}.`);
  }
  if (change) {
    const sums = `from ${exact(change.before)} to ${exact(change.now)}`;
    facts.push(`Since the forecast of ${change.madeOn}, the total of the ${counted(change.periods, "period")} that both have went ${sums}.`);
  }
  if (accuracy && accuracy.wape !== null) {
    const scored = `${counted(accuracy.scored, "forecast")} in ${accuracy.isBacktest ? "the backtest " : ""}${accuracy.table}`;
    facts.push(`Against ${scored}, the error (WAPE) is ${percent(accuracy.wape)} of the actuals, and the bias is ${signedPercent(accuracy.bias)}.`);
  }
  return facts.filter(Boolean).map((fact) => element("p", "detail", fact));
}

// The parts of one step's forecast. Bars have one scale for all steps, and leave out the trend, which would dwarf the rest.
function explanation(series, step) {
  const effects = series.explanation.filter(([name]) => name !== "trend");
  const largest = effects.flatMap(([, figures]) => figures).reduce((most, figure) => Math.max(most, Math.abs(figure)), 0);
  const rows = series.explanation.flatMap(([name, figures]) => {
    const figure = figures[step];
    if (name === "trend") return [element("span", "", name), element("span", ""), element("span", "figure", exact(figure))];
    if (figure === 0) return [];
    const bar = element("span", figure < 0 ? "effect down" : "effect up");
    bar.style.width = `${(50 * Math.abs(figure)) / largest}%`;
    return [element("span", "", name), element("span", "track", bar), element("span", "figure", signed(figure))];
  });
  const [time, forecast] = series.forecast.map((column) => column[step]);
  return [element("p", "", `Why ${exact(forecast)} at ${timeText(series.grain, time)}`), ...rows];
}

function periodText(series, period) {
  const columns = figureColumns(series, [period]);
  const hasBand = !series.table.quantiles && Number.isFinite(period.lower) && Number.isFinite(period.upper);
  const figures = columns.flatMap(([name, read]) => {
    if (hasBand && name.startsWith("Lower")) return [`${series.table.labels.band} ${exact(period.lower)} to ${exact(period.upper)}`];
    return hasBand && name.startsWith("Upper") ? [] : [`${name} ${exact(read(period))}`];
  });
  if (period.isAnomaly) figures.push(`Anomaly: expected ${exact(period.expected)}`);
  return [timeText(series.grain, period.time), ...(figures.length ? figures : ["No value"])].join(" · ");
}

function figuresTable(series, periods) {
  const columns = figureColumns(series, periods);
  const rows = periods.map((period) => tableRow("td", [timeText(series.grain, period.time), ...columns.map(([, read]) => exact(read(period)))]));
  const frame = framedTable(`Figures of ${series.title}`, ["Period", ...columns.map(([name]) => name)], rows);
  frame.classList.add("figures");
  return [frame, rows];
}

function spreadsheetRows(series, periods) {
  const columns = figureColumns(series, periods);
  const time = (period) => (series.table.isTime ? { time: period.time } : period.time);
  const rows = periods.map((period) => [...series.key, time(period), ...columns.map(([, read]) => read(period) ?? null)]);
  return [[...series.table.keys, "Period", ...columns.map(([name]) => name)], ...rows];
}

// Fills a holder that is already on the page, since the chart takes its width. Returns what undoes it.
function openDetail(place, series) {
  const periods = periodsOf(series);
  place.append(...noticeLines(series));
  if (!periods.length) return () => {};
  const future = periods.filter((period) => period.step !== undefined);
  const [holder, marker, readout, why] = [element("div", "chart"), element("div", "marker"), element("p", "readout"), element("div", "why")];
  const [figures, figureRows] = figuresTable(series, future.length ? future : periods);
  const ranges = rangesOf(periods);
  let [chart, chosen] = [null, future.length ? periods.indexOf(future[0]) : periods.length - 1];

  const placeMarker = () => {
    const left = chart.valToPos(periods[chosen].time, "x");
    marker.hidden = !(left >= -1 && left <= chart.over.clientWidth + 1);
    marker.style.left = `${left}px`;
  };
  const choose = (wanted) => {
    chosen = Math.min(Math.max(wanted, 0), periods.length - 1);
    const period = periods[chosen];
    readout.textContent = periodText(series, period);
    if (series.explanation) why.replaceChildren(...explanation(series, period.step ?? 0));
    figures.querySelector(".chosen")?.classList.remove("chosen");
    figureRows[future.length ? period.step : chosen]?.classList.add("chosen");
    placeMarker();
  };
  const showRange = (name) => {
    const [min, max] = ranges[name].map((at) => periods[at].time);
    if (min < max) chart.setScale("x", { min, max });
    for (const each of rangeButtons) each.ariaPressed = String(each.textContent === name);
  };
  const move = (wanted) => {
    choose(wanted);
    if (marker.hidden) showRange("All");
  };
  const rangeButtons = Object.keys(ranges).map((name) => button(name, () => showRange(name)));
  const [earlier, later] = [button("‹", () => move(chosen - 1)), button("›", () => move(chosen + 1))];
  [earlier.ariaLabel, later.ariaLabel, readout.ariaLive] = ["Earlier period", "Later period", "polite"];

  const top = element("div", "bar", legend(series, periods), element("div", "actions", ...rangeButtons));
  const left = element("div", "", top, holder, element("div", "stepper", earlier, later, readout), why);
  const name = [series.table.name, series.name].filter(Boolean).join(" ");
  const right = element("div", "", figures, spreadsheetButtons(name, () => spreadsheetRows(series, periods)));
  place.append(element("div", "panes", left, right), element("div", "facts", ...anomalyLines(series), ...factLines(series)));

  const first = "Recent" in ranges ? "Recent" : "All";
  const size = () => ({ width: holder.clientWidth, height: CHART_HEIGHT });
  chart = drawChart(holder, series, periods, { ...size(), range: ranges[first], hooks: { draw: [placeMarker] } });
  chart.over.append(marker);
  chart.over.onpointerdown = chart.over.onpointermove = (event) =>
    choose(chart.posToIdx(event.clientX - chart.over.getBoundingClientRect().left));
  holder.tabIndex = 0;
  holder.ariaLabel += ". The arrow keys move between periods.";
  holder.onkeydown = (event) => {
    const wanted = { ArrowLeft: chosen - 1, ArrowRight: chosen + 1, Home: 0, End: periods.length - 1 }[event.key];
    if (wanted === undefined) return;
    event.preventDefault();
    move(wanted);
  };
  figureRows.forEach((row, at) => (row.onclick = () => move(future.length ? periods.indexOf(future[at]) : at)));
  showRange(first);
  choose(chosen);
  const resizing = new ResizeObserver(() => holder.clientWidth && holder.clientWidth !== chart.width && chart.setSize(size()));
  resizing.observe(holder);
  return () => {
    resizing.disconnect();
    chart.destroy();
  };
}

// A series on paper. Its chart has a fixed size, and the style sheet scales it to the page.
function printDetail(place, series, withFigures) {
  const periods = periodsOf(series);
  const card = element("article", "", element("h3", "", series.title, element("span", "detail", ` ${series.table.name}`)), ...noticeLines(series));
  place.append(card);
  if (!periods.length) return () => {};
  const [holder, ranges] = [element("div", "chart"), rangesOf(periods)];
  const why = element("div", "why", ...(series.explanation ? explanation(series, 0) : []));
  card.append(legend(series, periods), holder, element("div", "panes", element("div", "", ...anomalyLines(series), ...factLines(series)), why));
  if (withFigures && series.forecast[0].length) place.append(figuresTable(series, periods.filter((period) => period.step !== undefined))[0]);
  const chart = drawChart(holder, series, periods, { ...PRINTED, range: ranges.Recent ?? ranges.All });
  return () => chart.destroy();
}

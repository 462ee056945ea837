// One series' chart, and its legend.

const COLOURS = { actual: "#1f2933", forecast: "#1565c0", logged: "#b45f06", anomaly: "#b3261e" };
const LEAST_RECENT = 36;

// The first and last period of each range that a chart can show. "Recent" gives a long forecast a third of the width.
function rangesOf(periods) {
  const [start, last] = [periods.findIndex((period) => period.step === 0), periods.length - 1];
  if (start < 0) return { All: [0, last] };
  const recent = Math.max(start - Math.max(2 * (periods.length - start), LEAST_RECENT), 0);
  return { Forecast: [Math.max(start - 1, 0), last], Recent: [recent, last], All: [0, last] };
}

function legend({ table }, periods) {
  const { point, band } = table.labels;
  const entries = { actual: "Actual", forecast: point, lower: band, logged: "Logged earlier", flagged: "Anomaly" };
  const drawn = Object.entries(entries).filter(([name]) => periods.some((period) => (period[name] ?? null) !== null));
  return element("p", "legend", ...drawn.map(([name, label]) => element("span", "", element("i", name), label)));
}

// `scale` enlarges the lines and the text, for a chart that is drawn large and printed small.
function drawChart(holder, series, periods, { width, height, scale = 1, range, hooks = {} }) {
  const names = ["time", "actual", "forecast", "lower", "upper", "logged", "flagged"];
  const columns = names.map((name) => periods.map((period) => period[name] ?? null));
  const axis = { stroke: "#52606d", font: `${Math.round(11 * scale)}px system-ui`, grid: { stroke: "#eef1f4", width: 1 }, ticks: { show: false } };
  const wholeTicks = { values: (_, ticks) => ticks.map((tick) => (Number.isInteger(tick) ? tick : "")) };
  const widest = (_, labels) => scale * (12 + 7 * Math.max(4, ...(labels ?? []).map((label) => label.length)));
  // A value with no neighbour makes no line, so it is drawn as a point.
  const alone = (chart, line) => {
    const values = chart.data[line].map((value) => value !== null);
    const places = values.flatMap((has, place) => (has && !values[place - 1] && !values[place + 1] ? [place] : []));
    return places.length ? places : null;
  };
  const line = (stroke, thickness, more) => ({
    stroke,
    width: thickness * scale,
    points: { show: false, filter: alone, size: 5 * scale, fill: stroke },
    ...more,
  });
  const [min, max] = range.map((place) => periods[place].time);
  const options = {
    width,
    height,
    tzDate: (time) => uPlot.tzDate(new Date(time * 1000), "Etc/UTC"),
    fmtDate: (pattern) => uPlot.fmtDate(pattern.replace("{M}/{D}", "{D} {MMM}").replace("/{YY}", " {YYYY}")),
    scales: { x: { time: series.table.isTime, ...(min < max ? { min, max } : {}) } },
    axes: [
      { ...axis, size: 40 * scale, space: 50 * scale, ...(series.table.isTime ? {} : wholeTicks) },
      { ...axis, size: widest, space: 30 * scale, values: (_, ticks) => ticks.map(compact) },
    ],
    series: [
      {},
      line(COLOURS.actual, 1.25),
      line(COLOURS.forecast, 2),
      line("#90b8e6", 0.5),
      line("#90b8e6", 0.5),
      line(COLOURS.logged, 1.25, { dash: [5 * scale, 4 * scale] }),
      { stroke: COLOURS.anomaly, paths: () => null, points: { show: true, size: 9 * scale, width: 2 * scale, fill: "white" } },
    ],
    bands: [{ series: [4, 3], fill: "rgba(21, 101, 192, 0.18)" }],
    padding: [10 * scale, 20 * scale, 0, 0],
    legend: { show: false },
    cursor: { x: false, y: false, points: { show: false } },
    hooks,
  };
  Object.assign(holder, { role: "img", ariaLabel: `Chart of ${series.title}` });
  return new uPlot(options, columns, holder);
}

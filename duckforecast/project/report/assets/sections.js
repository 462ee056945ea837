// What follows the table of series: the anomalies, the backtests, and notes on the tables.

const FIRST_ANOMALIES = 15;
const MORE_ANOMALIES = 200;

function section(id, title, ...children) {
  const made = element("section", "", element("h2", "", title), ...children);
  made.id = id;
  return made;
}

// `open` shows a series' row. `tables` holds the anomalies of series that have no forecast.
function anomalySection(matching, tables, open) {
  const charted = matching.flatMap((series) =>
    series.anomalies.map((figures) => ({ series, name: series.title, table: series.table.name, grain: series.grain, figures })),
  );
  const others = tables.flatMap((table) => {
    const grain = grainOf(table.isTime, table.rows.map(([, time]) => time));
    return table.rows.map(([name, ...figures]) => ({ name, table: table.name, grain: /year|month/.test(grain) ? "day" : grain, figures }));
  });
  const gap = ({ figures: [, actual, expected] }) => Math.abs(actual - expected);
  const isDate = ({ grain }) => grain !== "number";
  const all = [...charted, ...others].sort((a, b) => isDate(b) - isDate(a) || b.figures[0] - a.figures[0] || gap(b) - gap(a));
  if (!all.length) return [];
  const frame = framedTable("Anomalies", ["Series", "Period", "Actual", "Expected"], []);
  const [body, unprinted] = [frame.querySelector("tbody"), element("p", "detail on-paper")];
  const extend = (count) => {
    for (const { series, name, table, grain, figures } of all.slice(body.rows.length, body.rows.length + count)) {
      const title = element("div", "", series ? button(name, () => open(series), "link") : name, element("p", "detail", table));
      body.append(tableRow("td", [title, timeText(grain, figures[0]), exact(figures[1]), exact(figures[2])]));
    }
    more.textContent = `Show more anomalies (${exact(all.length - body.rows.length)} left)`;
    unprinted.textContent = `Only the latest ${exact(body.rows.length)} are printed.`;
    more.hidden = unprinted.hidden = body.rows.length === all.length;
  };
  const more = button("", () => extend(MORE_ANOMALIES), "action more");
  extend(FIRST_ANOMALIES);
  const cut = tables.filter((table) => table.isCut).map((table) => ` Of the ${exact(table.flagged)} in ${table.name}, only the latest are here.`);
  const detail = `${counted(all.length, "period")} outside the expected range, latest first.${cut.join("")}`;
  return [section("anomalies", "Anomalies", element("p", "detail", detail), frame, more, unprinted)];
}

function backtestTable({ name, methods, points, untested, why }) {
  const rows = methods.map(({ method, wape, mase, mape, coverage, scored, failed }) =>
    tableRow("td", [method, percent(wape), hundredths(mase), percent(mape), percent(coverage), exact(scored), exact(failed)]),
  );
  const notes = [
    points === "shared" && "Only the points that every method forecast are scored.",
    points === "own" && "No point was forecast by every method, so these scores cannot be compared.",
    untested && `${exact(untested)} series could not be tested.${why ? ` For example: ${why}` : ""}`,
  ];
  const frame = framedTable(name, ["Method", "WAPE", "MASE", "MAPE", "Coverage", "Points", "Failed"], rows);
  return element("div", "backtest", element("h3", "", name), frame, element("p", "detail", notes.filter(Boolean).join(" ")));
}

function backtestSection(tables) {
  const about = "Best first by WAPE: the total absolute error as a percentage of the total actual. Coverage is the share of actuals inside the interval.";
  const all = element("div", "backtests", ...tables.map(backtestTable));
  return tables.length ? [section("backtests", "Backtests", element("p", "detail", about), all)] : [];
}

function noteSection() {
  const notes = [...report.forecasts.flatMap(({ name, notes }) => notes.map((note) => ({ name, note }))), ...report.skipped];
  const lines = notes.map(({ name, note }) => element("p", "detail", element("b", "", name), `: ${note}`));
  return lines.length ? [section("notes", "Notes", ...lines)] : [];
}

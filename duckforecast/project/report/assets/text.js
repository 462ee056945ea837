// Numbers, times and elements. Text from the data reaches the page only as text nodes, so it is never read as markup.

const DAY = 86400;
const DIGITS = { maximumSignificantDigits: 4, maximumFractionDigits: 0, roundingPriority: "morePrecision" };
const TENTHS = { minimumFractionDigits: 1, maximumFractionDigits: 1 };

function numberFormat(options, unit = "") {
  const { format } = new Intl.NumberFormat("en", options);
  return (value) => (value === null || value === undefined ? "–" : format(value) + unit);
}
const exact = numberFormat(DIGITS);
const signed = numberFormat({ ...DIGITS, signDisplay: "exceptZero" });
const compact = numberFormat({ notation: "compact", maximumSignificantDigits: 9 });
const percent = numberFormat(TENTHS, "%");
const signedPercent = numberFormat({ ...TENTHS, signDisplay: "exceptZero" }, "%");
const hundredths = numberFormat({ minimumFractionDigits: 2, maximumFractionDigits: 2 });
const share = numberFormat({ style: "percent", maximumFractionDigits: 6 });

const counted = (count, one, several = `${one}s`) => `${exact(count)} ${count === 1 ? one : several}`;
const folded = (...texts) => texts.join(" ").normalize("NFKC").toLowerCase();
const isoTime = (time) => new Date(time * 1000).toISOString().replace(/T00:00:00.000Z|\.000Z|Z/, "").replace("T", " ");

// The coarsest of year, month, day, minute and second that all the times fall on.
function grainOf(isTime, times) {
  if (!isTime) return "number";
  if (times.some((time) => time % DAY)) return times.some((time) => time % 60) ? "second" : "minute";
  const dates = times.map((time) => new Date(time * 1000));
  if (dates.length < 2 || dates.some((date) => date.getUTCDate() !== 1)) return "day";
  return dates.some((date) => date.getUTCMonth()) ? "month" : "year";
}

function timeText(grain, time) {
  if (grain === "number") return String(time);
  const [weekday, day, month, year, clock] = new Date(time * 1000).toUTCString().replace(",", "").split(" ");
  const date = `${weekday} ${Number(day)} ${month} ${year}`;
  return { year, month: `${month} ${year}`, day: date, minute: `${date} ${clock.slice(0, 5)}`, second: `${date} ${clock}` }[grain];
}

function spanText(grain, first, last) {
  return first === last ? timeText(grain, first) : `${timeText(grain, first)} to ${timeText(grain, last)}`;
}

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

function button(label, action, className = "action") {
  const made = element("button", className, label);
  made.type = "button";
  made.onclick = action;
  return made;
}

const tableRow = (tag, cells) => element("tr", "", ...cells.map((cell) => element(tag, "", cell)));

// A table in a frame that scrolls, which the keyboard can reach.
function framedTable(label, headings, rows) {
  const body = element("tbody", "");
  for (const row of rows) body.append(row);
  const frame = element("div", "frame", element("table", "", element("thead", "", tableRow("th", headings)), body));
  Object.assign(frame, { tabIndex: 0, role: "region", ariaLabel: label });
  return frame;
}

let saidTimer;
function say(text) {
  const said = document.getElementById("said");
  said.textContent = text;
  clearTimeout(saidTimer);
  saidTimer = setTimeout(() => (said.textContent = ""), 4000);
}

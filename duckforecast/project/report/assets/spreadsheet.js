// Rows for a spreadsheet. A cell is a number, null, a string, or { time } for a date. A string must stay text there.

const escaped = (text) => text.replace(/[&<>"]/g, (char) => `&#${char.charCodeAt(0)};`);

// Where a format has no types, an apostrophe keeps a spreadsheet from running the text as a formula.
const defused = (text) => (/^\s*[=+\-@＝＋－＠]|^[\t\r\n]/.test(text) ? `'${text}` : text);

function delimited(rows, separator) {
  const cellText = (cell) => {
    if (typeof cell !== "string") return cell?.time === undefined ? (cell ?? "") : isoTime(cell.time);
    const isBare = separator === "\t" && !/["\t\r\n]/.test(cell);
    return isBare ? defused(cell) : `"${defused(cell).replaceAll('"', '""')}"`;
  };
  return rows.map((row) => `${row.map(cellText).join(separator)}\r\n`).join("");
}

// Spreadsheets paste this in preference to plain text. Its formats keep a code such as 007 or 1-2 as it is.
function htmlTable(rows) {
  const cellHtml = (cell) =>
    typeof cell === "string"
      ? `<td style='mso-number-format:"\\@"' sdnum="1033;0;@">${escaped(defused(cell))}</td>`
      : `<td>${cell?.time === undefined ? (cell ?? "") : isoTime(cell.time)}</td>`;
  return `<table>${rows.map((row) => `<tr>${row.map(cellHtml).join("")}</tr>`).join("")}</table>`;
}

// The copy event works in a page opened from a file, where the Clipboard API may not be offered.
function copyRows(rows) {
  const fill = (event) => {
    event.clipboardData.setData("text/plain", delimited(rows, "\t"));
    event.clipboardData.setData("text/html", htmlTable(rows));
    event.preventDefault();
  };
  document.addEventListener("copy", fill);
  const isCopied = document.execCommand("copy");
  document.removeEventListener("copy", fill);
  say(isCopied ? `Copied ${counted(rows.length - 1, "row")}.` : "The browser refused to copy. Download the rows instead.");
}

const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, byte) => {
  for (let bit = 0; bit < 8; bit++) byte = byte & 1 ? 0xedb88320 ^ (byte >>> 1) : byte >>> 1;
  return byte;
});

// The parts of a ZIP archive whose files are not compressed.
function zipped(files) {
  const littleEndian = (size) => (value) => Array.from({ length: size }, (_, place) => (value >>> (8 * place)) & 255);
  const [two, four] = [littleEndian(2), littleEndian(4)];
  const [entries, directory, encoder] = [[], [], new TextEncoder()];
  let offset = 0;
  for (const [path, text] of Object.entries(files)) {
    const [name, bytes] = [encoder.encode(path), encoder.encode(text)];
    const crc = ~bytes.reduce((sum, byte) => CRC_TABLE[(sum ^ byte) & 255] ^ (sum >>> 8), -1);
    // The version needed, flags, method, time and date (1980-01-01), checksum, sizes, and the lengths of name and extras.
    const about = [[20, 0, 0, 0, 33].map(two), [crc, bytes.length, bytes.length].map(four), [name.length, 0].map(two)].flat(2);
    const header = Uint8Array.of(...four(0x04034b50), ...about, ...name);
    directory.push(...four(0x02014b50), ...two(20), ...about, ...Array(10).fill(0), ...four(offset), ...name);
    entries.push(header, bytes);
    offset += header.length + bytes.length;
  }
  const count = Object.keys(files).length;
  const end = [four(0x06054b50), [0, 0, count, count].map(two), [directory.length, offset].map(four), two(0)].flat(2);
  return [...entries, Uint8Array.from(directory), Uint8Array.from(end)];
}

function workbook(rows) {
  const schemas = "http://schemas.openxmlformats.org";
  const [main, links] = [`xmlns="${schemas}/spreadsheetml/2006/main"`, `${schemas}/officeDocument/2006/relationships`];
  const [firstSafeDay, unixEpoch] = [61, 25569]; // As Excel counts days. It has no earlier date that is right.
  // XML cannot hold control characters, so the format writes them as _x0001_, and such text with its _ escaped.
  const xmlText = (text) =>
    escaped(text).replace(/[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-f]{4}_)/gi, (char) => `_x${char.charCodeAt(0).toString(16).padStart(4, "0")}_`);
  const cellXml = (cell) => {
    if (cell === null) return "<c/>";
    if (typeof cell === "number") return `<c><v>${cell}</v></c>`;
    if (typeof cell === "string") return `<c t="inlineStr" s="1"><is><t xml:space="preserve">${xmlText(cell)}</t></is></c>`;
    const day = cell.time / DAY + unixEpoch;
    return day < firstSafeDay ? cellXml(isoTime(cell.time)) : `<c s="${cell.time % DAY ? 3 : 2}"><v>${day}</v></c>`;
  };
  const relations = (...targets) => {
    const each = targets.map(([type, path], place) => `<Relationship Id="r${place}" Type="${links}/${type}" Target="${path}"/>`);
    return `<Relationships xmlns="${schemas}/package/2006/relationships">${each.join("")}</Relationships>`;
  };
  const part = (path, type) => `<Override PartName="/xl/${path}.xml" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.${type}+xml"/>`;
  const formats = [0, 49, 14, 22].map((id) => `<xf numFmtId="${id}" applyNumberFormat="1"/>`); // General, text, date, time.
  return zipped({
    "[Content_Types].xml": `<Types xmlns="${schemas}/package/2006/content-types">
      <Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
      ${part("workbook", "sheet.main")}${part("sheet", "worksheet")}${part("styles", "styles")}</Types>`,
    "_rels/.rels": relations(["officeDocument", "xl/workbook.xml"]),
    "xl/_rels/workbook.xml.rels": relations(["worksheet", "sheet.xml"], ["styles", "styles.xml"]),
    "xl/workbook.xml": `<workbook ${main} xmlns:r="${links}"><sheets><sheet name="Forecasts" sheetId="1" r:id="r0"/></sheets></workbook>`,
    "xl/styles.xml": `<styleSheet ${main}><fonts><font><sz val="11"/><name val="Calibri"/></font></fonts>
      <fills><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>
      <borders><border/></borders><cellStyleXfs><xf/></cellStyleXfs><cellXfs>${formats.join("")}</cellXfs>
      <cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>`,
    "xl/sheet.xml": `<worksheet ${main}><cols><col min="1" max="${rows[0].length}" width="18" customWidth="1"/></cols>
      <sheetData>${rows.map((row) => `<row>${row.map(cellXml).join("")}</row>`).join("")}</sheetData></worksheet>`,
  });
}

function download(name, parts, type) {
  const link = element("a", "");
  link.href = URL.createObjectURL(new Blob(parts, { type }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function spreadsheetButtons(name, rows) {
  const file = name.replace(/[^\p{L}\p{N}_-]+/gu, "_").slice(0, 80);
  const excel = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";
  return element(
    "div",
    "actions",
    button("Copy", () => copyRows(rows())),
    button("Download Excel", () => download(`${file}.xlsx`, workbook(rows()), excel)),
    button("Download CSV", () => download(`${file}.csv`, ["\ufeff", delimited(rows(), ",")], "text/csv")),
  );
}

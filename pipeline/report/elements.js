// Numbers as text, and tables. Users' text only ever enters the page as a text node.

const byId = (id) => document.getElementById(id);
const PAGE_ROWS = 20;
const WHOLE = new Intl.NumberFormat("en-GB", { maximumFractionDigits: 0 });
const SMALL = new Intl.NumberFormat("en-GB", { maximumSignificantDigits: 3 });
const COLLATOR = new Intl.Collator("en", { numeric: true });

function amount(value) {
  if (value == null) return "";
  return (Math.abs(value) >= 10 ? WHOLE : SMALL).format(value || 0).replace("-", "−");
}
const signed = (value) => (value > 0 ? "+" : "") + amount(value);
const percent = (value) => (value == null ? "" : `${(100 * value).toFixed(1)}%`);
const counted = (n, one, many = `${one}s`) => `${WHOLE.format(n)} ${n === 1 ? one : many}`;
const costTone = (change) => (change > 0 ? "worse" : change < 0 ? "better" : "");

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function button(text, onclick, className = "") {
  return Object.assign(element("button", className, text), { onclick });
}

// A column has `key` and `title`, and may have `text`, `wide` (not on a phone), `show` and `tone`.
const columnClass = (column) => `${column.text ? "text" : ""} ${column.wide ? "wide" : ""}`;

function tableRow(columns, row) {
  return element("tr", "", ...columns.map((column) => {
    const value = row[column.key];
    const shown = column.show?.(value, row) ?? (column.text ? value ?? "" : amount(value));
    return element("td", `${columnClass(column)} ${column.tone?.(value, row) ?? ""}`, shown);
  }));
}

// Empty cells come last in either direction.
function sortedRows(rows, { key, text }, ascending) {
  const empty = (row) => row[key] == null || row[key] === "";
  const order = text ? COLLATOR.compare : (a, b) => a - b;
  return [...rows].sort((a, b) =>
    empty(a) || empty(b) ? empty(a) - empty(b) : (ascending ? 1 : -1) * order(a[key], b[key]));
}

// Draws a paged table that sorts on a click. Returns the function that gives it its rows.
function table(holder, columns, sortKey) {
  let rows = [], page = 0, ascending = false;
  let sorting = columns.find((column) => column.key === sortKey);

  function heading(column) {
    const cell = element("th", columnClass(column), button(column.title, () => {
      ascending = column === sorting ? !ascending : Boolean(column.text);
      sorting = column;
      setRows(rows);
      holder.querySelector("[aria-sort] button").focus();
    }));
    if (column === sorting) cell.setAttribute("aria-sort", ascending ? "ascending" : "descending");
    return cell;
  }

  function pager() {
    const last = Math.min((page + 1) * PAGE_ROWS, rows.length);
    const turn = (text, step, disabled) =>
      Object.assign(button(text, () => { page += step; draw(); }), { disabled });
    return element("div", "pager note", `${page * PAGE_ROWS + 1} to ${last} of ${rows.length}`,
      turn("Previous", -1, page === 0), turn("Next", 1, last === rows.length));
  }

  function draw() {
    const shown = rows.slice(page * PAGE_ROWS, (page + 1) * PAGE_ROWS);
    const scrolled = holder.firstChild?.scrollLeft ?? 0;
    holder.replaceChildren(element("div", "scroll", element("table", "",
      element("thead", "", element("tr", "", ...columns.map(heading))),
      element("tbody", "", ...shown.map((row) => tableRow(columns, row))))));
    holder.firstChild.scrollLeft = scrolled;
    if (rows.length > PAGE_ROWS) holder.append(pager());
    if (!rows.length) holder.append(element("p", "note", "Nothing to show."));
  }

  function setRows(given) {
    rows = sorting ? sortedRows(given, sorting, ascending) : given;
    page = 0;
    draw();
  }
  return setRows;
}

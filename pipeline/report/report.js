// The sections of the page, from the top.

const data = JSON.parse(byId("data").textContent);
const records = ({ columns, data: rows }) =>
  rows.map((row) => Object.fromEntries(columns.map((column, i) => [column, row[i]])));
const byName = (rows) => new Map(rows.map((row) => [row.name, row]));

const TITLES = { cva: "CVA", dva: "DVA", bilateral_cva: "Bilateral CVA" };
const MOVERS = 6;
function markedRecords(name) {
  const rows = records(data[name]);
  for (const position of data.incomplete[name]) rows[position].incomplete = true;
  return rows;
}
const marked = (text, row) => (row.incomplete ? `${text} (incomplete)` : text);
const totals = Map.groupBy(markedRecords("totals"), (row) => row.level);
const sets = markedRecords("sets").map((row, position) => ({ ...row, position }));
const setsOf = Map.groupBy(sets, (row) => row.counterparty);
const counterparties = (totals.get("counterparty") ?? []).map((row) => ({
  ...row,
  used: row.pfe_limit > 0 ? row.peak_pfe / row.pfe_limit : null,
  words: [row.name, row.full_name, row.rating, row.sector, row.country,
    ...setsOf.get(row.name).map((set) => set.netting_set)].join("\n").toLowerCase(),
}));
const counterpartyNamed = byName(counterparties);
const setCurves = byName(data.set_curves), jointCurves = byName(data.joint_curves);
const bucketCva = unpack(data.bucket_cva), cashflows = unpack(data.cashflows);
const tradesOf = data.trades && Map.groupBy(records(data.trades), (row) => row.netting_set);
const past = data.history;
const pastCva = past && unpack(past.cva), pastDates = past?.dates.slice(-past.depth);

const CHANGE = { key: "cva_change", title: "Change", show: signed, tone: costTone };
const FIGURE_COLUMNS = [
  { key: "cva", title: "CVA" },
  { key: "cva_se", title: "±", wide: true, tone: () => "note" },
  ...(past ? [CHANGE] : []),
  { key: "dva", title: "DVA" },
  { key: "bilateral_cva", title: "Bilateral CVA" },
];
const NAME = { key: "name", title: "Counterparty", text: true, show: link };
const ESTIMATES = { ...TITLES, effective_epe: "Effective EPE", peak_pfe: "Peak PFE" };
const withError = (row, key) => `${amount(row[key])} ± ${amount(row[`${key}_se`])}`;

function link(name) {
  const row = counterpartyNamed.get(name);
  if (!row) return `${name} (gone)`;
  const open = () => { showCounterparty(row); byId("detail").scrollIntoView(); };
  return Object.assign(button(marked(name, row), open, "link"), { title: row.full_name || name });
}

function tile(title, figure, tone, ...notes) {
  return element("div", "tile", element("p", "note", title), element("p", `figure ${tone}`, figure),
    ...notes.map((note) => element("p", "note", ...note)));
}

function showHeadlines() {
  const [portfolio] = totals.get("portfolio");
  byId("about").textContent = [
    `Amounts in ${data.currency}`, counted(data.trade_count, "trade"),
    counted(sets.length, "netting set"), counted(data.paths, "path"),
    `risk-free value ${amount(portfolio.risk_free_value)}`,
    ...(portfolio.fca || portfolio.fba
      ? [`FCA ${amount(portfolio.fca)}`, `FBA ${amount(portfolio.fba)}`] : []),
  ].join(" · ");
  for (const [key, title] of Object.entries(TITLES)) {
    const change = portfolio[`${key}_change`];
    const since = past
      ? [element("b", key === "dva" ? "" : costTone(change), signed(change)), " ",
        element("span", "unbroken", `since ${past.dates.at(-2)}`)]
      : ["No earlier date"];
    const error = [`± ${amount(portfolio[`${key}_se`])}`];
    byId("headlines").append(tile(marked(title, portfolio), amount(portfolio[key]), "", error, since));
  }
  const over = counterparties.filter((row) => row.breach)
    .sort((a, b) => b.peak_pfe - b.pfe_limit - (a.peak_pfe - a.pfe_limit));
  const limited = counterparties.filter((row) => row.pfe_limit != null).length;
  byId("headlines").append(tile("Limit breaches", limited ? over.length : "–", over.length ? "worse" : "",
    [limited ? `of ${counted(limited, "limit")}` : "No limits are set"],
    [`on peak PFE at ${+(100 * data.quantile).toFixed(4)}%`]));
  showList("breaches", over.map((row) => [link(row.name),
    `: peak PFE ${withError(row, "peak_pfe")} against a limit of ${amount(row.pfe_limit)}`]));
  showList("warnings", data.warnings.map((warning) => [warning]));
}

function showList(id, items) {
  byId(id).hidden = !items.length;
  byId(id).querySelector("ul").append(...items.map((item) => element("li", "", ...item)));
}

function showHistory() {
  byId("history").hidden = false;
  const setRows = table(byId("movers"),
    [NAME, { key: "then", title: "Then", wide: true }, { key: "now", title: "Now" }, CHANGE]);
  const since = byId("since");
  since.append(...pastDates.slice(0, -1).map((day, i) => new Option(day, i)).reverse());
  since.onchange = () => setRows(past.names.map((name, row) => {
    const own = rowOf(pastCva, row, past.depth), then = own[since.value], now = own.at(-1);
    return { name, then, now, cva_change: now - then };
  }).filter((row) => row.cva_change)
    .sort((a, b) => Math.abs(b.cva_change) - Math.abs(a.cva_change)).slice(0, MOVERS));
  since.onchange();
  const colours = { cva: BLUE, dva: TEAL, bilateral_cva: GREY };
  chart("history-chart", Object.entries(TITLES).map(([key, title]) =>
    line(title, past.dates, past.portfolio[key], colours[key])), dateAxis(past.dates));
}

// Left alone, an axis of a few days is marked in hours.
const dateAxis = (dates) => (dates.length <= 5 ? { type: "category" } : {});

function showCounterparties() {
  const details = [["rating", "Rating"], ["sector", "Sector"], ["country", "Country"]]
    .filter(([key]) => totals.has(key)).map(([key, title]) => ({ key, title, text: true, wide: true }));
  const tone = (_, row) => (row.breach ? "worse" : "");
  const setRows = table(byId("counterparties"), [
    NAME, ...details, ...FIGURE_COLUMNS,
    { key: "peak_pfe", title: "Peak PFE", tone },
    { key: "pfe_limit", title: "Limit" },
    { key: "used", title: "Used", show: percent, tone },
  ], "cva");
  const search = byId("search");
  search.oninput = () => {
    const wanted = search.value.trim().toLowerCase();
    setRows(counterparties.filter((row) => row.words.includes(wanted)));
  };
  search.oninput();
}

function showCounterparty(row) {
  const own = setsOf.get(row.name), choice = byId("set");
  byId("detail").hidden = false;
  byId("chosen").textContent = marked(row.full_name ? `${row.name} · ${row.full_name}` : row.name, row);
  choice.replaceChildren(...(own.length > 1 ? [new Option(`All ${own.length} sets`, "all")] : []),
    ...own.map((set, i) => new Option(marked(set.netting_set, set), i)));
  choice.onchange = () => showSets(row, choice.value === "all" ? own : [own[choice.value]]);
  byId("own-history").hidden = !past;
  choice.onchange();
  if (past) {
    const cva = rowOf(pastCva, past.names.indexOf(row.name), past.depth);
    chart("own-chart", [line("CVA", pastDates, cva, BLUE)], dateAxis(pastDates), "normal");
  }
}

function showSets(counterparty, chosen) {
  const one = chosen.length === 1, figures = one ? chosen[0] : counterparty;
  byId("chosen-figures").textContent = Object.entries(ESTIMATES)
    .map(([key, title]) => `${title} ${withError(figures, key)}`).join(" · ");
  const { curve, dates } = one ? setCurves.get(figures.netting_set) : jointCurves.get(figures.name);
  const drawn = exposureChart(curve, one ? 4 : 2, data.date, counterparty.pfe_limit);
  byId("exposure-note").textContent = [
    one ? "" : "Choose a netting set to see its exposure without collateral.",
    drawn < dates ? `Thinned to ${drawn} of ${dates} dates, with the peaks kept.` : "",
  ].join(" ");
  const summed = (values) => data.buckets.map((_, bucket) =>
    chosen.reduce((sum, set) => sum + values[set.position * data.buckets.length + bucket], 0));
  barChart("cashflows", "Cash flow", data.buckets, summed(cashflows), TEAL);
  barChart("buckets", "CVA", data.buckets, summed(bucketCva), BLUE);
  showTrades(chosen);
}

function showTrades(chosen) {
  if (!tradesOf) {
    byId("trades").replaceChildren(element("p", "note", "This run has valuation.allocate = false."));
    return;
  }
  const trades = chosen.flatMap((set) => tradesOf.get(set.netting_set) ?? []);
  table(byId("trades"), [
    { key: "trade_id", title: "Trade", text: true },
    { key: "netting_set", title: "Netting set", text: true, wide: true },
    { key: "cva", title: "CVA share" }, { key: "dva", title: "DVA share" },
  ], "cva")(trades.sort((a, b) => b.cva - a.cva).slice(0, data.trades.most));
}

function showTotals() {
  const setRows = table(byId("groups"), [{ key: "name", title: "Group", text: true, show: marked },
    ...FIGURE_COLUMNS, { key: "risk_free_value", title: "Risk-free value" }], "cva");
  const tabs = ["rating", "sector", "country"].filter((level) => totals.has(level)).map((level) =>
    button(level, ({ target }) => {
      for (const tab of tabs) tab.setAttribute("aria-pressed", tab === target);
      setRows(totals.get(level));
    }));
  byId("levels").append(...tabs);
  byId("totals").hidden = !tabs.length;
  tabs[0]?.click();
}

showHeadlines();
showCounterparties();
showTotals();
if (past) showHistory();
if (counterparties.length) showCounterparty(counterparties.reduce((a, b) => (b.cva > a.cva ? b : a)));

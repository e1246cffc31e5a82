// Plotly reads markup in its labels, so no user's text is ever given to it.

const BLUE = "#1f4e79", TEAL = "#2a8c82", GREY = "#8794a1", RED = "#b3261e";

function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  return new Float32Array(bytes.buffer);
}

const rowOf = (values, row, width) => Array.from(values.subarray(row * width, (row + 1) * width));

function chart(id, traces, xaxis = {}, rangemode = "tozero") {
  const largest = Math.max(...traces.map((trace) => Math.max(...trace.y.map(Math.abs))));
  Plotly.react(id, traces, {
    margin: { l: 8, r: 8, t: 8, b: 8 },
    font: { family: "system-ui, sans-serif", size: 12, color: "#5d6b7a" },
    xaxis: {
      automargin: true, fixedrange: true, showgrid: false, ticklabelstandoff: 6,
      hoverformat: "%Y-%m-%d", ...xaxis,
    },
    yaxis: {
      automargin: true, fixedrange: true, rangemode, ticklabelstandoff: 6, gridcolor: "#edf0f3",
      zerolinecolor: "#c8d0d8", hoverformat: largest >= 1000 ? ",.0f" : ".3~g",
    },
    showlegend: traces.length > 1,
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
    hovermode: "x unified",
  }, { displayModeBar: false, responsive: true });
}

function line(name, x, y, color, dash = "solid") {
  const mode = x.length <= 12 && dash === "solid" ? "lines+markers" : "lines";
  return { name, x, y, mode, line: { color, dash, width: dash === "solid" ? 2 : 1.3 } };
}

function barChart(id, name, labels, values, color) {
  const count = Math.max(values.findLastIndex((value) => value !== 0) + 1, 3);
  const y = values.slice(0, count);
  const marker = { color: y.map((value) => (value < 0 ? GREY : color)) };
  chart(id, [{ type: "bar", name, x: labels.slice(0, count), y, marker }], { type: "category" });
}

// `curve` holds rows of days, PFE and EE, then for one set PFE and EE without collateral.
// Returns how many dates it has.
function exposureChart(curve, series, start, limit) {
  const values = unpack(curve), count = values.length / (series + 1);
  const full = Array.from({ length: series + 1 }, (_, row) => rowOf(values, row, count));
  const life = Math.max(...full.slice(1).map((row) => row.findLastIndex((v) => v !== 0))) + 2;
  const [days, pfe, ee, barePfe, bareEe] = full.map((row) => row.slice(0, life > 1 ? life : count));
  const x = days.map((day) => new Date(Date.parse(start) + day * 864e5).toISOString().slice(0, 10));
  const traces = [line("PFE", x, pfe, BLUE), line("EE", x, ee, TEAL)];
  if (barePfe?.some((value, i) => value !== pfe[i] || bareEe[i] !== ee[i])) {
    traces.push(line("PFE without collateral", x, barePfe, BLUE, "dot"));
    traces.push(line("EE without collateral", x, bareEe, TEAL, "dot"));
  }
  if (limit != null) traces.push(line("Counterparty's limit", x, x.map(() => limit), RED, "dash"));
  chart("exposure", traces);
  return count;
}

// Charts, in Okabe and Ito's colour-blind-safe palette.
const COLOUR = { blue: "#0072B2", red: "#D55E00", green: "#009E73", pink: "#CC79A7", amber: "#E69F00", sky: "#56B4E9", grey: "#aab4bd", ink: "#1b2631" };
const SMALL_CHART = 200;
const undrawn = [];

Plotly.register({
  moduleType: "locale",
  name: "pt-BR",
  dictionary: {},
  format: { shortMonths: "jan fev mar abr mai jun jul ago set out nov dez".split(" "), date: "%d/%m/%Y", dayMonth: "%-d %b", dayMonthYear: "%-d %b %Y", decimal: ",", thousands: "." },
});

// Plotly reads tags in its labels, so a name has to be escaped on its way in.
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const faint = (colour, opacity) => `rgba(${[1, 3, 5].map((k) => parseInt(colour.slice(k, k + 2), 16))},${opacity})`;

function curve(page, name) {
  if (!page.curves[name]) return null;
  const [first, step, bytes, packed] = page.curves[name];
  const raw = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  const values = bytes === 1 ? Array.from(raw, (count) => (count === 255 ? NaN : count)) : new Float32Array(raw.buffer);
  return { x: Array.from(values, (_, k) => shift("1970-01-01", first + k * step)), y: Array.from(values, (v) => (Number.isNaN(v) ? null : v)) };
}

function since(points, first) {
  const start = points ? points.x.findIndex((date) => date >= first) : -1;
  return start < 0 ? null : { x: points.x.slice(start), y: points.y.slice(start) };
}

function line(points, name, colour, style = {}) {
  return points && { ...points, name, mode: points.x.length > 1 ? "lines" : "markers", line: { color: colour, width: 1.8, ...style } };
}

function band(x, lower, upper, colour, opacity) {
  const outline = { x: [...x, ...x.toReversed()], y: [...upper, ...lower.toReversed()] };
  return { ...outline, mode: "lines", fill: "toself", fillcolor: faint(colour, opacity), line: { width: 0 }, hoverinfo: "skip", showlegend: false };
}

const rule = (axis, value) => ({
  type: "line", layer: "below", line: { color: COLOUR.ink, width: 1, dash: "dot" },
  ...(axis === "y" ? { xref: "paper", x0: 0, x1: 1, y0: value, y1: value } : { yref: "paper", y0: 0, y1: 1, x0: value, x1: value }),
});

// Returns the element at once, or null if there is nothing to draw. `drawCharts` fills it once it is on the page.
function chart(title, xTitle, yTitle, traces, { x = {}, y = {}, height = 290, isTitled = true, ...layout } = {}) {
  const drawn = traces.flat(Infinity).filter((trace) => trace && trace.y.some((value) => value != null));
  if (!drawn.length) return null;
  const size = height < SMALL_CHART ? 10 : 12;
  const axis = (text, extra) => ({ title: { text, standoff: size / 2, font: { size: height < SMALL_CHART ? size : 14 } }, automargin: true, fixedrange: true, gridcolor: "#eceff2", zeroline: false, ...extra });
  const node = el("div", { class: "chart", role: "img", "aria-label": `${title}: ${yTitle}, ${xTitle}`, style: `height:${height}px` });
  undrawn.push([node, drawn, {
    margin: { l: 8, r: 8, t: 8, b: 8 },
    font: { family: getComputedStyle(document.body).fontFamily, size, color: "#3c4a57" },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    hovermode: "x unified",
    xaxis: axis(xTitle, { showgrid: false, showline: true, linecolor: COLOUR.grey, ticks: "outside", tickcolor: COLOUR.grey, ...x }),
    yaxis: axis(yTitle, { rangemode: "tozero", exponentformat: y.type === "log" ? "B" : "none", separatethousands: true, hoverformat: ",.3~r", ...y }),
    ...layout,
  }]);
  return el("figure", {}, isTitled && el("h3", {}, title), node);
}

function drawCharts() {
  const config = { responsive: true, displayModeBar: false, locale: site.language };
  return Promise.all(undrawn.splice(0).filter(([node]) => node.isConnected).map((parts) => Plotly.newPlot(...parts, config)));
}

function redraw(parent, ...content) {
  const focused = document.activeElement?.id;
  parent.querySelectorAll(".js-plotly-plot").forEach((node) => Plotly.purge(node));
  parent.replaceChildren(...content.flat(Infinity).filter(Boolean));
  if (focused) document.getElementById(focused)?.focus();
  return drawCharts();
}

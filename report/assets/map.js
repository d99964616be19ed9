// The map of Brazil, or of one state.
const INTENSITY = { very_low: "#f4f1e4", low: "#fde3a7", moderate: "#fdb863", high: "#e0701f", very_high: "#96330a" };
const TREND = { rising: "#e0701f", steady: "#dcdcd6", falling: "#7fb2d9" };
const OUTLOOK = { rising: TREND.rising, stable: TREND.steady, falling: TREND.falling };
const RT_CLASSES = [[0.8, "#2166ac"], [0.95, "#a6cee3"], [1.05, "#e8e8e4"], [1.2, "#fdc086"], [Infinity, "#b84a00"]];
const MAP_LEVELS = ["state", "health_macroregion", "health_region", "municipality"];

// Each way to colour the map: a region's colour, and the key's entries.
const SHADINGS = {
  recentTrend: { of: (region) => TREND[region.recent_trend], key: () => Object.entries(TREND).map(([name, colour]) => [colour, t(name)]), blank: "unclear" },
  intensity: { of: (region) => INTENSITY[region.intensity], key: () => Object.entries(INTENSITY).map(([name, colour]) => [colour, t(name)]), blank: "noLevel" },
  outlook: { of: (region) => OUTLOOK[region.trend], key: () => Object.entries(OUTLOOK).map(([name, colour]) => [colour, t(`outlook_${name}`)]), blank: "unclear" },
  Rt: {
    of: (region) => (region.rt == null || region.is_frozen ? null : RT_CLASSES.find(([limit]) => region.rt < limit)[1]),
    key: () => RT_CLASSES.map(([limit, colour], k) => {
      const from = k && number(RT_CLASSES[k - 1][0], 2);
      return [colour, !k ? `< ${number(limit, 2)}` : limit === Infinity ? `≥ ${from}` : `${from}–${number(limit, 2)}`];
    }),
    blank: "noEstimate",
  },
};
const markOf = (region) => ({ rising: "▲", falling: "▼" })[region?.recent_trend] ?? "";
const summaryOf = (region) => [`${region.label}: ${t(region.recent_trend)}`, region.intensity && t(region.intensity), region.rt != null && `Rt ${number(region.rt, 2)}`].filter(Boolean).join(", ");

// Of the places within Brazil or a state. Returns null if there is nothing to draw.
async function mapCard(dataset, whole, isFixed) {
  const within = whole === "BR" ? null : whole;
  const regions = (await regionsOf(dataset)).filter((region) => region.region_id.startsWith("BR-") && region.region_id.startsWith(`${whole}-`));
  const at = (level) => regions.filter((region) => region.level === level);
  const levels = MAP_LEVELS.filter((level) => at(level).length);
  if (!site.maps || regions.length < 2) return null;
  const view = { shade: "recentTrend", level: at("state").length > 1 ? "state" : levels.includes("health_region") ? "health_region" : levels.at(-1) };
  const body = el("div");

  async function draw(change) {
    const own = at(Object.assign(view, change).level);
    const shading = SHADINGS[view.shade];
    const picture = await shapeMap(dataset, own, view.level, shading, within);
    const key = [...shading.key(), ["#fff", t(shading.blank)]].map(([colour, text]) => el("span", {}, el("i", { style: `background:${colour}` }), text));
    const controls = !isFixed && el(
      "div", { class: "controls" },
      levels.length > 1 && choice("mapLevel", t("level"), levels.map((name) => [name, t(name)]), view.level, (level) => draw({ level })),
      choice("mapShade", t("colour"), Object.keys(SHADINGS).map((name) => [name, t(name)]), view.shade, (name) => draw({ shade: name })),
    );
    const focused = document.activeElement?.id;
    body.replaceChildren(...[picture, el("div", { class: "key note" }, key, own.length <= 130 && view.shade !== "recentTrend" && t("marks")), controls].filter(Boolean));
    body.dataset.level = view.level;
    if (focused) document.getElementById(focused)?.focus();
  }

  await draw();
  return card(t(isFixed ? "whereRising" : "where"), body);
}

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat()) if (child) node.append(child);
  return node;
}

// A shape is [path, left, top, width, height]. The map frames the states that have any of the regions.
async function shapeMap(dataset, regions, level, shading, within) {
  const [shapes, states] = await Promise.all([load(`${site.maps}/${level}`), load(`${site.maps}/state`)]);
  const byId = new Map(regions.map((region) => [region.region_id, region]));
  const shown = new Set(within ? [within] : regions.map((region) => region.region_id.slice(0, 5)));
  const frames = [...shown].map((id) => states[id]).filter(Boolean);
  if (!frames.length || !Object.keys(shapes).length) return note(t("noBoundaries"));
  const [left, top] = [1, 2].map((k) => Math.min(...frames.map((shape) => shape[k])));
  const [width, height] = [[1, left], [2, top]].map(([k, from]) => Math.max(...frames.map((shape) => shape[k] + shape[k + 2])) - from);
  const entries = Object.entries(shapes).filter(([id]) => shown.has(id.slice(0, 5)));
  const areas = entries.map(([id, [d]]) => {
    const region = byId.get(id);
    const path = svg("path", { d, fill: (region && shading.of(region)) ?? "#fff" }, region && svg("title", {}, summaryOf(region)));
    return region ? svg("a", { href: address("region", dataset, id), "aria-label": summaryOf(region), tabindex: entries.length > 130 ? -1 : 0 }, path) : path;
  });
  const marks = entries.length > 130 ? [] : entries.filter(([id]) => markOf(byId.get(id))).map(([id, [, x, y, w, h]]) => svg("text", { x: x + w / 2, y: y + h / 2, "font-size": Math.max(width, height) / 30 }, markOf(byId.get(id))));
  const borders = frames.map(([d]) => svg("path", { d, class: "border" }));
  const kind = entries.length > 1000 ? "shapes fine" : "shapes";
  return svg("svg", { class: kind, viewBox: `${left - 10} ${top - 10} ${width + 20} ${height + 20}`, role: "group", "aria-label": t("where") }, svg("g", {}, areas), borders, marks);
}

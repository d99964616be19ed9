// How past forecasts fared.
const METHOD_STYLE = {
  ensemble: [COLOUR.blue, "circle"], growth: [COLOUR.sky, "square"], seasonal: [COLOUR.ink, "pentagon"], sir_tv: [COLOUR.green, "diamond"], sird: [COLOUR.red, "triangle-up"],
  asir: [COLOUR.pink, "triangle-down"], nowcast: [COLOUR.amber, "star"], baseline: ["#7b8894", "x"],
};
const styleOf = (method) => METHOD_STYLE[method] ?? [COLOUR.ink, "cross"];
const distinct = (rows, name) => [...new Set(rows.map((row) => row[name]))];

async function skillPage(dataset) {
  const [skill, regions] = await Promise.all([load(`${dataset.folder}/skill`), regionsOf(dataset)]);
  const body = el("div");
  const view = { level: "state", measure: "cases", target: "week", horizon: 2, lastSaturday: dataset.epi_week_end };

  async function content() {
    let rows = skill.board;
    const controls = [datasetChoice("skill", dataset)];
    const pick = (name, values, label = t) => {
      if (!values.includes(view[name])) view[name] = values[0];
      const onChange = async (value) => redraw(body, await content(Object.assign(view, { [name]: value })));
      return choice(name, t(name), values.map((value) => [value, label(value)]), view[name], onChange);
    };
    if (!rows.length) return [el("div", { class: "controls" }, controls), note(t("noBacktests"))];
    for (const name of ["level", "measure", "target"]) {
      controls.push(pick(name, distinct(rows, name)));
      rows = rows.filter((row) => row[name] === view[name]);
    }
    const horizon = pick("horizon", distinct(rows, "horizon"), String);
    const scored = skill.regions.filter((row) => row.level === view.level).flatMap((row) => regions.find((r) => r.region_id === row.region_id) ?? []);
    const where = scored.length > 0 && pick("region", scored, (region) => region.label);
    const isChosen = (row) => ["level", "measure", "target", "horizon"].every((name) => row[name] === view[name]);
    const real = rows.reduce((sum, row) => sum + row.n * row.share_real_releases, 0) / rows.reduce((sum, row) => sum + row.n, 0);
    const page = where && (await pageOf(dataset, view.region));
    return [
      el("div", { class: "controls" }, controls),
      real < 1 && note(t("realShare", percent(real))),
      grid(byHorizon(rows, view.target)),
      card(t("leaderboard"), el("div", { class: "controls" }, horizon), boardTable(rows.filter(isChosen))),
      grid(trendsCard(skill.recent.filter((row) => row.level === view.level), "recentSkill", trend), trendsCard(skill.trends.filter((row) => row.level === view.level), "outlookSkill", outlook)),
      grid(sizesCard(skill.sizes.filter((row) => row.measure === view.measure && row.horizon === view.horizon))),
      grid(page && pastCard(page, view, where), errorsCard(skill.histograms.filter(isChosen), view)),
    ];
  }

  body.append(...(await content()).filter(Boolean));
  return [el("h1", {}, t("skill")), freshness(dataset), body];
}

function byHorizon(rows, target) {
  const horizons = distinct(rows, "horizon").map(String);
  const traces = (column, dash) => distinct(rows, "method").map((method) => {
    const own = rows.filter((row) => row.method === method);
    const [colour, symbol] = styleOf(method);
    const points = { x: own.map((row) => String(row.horizon)), y: own.map((row) => row[column]) };
    return { ...line(points, method, colour, { dash, width: method === "ensemble" ? 3.2 : 1.5 }), mode: "lines+markers", marker: { symbol, size: 8 }, showlegend: !dash };
  });
  const shared = { isTitled: false, height: 350, x: { type: "category", categoryarray: horizons } };
  const ahead = t(target === "week" ? "weeksAhead" : "daysAhead");
  const ticks = { type: "log", tickvals: [0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 10, 30, 100], rangemode: "normal" };
  const relative = chart(t("relative"), ahead, t("relativeAxis"), traces("relative_wis"), { ...shared, y: ticks });
  const coverage = chart(t("coverage"), ahead, t("coverageAxis"), [traces("coverage_95"), traces("coverage_50", "dot")], {
    ...shared, shapes: [rule("y", 0.5), rule("y", 0.95)], y: { range: [0, 1.03], tickvals: [0, 0.25, 0.5, 0.75, 0.95], tickformat: ".0%", hoverformat: ".0%" },
  });
  return [relative && card(t("relative"), note(t("relativeNote")), relative), card(t("coverage"), note(t("coverageNote")), coverage)];
}

function boardTable(rows) {
  const numbers = [
    ["n", (row) => number(row.n)], [t("relativeWis"), (row) => number(row.relative_wis, 2)], [t("relativeLog"), (row) => number(row.relative_log_wis, 2)],
    [t("absoluteError"), (row) => number(row.mean_absolute_error)], [t("bias"), (row) => number(row.bias, 2)],
    [t("inside", "50%"), (row) => percent(row.coverage_50)], [t("inside", "95%"), (row) => percent(row.coverage_95)],
  ];
  const columns = [{ title: t("method"), cell: (row) => row.method }, ...numbers.map(([title, cell]) => ({ title, cell, isNumber: true }))];
  return table(columns, rows.toSorted((a, b) => a.wis - b.wis));
}

function trendsCard(rows, title, word) {
  const total = rows.reduce((sum, row) => sum + row.n, 0);
  const share = (title, name) => ({ title: t(title), isNumber: true, cell: (row) => (row[name] == null ? "–" : percent(row[name])) });
  const columns = [
    { title: t("saidToBe"), cell: (row) => word(row.trend) },
    { title: t("calls"), isNumber: true, cell: (row) => `${number(row.n)} (${percent(row.n / total)})` },
    share("cameTrue", "share_right"), share("chanceGiven", "p_rising"), share("didRise", "share_rose"),
  ];
  return rows.length > 0 && card(t(title), note(t(`${title}Note`)), table(columns, rows));
}

function sizesCard(rows) {
  const order = ["under 20,000", "20,000 to 100,000", "100,000 to 500,000", "over 500,000", "unknown"];
  const columns = [
    { title: t("inhabitants"), cell: (row) => t(row.town_size) }, { title: "n", isNumber: true, cell: (row) => number(row.n) },
    { title: t("relativeWis"), isNumber: true, cell: (row) => number(row.relative_wis, 2) }, { title: t("inside", "95%"), isNumber: true, cell: (row) => percent(row.coverage_95) },
  ];
  return rows.length > 0 && card(t("bySize"), table(columns, rows.toSorted((a, b) => order.indexOf(a.town_size) - order.indexOf(b.town_size))));
}

function pastCard(page, view, regionChoice) {
  const weeks = view.target === "week" && view.horizon > 0 ? view.horizon : 1;
  const rows = page.past.filter((row) => row.measure === view.measure && row.horizon === weeks);
  if (!rows.length) return null;
  const traces = [weeklyBars(page, view.measure, shift(rows[0].target_date, -28), view.lastSaturday), fan(rows, "ensemble", COLOUR.blue).toSpliced(1, 1)];
  const figure = chart(t("past"), t("weekEnding"), t(`${view.measure}Week`), traces, { isTitled: false, height: 320 });
  return card(t("past"), note(t("pastNote", weeks)), el("div", { class: "controls" }, regionChoice), figure);
}

function errorsCard(histograms, view) {
  const isWeek = view.target === "week";
  const best = ["ensemble", "nowcast", "sir_tv"].find((method) => histograms.some((row) => row.method === method));
  const traces = histograms.filter((row) => !best || [best, "baseline"].includes(row.method)).map((row) => ({
    type: "bar", name: row.method, marker: { color: faint(styleOf(row.method)[0], 0.6) },
    x: row.bins.map(([bin]) => (isWeek ? bin / 4 : (bin * view.horizon) / 14)), y: row.bins.map(([, count]) => count),
  }));
  const x = isWeek ? { tickvals: [-3, -2, -1, 0, 1, 2, 3], ticktext: ["⅛", "¼", "½", "1", "2", "4", "8"] } : {};
  const figure = chart(t("errors"), t(isWeek ? "ratioAxis" : "percentAxis"), t("forecasts"), traces, { isTitled: false, height: 400, barmode: "overlay", bargap: 0.06, x });
  return figure && card(t("errors"), note(t("errorsNote")), figure);
}

// One region: counts with their fans, Rt by each method, each model's fit, and the waves.
async function regionPage(dataset, regionId) {
  const regions = await regionsOf(dataset);
  const region = regions.find((each) => each.region_id === regionId);
  if (!region) return [el("h1", {}, t("notFound"))];
  const page = await pageOf(dataset, region);
  const parent = regions.find((each) => each.region_id === (region.parent_id ?? regionId.slice(0, 5)) && each !== region);
  const map = region.level === "state" && (await mapCard(dataset, regionId));
  const recent = el("div");
  const over = (period) => {
    const first = period === "lastMonths" ? shift(region.last_date ?? dataset.last_date, -182) : "";
    return [countsCard(page, dataset, first), rtCard(page, first)].filter(Boolean);
  };
  recent.append(...over("lastMonths"));
  const periods = ["lastMonths", "wholeSeries"].map((name) => [name, t(name)]);
  return [
    el("h1", {}, region.label, region.is_frozen && el("span", { class: "badge warn" }, t("frozen"))),
    freshness(dataset, region),
    note(el("a", { href: address("overview", dataset) }, t("allRegions")), parent && [" · ", el("a", { href: address("region", dataset, parent.region_id) }, parent.label)]),
    headline(region),
    region.flag && note(t(`flag_${region.flag}`)),
    el("div", { class: "controls" }, bulletinLink(dataset, region)),
    grid(map, seasonCard(page, region)),
    mixCards(await mixOf(dataset, regionId), region),
    el("div", { class: "controls" }, choice("period", t("period"), periods, "lastMonths", (period) => redraw(recent, over(period)))),
    recent,
    modelCards(page),
    wavesCard(page, dataset.epi_week_end),
    definitionNote(dataset),
  ];
}

function headline(region) {
  const figure = (label, value, detail) => el("div", { class: "card" }, el("span", { class: "soft" }, label), el("b", {}, value), el("span", { class: "soft" }, detail));
  const range = (low, high, digits) => low != null && `95%: ${number(low, digits)}–${number(high, digits)}`;
  return el(
    "div", { class: "figures" },
    figure(t("recentTrend"), trend(region.recent_trend), region.p_rose_6w != null && t("chancesRose", chance(region.p_rose_6w), chance(region.p_rose_3w))),
    figure(t("casesIn", weekName(region.epi_week_end)), number(lastWeekOf(region)), region.corrected != null && t("reportedSoFar", number(region.reported ?? 0))),
    figure(t("per100k"), number(region.per_100k, 1), region.intensity && level(region.intensity)),
    region.deaths_8w != null && figure(`${t("deaths")}, ${weekName(region.epi_week_end, 8)}`, number(region.deaths_8w), t("stillArriving")),
    figure(t("outlook"), outlook(region.trend), region.p_rising != null && t("chanceOfRise", chance(region.p_rising))),
    figure(region.rt == null ? "Rt" : t("rtOn", day(region.rt_date)), number(region.rt, 2), region.rt == null ? t("noEstimate") : range(region.rt_lower, region.rt_upper, 2)),
    region.forecast_date && figure(t("weekTo", weekName(region.forecast_date)), number(region.forecast), range(region.forecast_lower, region.forecast_upper, 0)),
  );
}

// Whole weeks only: one that is not over would look like a fall.
function weeklyBars(page, measure, first, lastSaturday) {
  const weeks = since(curve(page, measure), first);
  return weeks && { type: "bar", name: t("reported"), marker: { color: COLOUR.grey }, width: 5.6 * 864e5, x: weeks.x, y: weeks.y.map((value, k) => (weeks.x[k] <= lastSaturday ? value : null)) };
}

function fan(rows, name, colour) {
  if (!rows.length) return [];
  const x = rows.map((row) => row.target_date);
  const at = (k) => rows.map((row) => row.q[k]);
  const median = { ...line({ x, y: at(2) }, name, colour, { width: 2.4 }), mode: "lines+markers", customdata: rows.map((row) => `${number(row.q[0])}–${number(row.q[4])}`), hovertemplate: "%{y:,.0f} (%{customdata})" };
  return [band(x, at(0), at(4), colour, 0.16), band(x, at(1), at(3), colour, 0.26), median];
}

function countsChart(page, dataset, measure, first, height, isTitled = true) {
  const by = (method) => page.forecasts.filter((row) => row.measure === measure && row.method === method);
  const traces = [weeklyBars(page, measure, first, dataset.epi_week_end), fan(by("nowcast"), t("nowcast"), COLOUR.green), fan(by("ensemble"), t("forecast"), COLOUR.blue)];
  const incidents = page.incidents.filter((row) => row.measure === measure && row.end_date >= first);
  const weekEnd = (date) => shift(date, 6 - new Date(date).getUTCDay());
  const shapes = incidents.map((row) => ({ type: "rect", layer: "below", yref: "paper", y0: 0, y1: 1, x0: shift(weekEnd(row.start_date), -3), x1: shift(weekEnd(row.end_date), 4), fillcolor: faint(COLOUR.amber, 0.25), line: { width: 0 } }));
  const isByNumber = first && first > shift(dataset.epi_week_end, -280);
  const layout = { height, isTitled, shapes, x: isByNumber ? weekAxis(dataset.epi_week_end) : {}, y: { hoverformat: ",.0f" } };
  const figure = chart(t(measure), t(isByNumber ? "epiWeek" : "weekEnding"), t(`${measure}Week`), traces, layout);
  if (figure && measure === "deaths") figure.append(note(t("sayLateDeaths")));
  const flag = by("ensemble")[0]?.flag;
  if (figure && incidents.length) figure.append(note(t("incidentsNote", incidents.slice(-3).map((row) => `${t(row.kind === "removal" ? "removal_of_cases" : row.kind)} (${day(row.start_date)})`).join("; "))));
  if (figure && flag) figure.append(note(t(`flag_${flag}`)));
  return figure;
}

function countsCard(page, dataset, first) {
  const charts = ["cases", "deaths"].map((measure) => countsChart(page, dataset, measure, first, 340));
  return card(t("countsTitle"), page.forecasts.length > 0 && note(t("fanNote", day(page.forecasts[0].origin_date))), grid(charts));
}

function recentCard(page, dataset, region, height) {
  const figure = countsChart(page, dataset, "cases", shift(region.last_date ?? dataset.last_date, -182), height, false);
  return figure && card(t("countsTitle"), figure);
}

function whyNot(page, method) {
  const fit = page.fits.find((each) => each.methods.includes(method));
  return note(fit?.reason ? t("notFitted", fit.reason) : fit ? t("noEstimate") : t("notRun"));
}

function rtCard(page, first) {
  const methods = ["kalman", "cori", "sir_tv", "sird", "asir"].map((method) => {
    const [rt, flags] = ["rt", "reliable"].map((name) => since(curve(page, `${method}_${name}`), first));
    const reliable = new Set(flags?.x.filter((_, k) => flags.y[k]));
    return { method, rt, trusted: rt && { x: rt.x, y: rt.y.map((value, k) => (reliable.has(rt.x[k]) ? value : null)) } };
  });
  const top = Math.min(Math.max(1.6, ...methods.flatMap(({ trusted }) => trusted?.y ?? [])) * 1.08, 5);
  const charts = methods.map(({ method, rt, trusted }) => {
    if (!rt) return el("div", {}, el("h3", {}, t(method)), whyNot(page, method));
    const [lower, upper] = ["lower", "upper"].map((name) => since(curve(page, `${method}_${name}`), first));
    const doubtful = rt.y.map((value, k) => ([k - 1, k, k + 1].some((near) => rt.y[near] != null && trusted.y[near] == null) ? value : null));
    const interval = lower && lower.x.flatMap((_, k) => (trusted.y[k] != null && trusted.y[k - 1] == null ? [k] : [])).map((start) => {
      const stop = trusted.y.indexOf(null, start) < 0 ? undefined : trusted.y.indexOf(null, start);
      return band(...[lower.x, lower.y, upper.y].map((values) => values.slice(start, stop)), COLOUR.blue, 0.22);
    });
    const traces = [interval, line({ x: rt.x, y: doubtful }, t("unreliable"), COLOUR.grey, { width: 1.2 }), line(trusted, "Rt", COLOUR.blue)];
    return chart(t(method), t("date"), "Rt", traces, { height: 210, showlegend: false, shapes: [rule("y", 1)], y: { range: [0, top] } });
  });
  return card(t("rtTitle"), note(t("rtNote")), charts[0], grid(charts.slice(1)));
}

function modelCards(page) {
  const draw = (title, unit, curves, y = {}) => {
    const traces = curves.map(([name, label, colour, width]) => line(curve(page, name), t(label), colour, width && { width }));
    return chart(t(title), t("date"), t(unit), traces, { height: 260, y });
  };
  const fit = (method, measure, title, unit) => draw(title, unit, [[`${method}_observed_${measure}`, "reported", COLOUR.grey, 5], [`${method}_fitted_${measure}`, "model", COLOUR.blue]]);
  const rates = (method, ...curves) => {
    const values = (curve(page, curves[0][0])?.y ?? []).filter((value) => value != null).sort((a, b) => a - b);
    return draw("rates", "perDay", curves, { range: [0, Math.max(1.4 * values[Math.floor(0.97 * values.length)], 0.15)] });
  };
  const people = (...curves) => draw("compartments", "peopleLog", curves, { type: "log", dtick: 1, rangemode: "normal" });
  const models = {
    sir_tv: () => [
      fit("sir_tv", "cases", "fit", "cumulativeCases"),
      rates("sir_tv", ["sir_tv_beta", "transmission", COLOUR.red], ["sir_tv_gamma", "removal", COLOUR.blue]),
      people(["sir_tv_susceptible", "susceptible", COLOUR.sky], ["sir_tv_infectious", "infectious", COLOUR.red], ["sir_tv_removed", "removed", COLOUR.green]),
    ],
    sird: () => [
      fit("sird", "deaths", "fitDeaths", "cumulativeDeaths") ?? fit("sird", "cases", "fit", "cumulativeCases"),
      rates("sird", ["sird_kappa", "transmission", COLOUR.red], ["sird_recovery", "recovery", COLOUR.blue], ["sird_lethality", "lethality", COLOUR.ink]),
      people(["sird_infectious", "infectious", COLOUR.red], ["sird_recovered", "recovered", COLOUR.green], ["sird_deceased", "deceased", COLOUR.ink]),
    ],
    asir: () => [
      draw("fit", "activeCases", [["asir_infectious", "activeCases", COLOUR.grey, 5], ["asir_adaptive", "adaptive", COLOUR.blue]]),
      rates("asir", ["asir_beta", "transmission", COLOUR.red], ["asir_gamma", "removal", COLOUR.blue]),
      people(["asir_susceptible", "susceptible", COLOUR.sky], ["asir_infectious", "infectious", COLOUR.red]),
    ],
  };
  return Object.entries(models).map(([method, charts]) => {
    const attempt = page.fits.find((each) => each.methods.includes(method));
    if (attempt?.status !== "ok") return card(t(method), whyNot(page, method));
    return card(t(method), note(t("fitError", number(attempt.nrmse, 4), attempt.variant)), el("div", { class: "grid three" }, charts()));
  });
}

function wavesCard(page, lastSaturday) {
  if (!page.waves.length) return card(t("sir_wave"), whyNot(page, "sir_wave"));
  const fitted = curve(page, "sir_wave_fitted_cases");
  const back = 7 / page.curves.sir_wave_fitted_cases[1];
  const waves = page.waves.map((wave, number) => {
    const weekly = fitted.x.flatMap((date, k) => (fitted.x[k - back] >= wave.start_date && date <= wave.end_date ? [[date, fitted.y[k] - fitted.y[k - back]]] : []));
    return { ...line({ x: weekly.map(([date]) => date), y: weekly.map(([, value]) => value) }, t("model"), COLOUR.red), showlegend: !number };
  });
  const shapes = page.waves.map((wave, k) => ({ type: "rect", layer: "below", yref: "paper", y0: 0, y1: 1, x0: wave.start_date, x1: wave.end_date, fillcolor: faint(COLOUR.sky, k % 2 ? 0.18 : 0.08), line: { width: 0 } }));
  const columns = [
    ...["start", "peak", "end"].map((name) => ({ title: t(name), cell: (wave) => day(wave[`${name}_date`]) })),
    { title: t("cases"), isNumber: true, cell: (wave) => number(wave.cases) },
    { title: t("directR0"), isNumber: true, cell: (wave) => [withInterval(wave.r0, wave.r0_lower, wave.r0_upper, 2), wave.r0 != null && !wave.is_reliable && el("span", { class: "badge" }, t("unreliable"))].flat() },
    { title: t("refinedR0"), isNumber: true, cell: (wave) => number(wave.refined_r0, 2) },
  ];
  const figure = chart(t("sir_wave"), t("weekEnding"), t("casesWeek"), [weeklyBars(page, "cases", "", lastSaturday), waves], { shapes, isTitled: false });
  return card(t("sir_wave"), note(t("wavesNote")), figure, table(columns, page.waves));
}

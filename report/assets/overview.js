// The first page: the week's answers, the map, the season, viruses and ages, alerts, and a table of every region.
const PAGE_ROWS = 30;
const FIRST_ALERTS = 8;

async function overviewPage(dataset) {
  const regions = await regionsOf(dataset);
  const of = (level) => regions.filter((region) => region.level === level);
  const levels = ["country", ...MAP_LEVELS, "other"].filter((level) => of(level).length);
  const main = of("state").length > 1 ? "state" : levels.toSorted((a, b) => of(b).length - of(a).length)[0];
  // The widest region stands for the dataset.
  const whole = regions.find((r) => r.region_id === "WORLD") ?? of(levels[0]).toSorted((a, b) => lastWeekOf(b) - lastWeekOf(a))[0];
  const [page, mix, map] = await Promise.all([pageOf(dataset, whole), mixOf(dataset, whole.region_id), mapCard(dataset)]);
  const parts = partsOf(whole, regions);
  const counts = ["rising", "stable", "falling", "unclear"].map((name) => number(of(main).filter((region) => region.trend === name).length));
  const isPast = dataset.has_ended || dataset.is_stale || dataset.last_date < shift(site.run_date, -60);
  return [
    el("div", { class: "top" }, el("div", {}, el("h1", {}, t(isPast ? "weekOf" : "thisWeek", whole.label, day(dataset.last_date))), freshness(dataset)), el("div", { class: "controls" }, datasetChoice("overview", dataset), bulletinLink(dataset, whole))),
    answerList(answers(whole, parts, mix)),
    !parts.length && of(main).length > 1 && el("p", { class: "lead" }, t("lead", number(of(main).length), t(main), ...counts)),
    grid(map, seasonCard(page, whole) ?? recentCard(page, dataset, whole, 380)),
    grid(mixCards(mix)),
    grid(alertsCard(dataset, (await load(`${dataset.folder}/overview`)).alerts), of(main).length > 1 && highest(of(main))),
    regionTable(dataset, regions, levels),
  ];
}

const bulletinLink = (dataset, region) => hasBulletin(region) && el("a", { class: "more", href: address("bulletin", dataset, region.region_id) }, t("bulletin"));

// In the order of each group's first row.
const groupsOf = (rows, key) => [...new Set(rows.map((row) => row[key]))].map((value) => rows.filter((row) => row[key] === value));

// One line for each place, however many reasons it has.
function alertsCard(dataset, alerts) {
  const link = (alert, text) => el("a", { href: address("region", { source: dataset.source, disease: alert.disease }, alert.region_id) }, text);
  const news = (own, position) => el(
    "span", {}, position ? "; " : " · ", position ? link(own[0], diseaseName(own[0].disease)) : diseaseName(own[0].disease),
    " · ", el("b", {}, own.map((alert) => t(alert.kind)).join(", ")), el("span", { class: "soft" }, ` ${t("nCases", number(own[0].cases_last_week))}`),
  );
  const items = groupsOf(alerts, "region_id").map((own) => el(
    "li", {}, link(own[0], own[0].region_id === "BR" ? t("Brazil") : placeName(own[0])), groupsOf(own, "disease").map(news),
  ));
  const rest = items.length > FIRST_ALERTS && el("details", {}, el("summary", {}, t("more")), el("ol", { start: FIRST_ALERTS + 1 }, items.slice(FIRST_ALERTS)));
  return items.length > 0 && card(t("alerts"), el("ol", {}, items.slice(0, FIRST_ALERTS)), rest);
}

function highest(regions) {
  const top = regions.filter((region) => region.rt != null && !region.is_frozen).sort((a, b) => b.rt_lower - a.rt_lower).slice(0, 10).sort((a, b) => a.rt - b.rt);
  if (!top.length) return null;
  const dots = {
    x: top.map((region) => region.rt),
    y: top.map((region) => plain(region.label)),
    mode: "markers",
    marker: { size: 10, color: top.map((region) => ({ rising: COLOUR.red, falling: COLOUR.blue })[region.trend] ?? "#7b8894") },
    error_x: { array: top.map((r) => r.rt_upper - r.rt), arrayminus: top.map((r) => r.rt - r.rt_lower), color: COLOUR.grey, width: 0, thickness: 2 },
    hovertemplate: "%{y}: %{x:.2f}<extra></extra>",
  };
  const layout = { height: 80 + 26 * top.length, isTitled: false, hovermode: "closest", shapes: [rule("x", 1)], x: { showgrid: true }, y: { type: "category", title: null, rangemode: "normal" } };
  return card(t("highest"), note(t("highestNote")), chart(t("highest"), "Rt", t("region"), [dots], layout));
}

function regionTable(dataset, regions, levels) {
  const columns = [
    { title: t("region"), key: (r) => r.folded, cell: (r) => [el("a", { href: address("region", dataset, r.region_id) }, r.label), r.is_frozen && el("span", { class: "badge warn" }, t("frozen"))] },
    { title: t("trend"), key: (r) => ["unclear", "falling", "stable", "rising"].indexOf(r.trend), cell: (r) => trend(r.trend) },
    { title: t("rtInterval"), isNumber: true, key: (r) => r.rt, cell: (r) => withInterval(r.rt, r.rt_lower, r.rt_upper, 2) },
    { title: t("lastWeek"), isNumber: true, key: lastWeekOf, cell: lastWeekCell },
    { title: t("per100k"), isNumber: true, key: (r) => r.per_100k, cell: (r) => number(r.per_100k, 1) },
    { title: t("intensity"), key: (r) => Object.keys(INTENSITY).indexOf(r.intensity), cell: (r) => level(r.intensity) },
    { title: t("nextWeek"), isNumber: true, key: (r) => r.forecast, cell: (r) => [withInterval(r.forecast, r.forecast_lower, r.forecast_upper, 0), r.forecast_flag && "*"].flat() },
    { title: t("lastData"), isNumber: true, key: (r) => r.last_date, cell: (r) => day(r.last_date) },
  ];
  const view = { words: [], level: "all", limit: PAGE_ROWS, column: columns[3], sign: -1 };
  const results = el("div", { id: "regions" });
  const tally = el("p", { class: "note", role: "status" });

  function show(change) {
    Object.assign(view, { limit: PAGE_ROWS }, change);
    const rows = regions.filter((r) => [r.level, "all"].includes(view.level) && view.words.every((word) => r.folded.includes(word)));
    rows.sort((first, second) => {
      const [a, b] = [first, second].map(view.column.key);
      return (a == null) - (b == null) || view.sign * ((a > b) - (a < b));
    });
    const onSort = (column, k) => show({ column, sign: column === view.column ? -view.sign : k ? -1 : 1 });
    tally.textContent = t("showing", number(Math.min(view.limit, rows.length)), number(rows.length));
    const focused = document.activeElement?.id;
    results.replaceChildren(table(columns, rows.slice(0, view.limit), view, onSort));
    if (rows.length > view.limit) results.append(el("button", { id: "more", class: "more", onclick: () => show({ limit: view.limit + 100 }) }, t("more")));
    if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
  }

  show({});
  const search = el("input", { id: "search", type: "search", oninput: (event) => show({ words: fold(event.target.value).split(/\s+/) }) });
  const byLevel = levels.length > 1 && choice("level", t("level"), ["all", ...levels].map((name) => [name, t(name)]), "all", (name) => show({ level: name }));
  const forecastDate = regions.find((region) => region.forecast_date)?.forecast_date;
  const controls = el("div", { class: "controls" }, el("label", {}, t("search"), search), byLevel);
  const corrected = regions.some((region) => region.corrected_last_week != null) && note(t("correctedNote"));
  return card(t("allRegions"), forecastDate && note(t("tableNote", day(forecastDate))), corrected, controls, tally, results);
}

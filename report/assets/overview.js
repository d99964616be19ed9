// The first page: the week's answers, the map, the season, viruses and ages, alerts, and a table of every region.
const PAGE_ROWS = 30;
const FIRST_ALERTS = 8;

// `wanted` is a state to show alone, or Brazil. The settings give the one to open on.
async function overviewPage(dataset, wanted) {
  const every = await regionsOf(dataset);
  const focus = wanted ?? site.state;
  const isInside = (row) => `${row.region_id}-`.startsWith(`${focus}-`);
  const isNarrowed = focus && focus !== "BR" && every.some(isInside);
  const regions = isNarrowed ? every.filter(isInside) : every;
  const of = (level) => regions.filter((region) => region.level === level);
  const levels = ["country", ...MAP_LEVELS, "other"].filter((level) => of(level).length);
  // The widest region stands for the dataset. A lone town is as wide as a health region that has only it.
  const widest = levels[0].startsWith("health") && of("municipality").length === 1 ? "municipality" : levels[0];
  const whole = regions.find((r) => r.region_id === "WORLD") ?? of(widest).toSorted((a, b) => lastWeekOf(b) - lastWeekOf(a))[0];
  const parts = partsOf(whole, regions);
  const main = parts.length > 1 ? parts[0].level : of("state").length > 1 ? "state" : levels.toSorted((a, b) => of(b).length - of(a).length)[0];
  const [page, mix, map] = await Promise.all([pageOf(dataset, whole), mixOf(dataset, whole.region_id), mapCard(dataset, isNarrowed ? focus : "BR")]);
  const counts = ["rising", "steady", "falling", "unclear"].map((name) => number(of(main).filter((region) => region.recent_trend === name).length));
  const alerts = (await load(`${dataset.folder}/overview`)).alerts.filter((alert) => !isNarrowed || isInside(alert));
  const controls = [datasetChoice("overview", dataset, ...(wanted ? [wanted] : [])), placeChoice(dataset, every, isNarrowed ? focus : "BR"), bulletinLink(dataset, whole)];
  return [
    el("div", { class: "top" }, el("div", {}, el("h1", {}, `${whole.label}, ${weekAndYear(whole.epi_week_end)}`), freshness(dataset, whole)), el("div", { class: "controls" }, controls)),
    answerList(whole, parts, mix),
    !parts.length && of(main).length > 1 && el("p", { class: "lead" }, t("lead", number(of(main).length), t(main), ...counts)),
    grid(map, seasonCard(page, whole) ?? recentCard(page, dataset, whole, 380)),
    mixCards(mix, whole),
    grid(alertsCard(dataset, alerts), of(main).length > 1 && highest(of(main))),
    regionTable(dataset, regions, levels, main),
    definitionNote(dataset),
  ];
}

function placeChoice(dataset, regions, chosen) {
  const states = regions.filter((region) => region.level === "state" && region.parent_id === "BR").map((region) => [region.region_id, region.label]);
  const options = [["BR", t("Brazil")], ...states.sort((a, b) => a[1].localeCompare(b[1], "pt-BR"))];
  return states.length > 1 && choice("place", t("place"), options, chosen, (id) => (location.hash = address("overview", dataset, id)));
}

// A place that was forecast for another week than most says which.
function forecastColumn(regions) {
  const usual = groupsOf(regions.filter((region) => region.forecast_date), "forecast_date").sort((a, b) => b.length - a.length)[0]?.[0].forecast_date;
  const cell = (r) => [withInterval(r.forecast, r.forecast_lower, r.forecast_upper, 0), r.forecast_flag && el("abbr", { title: t(`flag_${r.forecast_flag}`) }, "*"), r.forecast_date && r.forecast_date !== usual && ` ${shortWeek(r.forecast_date)}`].flat();
  return usual && { title: t("forecastFor", shortWeek(usual)), isNumber: true, key: (r) => r.forecast, cell };
}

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
    marker: { size: 10, color: top.map((region) => ({ rising: COLOUR.red, falling: COLOUR.blue })[region.recent_trend] ?? "#7b8894") },
    error_x: { array: top.map((r) => r.rt_upper - r.rt), arrayminus: top.map((r) => r.rt - r.rt_lower), color: COLOUR.grey, width: 0, thickness: 2 },
    hovertemplate: "%{y}: %{x:.2f}<extra></extra>",
  };
  const layout = { height: 80 + 26 * top.length, isTitled: false, hovermode: "closest", shapes: [rule("x", 1)], x: { showgrid: true }, y: { type: "category", title: null, rangemode: "normal" } };
  return card(t("highest"), note(t("highestNote")), chart(t("highest"), "Rt", t("region"), [dots], layout));
}

function regionTable(dataset, regions, levels, firstLevel) {
  const order = ["unclear", "falling", "steady", "stable", "rising"];
  const columns = [
    { title: t("region"), key: (r) => r.folded, cell: (r) => [el("a", { href: address("region", dataset, r.region_id) }, r.label), r.is_frozen && el("span", { class: "badge warn" }, t("frozen"))] },
    { title: t("recentTrend"), key: (r) => order.indexOf(r.recent_trend), cell: (r) => trend(r.recent_trend) },
    { title: t("rtInterval"), isNumber: true, key: (r) => r.rt, cell: (r) => withInterval(r.rt, r.rt_lower, r.rt_upper, 2) },
    { title: t("casesIn", weekName(dataset.epi_week_end)), isNumber: true, key: lastWeekOf, cell: lastWeekCell },
    { title: t("per100k"), isNumber: true, key: (r) => r.per_100k, cell: (r) => number(r.per_100k, 1) },
    { title: t("intensity"), key: (r) => Object.keys(INTENSITY).indexOf(r.intensity), cell: (r) => level(r.intensity) },
    regions.some((r) => r.deaths_8w != null) && { title: t("deaths_8w"), isNumber: true, key: (r) => r.deaths_8w, cell: (r) => number(r.deaths_8w) },
    { title: t("outlook"), key: (r) => order.indexOf(r.trend), cell: (r) => outlook(r.trend) },
    forecastColumn(regions),
    { title: t("lastData"), isNumber: true, key: (r) => r.last_date, cell: (r) => day(r.last_date) },
  ].filter(Boolean);
  const view = { words: [], level: firstLevel, limit: PAGE_ROWS, column: columns[3], sign: -1 };
  const results = el("div", { id: "regions" });
  const tally = el("p", { class: "note", role: "status" });

  function show(change) {
    Object.assign(view, { limit: PAGE_ROWS }, change);
    // A search looks at every level, until one is chosen.
    const level = view.words.some(Boolean) && !view.isChosen ? "all" : view.level;
    if (byLevel) byLevel.querySelector("select").selectedIndex = names.indexOf(level);
    const rows = regions.filter((r) => [r.level, "all"].includes(level) && view.words.every((word) => r.folded.includes(word)));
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

  const search = el("input", { id: "search", type: "search", oninput: (event) => show({ words: fold(event.target.value).split(/\s+/) }) });
  const names = [...levels, "all"];
  const byLevel = levels.length > 1 && choice("level", t("level"), names.map((name) => [name, t(name)]), firstLevel, (name) => show({ level: name, isChosen: true }));
  show({});
  const controls = el("div", { class: "controls" }, el("label", {}, t("search"), search), byLevel);
  const remarks = [regions.some((r) => r.corrected != null) && t("correctedNote"), regions.some((r) => r.deaths_8w != null) && t("sayLateDeaths"), t("caveatNote")];
  return card(t("allRegions"), note(remarks.filter(Boolean).join(" ")), controls, tally, results);
}

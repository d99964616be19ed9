// The printable bulletin of one place.
// The rows of places that fit on two pages, and what a bulletin without ages, or without viruses, has room for besides.
const [BULLETIN_ROWS, AGES_ROWS, VIRUSES_ROWS] = [27, 12, 23];
// In CSS pixels: the bulletin's width, A4's height within its margins, and the room for a heading or the footer.
const [SHEET_WIDTH, SHEET_HEIGHT, ROOM] = [700, 1030, 45];
const ZOOMS = [1, 0.97, 0.94, 0.91, 0.88, 0.85];

// A bulletin that would just spill on to another page is printed a little smaller.
function fitToSheets(article) {
  if (article?.offsetWidth !== SHEET_WIDTH) return;
  const first = article.getBoundingClientRect().top + article.querySelector(".controls").offsetHeight - ROOM;
  const unbroken = [...article.querySelectorAll(".grid, .card:not(:has(table)), .beside, tr, .note")].map((node) => node.getBoundingClientRect());
  const sheets = ZOOMS.map((zoom) => {
    let [count, start] = [1, first];
    for (const { top, bottom } of unbroken) if ((bottom + ROOM - start) * zoom > SHEET_HEIGHT) [count, start] = [count + 1, top - ROOM];
    return count;
  });
  article.style.setProperty("--fit", ZOOMS[sheets.indexOf(Math.min(...sheets))]);
}

const bulletinLink = (dataset, region) => el("a", { class: "more", href: address("bulletin", dataset, region.region_id) }, t("bulletin"));

function placesCard(parts, saturday, most) {
  const columns = [
    { title: t("region"), cell: (r) => el("span", { class: r.name.length < 22 && "trend" }, r.name) },
    { title: t("recentTrend"), cell: (r) => trend(r.recent_trend) },
    { title: t("casesIn", shortWeek(saturday)), isNumber: true, cell: lastWeekCell },
    { title: t("per100k"), isNumber: true, cell: (r) => number(r.per_100k, 1) },
    parts.some((r) => r.intensity) && { title: t("intensity"), cell: (r) => level(r.intensity) },
    parts.some((r) => r.deaths_8w != null) && { title: t("deaths_8w"), isNumber: true, cell: (r) => number(r.deaths_8w) },
    { title: t("outlook"), cell: (r) => outlook(r.trend) },
    forecastColumn(parts),
  ];
  const kept = new Set([...new Set([...risen(parts).slice(0, NAMED), ...intense(parts).slice(0, NAMED), ...parts])].slice(0, most));
  const rows = parts.filter((r) => kept.has(r));
  const remarks = [parts.length > most && t("somePlaces", most, parts.length), rows.some((r) => r.corrected != null) && t("correctedNote"), rows.some((r) => r.flag || r.forecast_flag) && t("caveatNote")];
  return card(t("byPlace"), table(columns.filter(Boolean), rows), note(remarks.filter(Boolean).join(" ")));
}

async function bulletinPage(dataset, regionId) {
  const regions = await regionsOf(dataset);
  const region = regions.find((each) => each.region_id === regionId);
  if (!region) return [el("h1", {}, t("notFound"))];
  const [page, mix, parts] = [await pageOf(dataset, region), await mixOf(dataset, regionId), partsOf(region, regions)];
  const languages = [["en", "English"], ["pt-BR", "Português"]];
  const [map, season] = [await mapCard(dataset, regionId, true), seasonCard(page, region, 175)];
  const charts = [recentCard(page, dataset, region, season ? 145 : 260), season];
  return [el(
    "article", { class: "bulletin" },
    el("div", { class: "masthead" }, masthead()),
    el("h1", {}, `${region.label}: ${diseaseName(dataset.disease)}`, " ", el("small", {}, t("bulletinTitle", weekAndYear(region.epi_week_end)))),
    freshness(dataset, region),
    el(
      "div", { class: "controls" },
      choice("language", t("language"), languages, site.language, (language) => (location.hash = address("bulletin", dataset, regionId, language))),
      el("button", { class: "more", onclick: () => print() }, t("print")),
    ),
    answerList(region, parts, mix),
    map ? el("div", { class: "grid withMap" }, map, el("div", {}, charts)) : charts,
    mixCards(mix, region, 140),
    parts.length > 1 && placesCard(parts, region.epi_week_end, BULLETIN_ROWS + AGES_ROWS * !mix.ages.length + VIRUSES_ROWS * !mix.viruses.length),
    note(t("bulletinNote")),
    definitionNote(dataset),
  )];
}

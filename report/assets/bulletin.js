// The printable bulletin of one place.
const BULLETIN_ROWS = 27;
// In CSS pixels: the bulletin's width, and the height of A4 within its margins, less what a page break and the footer take.
const [SHEET_WIDTH, SHEET_HEIGHT, SMALLEST_ZOOM] = [700, 985, 0.84];

// A bulletin that would just spill on to another page is printed a little smaller.
function fitToSheets(article) {
  if (article?.offsetWidth !== SHEET_WIDTH) return;
  const height = article.offsetHeight - article.querySelector(".controls").offsetHeight;
  const zoom = (Math.floor(height / SHEET_HEIGHT) * SHEET_HEIGHT) / height;
  article.style.setProperty("--fit", zoom >= SMALLEST_ZOOM ? zoom : 1);
}

const bulletinLink = (dataset, region) => el("a", { class: "more", href: address("bulletin", dataset, region.region_id) }, t("bulletin"));

function placesCard(parts, saturday) {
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
  // Where there are too many, those that are rising come before the rest.
  const kept = new Set([...risen(parts), ...parts.filter((r) => r.recent_trend !== "rising")].slice(0, BULLETIN_ROWS));
  const rows = parts.filter((r) => kept.has(r));
  const remarks = [parts.length > BULLETIN_ROWS && t("somePlaces", BULLETIN_ROWS, parts.length), rows.some((r) => r.corrected != null) && t("correctedNote"), rows.some((r) => r.flag || r.forecast_flag) && t("caveatNote")];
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
    freshness(dataset, region.last_date),
    el(
      "div", { class: "controls" },
      choice("language", t("language"), languages, site.language, (language) => (location.hash = address("bulletin", dataset, regionId, language))),
      el("button", { class: "more", onclick: () => print() }, t("print")),
    ),
    answerList(region, parts, mix),
    map ? el("div", { class: "grid withMap" }, map, el("div", {}, charts)) : charts,
    mixCards(mix, region, 140),
    parts.length > 1 && placesCard(parts, region.epi_week_end),
    note(t("bulletinNote")),
    definitionNote(dataset),
  )];
}

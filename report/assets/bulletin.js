// Sentences filled from the tables, and the printable bulletin of Brazil or a state.
const listed = (names) => new Intl.ListFormat(locale()).format(names);
const firstOf = (rows, most) => listed([...rows.slice(0, most).map((row) => row.name), ...(rows.length > most ? [t("andOthers", rows.length - most)] : [])]);
const lastWeekOf = (region) => region.corrected_last_week ?? region.cases_last_week;
const lastWeekCell = (region) => [number(lastWeekOf(region)), region.flag && el("abbr", { title: t(`flag_${region.flag}`) }, "*")];
const hasBulletin = (region) => region.region_id === "BR" || (region.level === "state" && region.parent_id === "BR");

// The places one step down from a region: its states, else its health regions, else its municipalities.
function partsOf(region, regions) {
  const inside = regions.filter((each) => each.region_id.startsWith(`${region.region_id}-`));
  const level = ["state", "health_region", "municipality"].find((name) => inside.some((each) => each.level === name));
  return inside.filter((each) => each.level === level).sort((a, b) => lastWeekOf(b) - lastWeekOf(a));
}

// [question, answer] for each question that the tables can answer.
function answers(region, parts, mix) {
  const rising = (rows) => rows.filter((row) => row.trend === "rising");
  const isHigh = (row) => ["high", "very_high"].includes(row.intensity);
  const leader = (rows) => rows.filter((row) => row.last_week).sort((a, b) => b.last_week - a.last_week)[0];
  const chance = region.p_rising == null ? "" : t("sayChance", region.p_rising >= 0.99 ? "> 98%" : region.p_rising <= 0.01 ? "< 2%" : percent(region.p_rising));
  const group = (rows, most, up) => leader(rows) && [t(most, groupName(leader(rows)), number(leader(rows).last_week)), rising(rows).length > 0 && t(up, listed(rising(rows).map(groupName)))];
  const found = [
    ["qNow", [
      lastWeekOf(region) != null && t(region.corrected_last_week == null ? "sayWeek" : "sayWeekCorrected", number(lastWeekOf(region)), day(region.week_end), number(region.cases_last_week ?? 0)),
      region.flag && t(`flag_${region.flag}`),
      region.intensity && t("sayLevel", t(region.intensity)), t(`say_${region.trend}`), chance,
    ]],
    ["qWhere", parts.length > 1 && [
      t(rising(parts).length ? "sayRisingIn" : "sayRisingNowhere", rising(parts).length, parts.length, t(parts[0].level), firstOf(rising(parts), 5)),
      parts.some(isHigh) && t("sayHighIn", firstOf(parts.filter(isHigh), 5)),
    ]],
    ["qWho", [group(mix.ages, "sayAge", "sayAgesRising"), group(mix.viruses, "sayVirus", "sayVirusesRising")].flat()],
    ["qNext", region.forecast_date && [
      t("sayForecast", day(region.forecast_date), number(region.forecast), number(region.forecast_lower), number(region.forecast_upper)),
      region.forecast_flag && region.forecast_flag !== region.flag && t(`flag_${region.forecast_flag}`),
    ]],
  ];
  return found.map(([question, sentences]) => [t(question), (sentences || []).filter(Boolean).join(" ")]).filter(([, answer]) => answer);
}

const answerList = (pairs) => el("dl", { class: "answers" }, pairs.map(([question, answer]) => el("div", {}, el("dt", {}, question), el("dd", {}, answer))));

async function bulletinPage(dataset, regionId) {
  const regions = await regionsOf(dataset);
  const region = regions.find((each) => each.region_id === regionId);
  if (!region || !hasBulletin(region)) return [el("h1", {}, t("notFound"))];
  const [page, mix, parts] = [await pageOf(dataset, region), await mixOf(dataset, regionId), partsOf(region, regions)];
  const { year, week } = epiWeek(shift(region.week_end, -6));
  const languages = [["en", "English"], ["pt-BR", "Português"]];
  const columns = [
    { title: t("region"), cell: (r) => r.name },
    { title: t("trend"), cell: (r) => trend(r.trend) },
    { title: t("intensity"), cell: (r) => level(r.intensity) },
    { title: t("lastWeek"), isNumber: true, cell: lastWeekCell },
    { title: t("per100k"), isNumber: true, cell: (r) => number(r.per_100k, 1) },
    { title: t("rtInterval"), isNumber: true, cell: (r) => withInterval(r.rt, r.rt_lower, r.rt_upper, 2) },
    { title: t("nextWeek"), isNumber: true, cell: (r) => withInterval(r.forecast, r.forecast_lower, r.forecast_upper, 0) },
  ];
  const BULLETIN_ROWS = 27;
  return [el(
    "article", { class: "bulletin" },
    el("h1", {}, t("bulletinTitle", region.label, week, year)),
    freshness(dataset, region.last_date),
    el(
      "div", { class: "controls" },
      choice("language", t("language"), languages, site.language, (language) => (location.hash = address("bulletin", dataset, regionId, language))),
      el("button", { class: "more", onclick: () => print() }, t("print")),
    ),
    answerList(answers(region, parts, mix)),
    grid(await mapCard(dataset, regionId === "BR" ? null : regionId, true), seasonCard(page, region, 270) ?? recentCard(page, dataset, region, 290)),
    grid(mixCards(mix, 120)),
    parts.length > 1 && card(t("byPlace"), parts.length > BULLETIN_ROWS && note(t("mostCases", BULLETIN_ROWS, parts.length)), table(columns, parts.slice(0, BULLETIN_ROWS))),
    note(t("bulletinNote")),
  )];
}

// The week's questions, answered in sentences filled from the tables.
const listed = (names) => new Intl.ListFormat(locale()).format(names);
const NAMED = 5;
const firstOf = (rows) => listed([...rows.slice(0, NAMED).map((row) => row.name), ...(rows.length > NAMED ? [t("andOthers", rows.length - NAMED)] : [])]);
const lastWeekOf = (region) => region.corrected ?? region.reported;
const lastWeekCell = (region) => [number(lastWeekOf(region)), region.flag && el("abbr", { title: t(`flag_${region.flag}`) }, "*")];
const risen = (rows) => rows.filter((row) => row.recent_trend === "rising");
const intense = (rows) => rows.filter((row) => ["high", "very_high"].includes(row.intensity));

// The places one step down from a region: its states, else its health regions, else its municipalities.
function partsOf(region, regions) {
  const inside = regions.filter((each) => each.region_id.startsWith(`${region.region_id}-`));
  const level = ["state", "health_region", "municipality"].find((name) => inside.some((each) => each.level === name));
  return inside.filter((each) => each.level === level).sort((a, b) => lastWeekOf(b) - lastWeekOf(a));
}

function sayRising(region) {
  const week = weekName(region.epi_week_end);
  return [
    region.epi_week_end && t(region.p_rose_6w == null ? "sayNoTrend" : `say_${region.recent_trend}`, weekName(region.epi_week_end, 6)),
    region.p_rose_6w != null && t("sayRose", chance(region.p_rose_6w), chance(region.p_rose_3w)),
    region.corrected != null && t("sayWeekCorrected", number(region.corrected), week, number(region.reported ?? 0)),
    region.corrected == null && (region.reported == null ? t("sayNoWeek", week) : t("sayWeek", number(region.reported), week)),
    region.flag && t(`flag_${region.flag}`),
  ];
}

function sayWhere(parts) {
  const unjudged = parts.filter((row) => row.p_rose_6w == null).length;
  return parts.length < 2 ? [] : [
    unjudged < parts.length && t(risen(parts).length ? "sayRisingIn" : "sayRisingNowhere", risen(parts).length, parts.length, t(parts[0].level), firstOf(risen(parts))),
    unjudged > 0 && unjudged < parts.length && t("sayNoTrendFor", unjudged),
    intense(parts).length > 0 && t("sayHighIn", firstOf(intense(parts))),
  ];
}

// The age groups with most of a figure. There are none if the one with most is hidden.
function sayLeaders(ages, figure, sentence) {
  const rows = ages.filter((row) => row.leads.includes(figure));
  return rows.length > 0 && t(sentence, listed(rows.map(groupName)), number(rows[0][figure]), rows.length);
}

function sayWho({ ages, viruses }, saturday) {
  const species = viruses.filter((row) => !isType(row));
  const most = species.filter((row) => row.cases_4w && row.cases_4w === Math.max(...species.map((each) => each.cases_4w)));
  const share = most[0]?.share_of_positives == null ? "" : t("sayShare", percent(most[0].share_of_positives));
  return [
    sayLeaders(ages, "last_week", "sayAge"),
    risen(ages).length > 0 && t("sayAgesRising", listed(risen(ages).map(groupName))),
    most.length > 0 && t("sayVirus", listed(most.map(groupName)), number(most[0].cases_4w), most.length, weekName(saturday, 4), share),
    risen(viruses).length > 0 && t("sayVirusesRising", listed(risen(viruses).map(groupName))),
  ];
}

function sayHowBad(region, ages) {
  const severe = [["deaths_8w", "nDeaths"], ["icu_8w", "nIcu"]].filter(([name]) => region[name] != null).map(([name, words]) => t(words, number(region[name])));
  const year = [["cases_year", "nCases"], ["deaths_year", "nDeaths"]].filter(([name]) => region[name] != null).map(([name, words]) => t(words, number(region[name])));
  return [
    region.intensity && t("sayLevel", t(region.intensity)),
    region.per_100k != null && t("sayRate", number(region.per_100k, region.per_100k > 0 && region.per_100k < 0.1 ? 2 : 1)),
    severe.length > 0 && t("saySevere", listed(severe), weekName(region.epi_week_end, 8)),
    sayLeaders(ages, "deaths_8w", "sayDeathsAge"),
    severe.length > 0 && t("sayLateDeaths"),
    year.length > 0 && t("sayYear", listed(year), epiWeek(region.epi_week_end).year, shortWeek(region.epi_week_end)),
  ];
}

function sayNext(region) {
  return [
    region.p_rising != null && `${t(`sayOutlook_${region.trend}`)} ${t("sayChance", chance(region.p_rising))}`,
    region.forecast_date && t("sayForecast", weekName(region.forecast_date), number(region.forecast), number(region.forecast_lower), number(region.forecast_upper)),
    region.forecast_flag && region.forecast_flag !== region.flag && t(`flag_${region.forecast_flag}`),
  ];
}

// Only the questions that the tables can answer.
function answerList(region, parts, mix) {
  const found = { qRising: sayRising(region), qWhere: sayWhere(parts), qWho: sayWho(mix, region.epi_week_end), qBad: sayHowBad(region, mix.ages), qNext: sayNext(region) };
  const pairs = Object.entries(found).map(([question, sentences]) => [question, sentences.filter(Boolean).join(" ")]).filter(([, answer]) => answer);
  return el("dl", { class: "answers" }, pairs.map(([question, answer]) => el("div", {}, el("dt", {}, t(question === "qWho" && !mix.viruses.length ? "qWhoOnly" : question)), el("dd", {}, answer))));
}

// What a reader needs before setting these figures beside another bulletin's.
const definitionNote = (dataset) => [
  dataset.source === "srag" && ["sari", "sari_clinical"].includes(dataset.disease) && note(t(`beside_${dataset.disease}`)),
  dataset.days_early > 0 && note(t("notEpiWeeks")),
];

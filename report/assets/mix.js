// Who is ill, and with what.
const VIRUS_COLOUR = {
  rhinovirus: COLOUR.green, rsv: COLOUR.amber, covid19: COLOUR.pink, influenza: COLOUR.blue, influenza_a: null, influenza_b: null,
  metapneumovirus: COLOUR.red, adenovirus: "#66737f",
};
const AGE_COLOUR = { "0-1": COLOUR.red, "2-4": COLOUR.amber, "5-14": COLOUR.green, "15-49": COLOUR.sky, "50-64": COLOUR.blue, "65+": COLOUR.ink };
const HIDDEN = "×";

const isType = (row) => row.disease?.startsWith("influenza_");
const groupName = (row) => (row.age_group ? t("years", row.age_group) : t(row.disease));
const colourOf = (row) => AGE_COLOUR[row.age_group] ?? VIRUS_COLOUR[row.disease];
const nameCell = (row) => el("span", { class: "trend" }, el("i", { class: "swatch", style: colourOf(row) ? `background:${colourOf(row)}` : "visibility:hidden" }), groupName(row));

// The viruses come with the commonest first, and influenza's types under it.
async function mixOf(dataset, regionId) {
  const mix = new Map(Object.entries(await load(`${dataset.folder}/mix`))).get(regionId) ?? { diseases: [], ages: [], tests: [] };
  const species = mix.diseases.filter((row) => !isType(row)).sort((a, b) => b.cases_4w - a.cases_4w);
  const viruses = species.flatMap((row) => [row, ...mix.diseases.filter((each) => row.disease === "influenza" && isType(each))]);
  return { viruses: species.length > 1 ? viruses : [], ages: mix.ages, tests: mix.tests[0] };
}

function mixChart(title, rows, height) {
  const points = (row) => ({ x: row.weeks.map((_, k) => shift(row.epi_week_end, 7 * (k + 1 - row.weeks.length))), y: row.weeks });
  const drawn = rows.filter((row) => colourOf(row) && row.weeks.some((value, k) => value != null && row.weeks[k + 1] != null));
  const traces = drawn.map((row) => line(points(row), groupName(row), colourOf(row)));
  return chart(t(title), t("epiWeek"), t("cases"), traces, { height, isTitled: false, showlegend: false, x: weekAxis(rows[0].epi_week_end), y: { hoverformat: ",.0f" } });
}

const beside = (figure, rest) => el("div", { class: figure ? "beside" : null }, figure, rest);

function agesCard(ages, region, height) {
  const count = (name, title) => ages.some((row) => row[name] != null || row.hidden.includes(name)) && { title, isNumber: true, cell: (row) => (row.hidden.includes(name) ? HIDDEN : number(row[name])) };
  const severe = ["deaths_8w", "icu_8w"].map((name) => count(name, t(name))).filter(Boolean);
  const columns = [
    { title: t("age"), cell: (row) => (row.age_group ? nameCell(row) : el("b", {}, t("allAges"))) },
    count("last_week", t("casesIn", shortWeek(region.epi_week_end))),
    { title: t("recentTrend"), cell: (row) => trend(row.recent_trend) },
    ages.some((row) => row.intensity) && { title: t("intensity"), cell: (row) => level(row.intensity) },
    ...severe,
  ];
  const remarks = [
    ages.some((row) => row.is_corrected) && t("agesCorrected"),
    severe.length > 0 && t("severeNote", weekName(region.epi_week_end, 8)),
    t("hiddenNote", HIDDEN),
  ];
  const rows = [...ages, { ...region, last_week: lastWeekOf(region), hidden: [] }];
  return card(t("inWhom"), beside(mixChart("inWhom", ages, height), table(columns.filter(Boolean), rows)), note(remarks.filter(Boolean).join(" ")));
}

function virusesCard(viruses, tests, height) {
  const hasShares = viruses.some((row) => row.share_of_positives != null);
  const columns = [
    { title: t("virus"), cell: nameCell },
    { title: t("cases_4w"), isNumber: true, cell: (row) => number(row.cases_4w) },
    hasShares && { title: t("ofPositives"), isNumber: true, cell: (row) => (row.share_of_positives == null ? "–" : percent(row.share_of_positives)) },
    { title: t("recentTrend"), cell: (row) => trend(row.recent_trend) },
    viruses.some((row) => row.intensity) && { title: t("intensity"), cell: (row) => level(row.intensity) },
  ];
  const absent = Object.keys(VIRUS_COLOUR).filter((name) => VIRUS_COLOUR[name] && !viruses.some((row) => row.disease === name));
  const remarks = [
    t("virusNote", weekName(viruses[0].epi_week_end, 4)),
    tests && t("positivesNote", number(tests.positives_4w)),
    tests?.awaited_4w != null && t("awaitedNote", number(tests.awaited_4w)),
    viruses.some((row) => row.is_corrected) && t("virusesCorrected"),
    ...groupsOf(viruses.filter((row) => row.flag), "flag").map((rows) => `${listed(rows.map(groupName))}: ${t(`flag_${rows[0].flag}`)}`),
    absent.length > 0 && t("absentViruses", listed(absent.map((name) => t(name)))),
  ];
  return card(t("whichVirus"), beside(mixChart("whichVirus", viruses, height), table(columns.filter(Boolean), viruses)), note(remarks.filter(Boolean).join(" ")), sharesByAge(viruses));
}

function sharesByAge(viruses) {
  const rows = viruses.filter((row) => row.percent_by_age && row.cases_4w);
  const cell = (age) => (row) => (row.percent_by_age[age] == null ? HIDDEN : `${row.percent_by_age[age]}%`);
  const columns = [{ title: t("sharesByAge"), cell: groupName }, ...Object.keys(AGE_COLOUR).map((age) => ({ title: t("years", age), isNumber: true, cell: cell(age) }))];
  const shown = rows.filter((row) => Object.values(row.percent_by_age).some((share) => share != null));
  const remarks = [
    shown.some((row) => Object.values(row.percent_by_age).includes(null)) && t("hiddenNote", HIDDEN),
    shown.length < rows.length && t("tooFewByAge", listed(rows.filter((row) => !shown.includes(row)).map(groupName))),
  ].filter(Boolean);
  return [shown.length > 0 && table(columns, shown), remarks.length > 0 && note(remarks.join(" "))];
}

const mixCards = ({ ages, viruses, tests }, region, height = 240) => [ages.length > 0 && agesCard(ages, region, height), viruses.length > 0 && virusesCard(viruses, tests, height)];

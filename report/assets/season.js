// This season over the earlier ones, and who is ill with what.
const PANDEMIC = ["2020-03-01", "2022-02-28"];
const VIRUS_COLOUR = { influenza: COLOUR.blue, rsv: COLOUR.amber, covid19: COLOUR.pink };
const AGE_COLOUR = { "0-1": COLOUR.red, "2-4": COLOUR.amber, "5-14": COLOUR.green, "15-49": COLOUR.sky, "50-64": COLOUR.blue, "65+": COLOUR.ink, unknown: COLOUR.grey };

// A week belongs to the year that holds its Wednesday.
function epiWeek(date) {
  const wednesday = shift(date, 3 - new Date(date).getUTCDay());
  const year = Number(wednesday.slice(0, 4));
  return { year, week: 1 + Math.floor((Date.parse(wednesday) - Date.UTC(year, 0, 1)) / (7 * 864e5)) };
}

function seasonCard(page, region, height = 380) {
  const weeks = curve(page, "cases");
  if (!weeks || !page.thresholds.length) return null;
  const { year } = epiWeek(region.last_date);
  const sunday = shift(`${year}-01-04`, -new Date(`${year}-01-04`).getUTCDay());
  const weekOf = (saturday) => Math.round((Date.parse(saturday) - Date.parse(sunday)) / (7 * 864e5) + 1 / 7);
  const of = (own) => {
    const kept = weeks.x.flatMap((date, k) => (epiWeek(date).year === own && date <= region.last_date && (own === year || date < PANDEMIC[0] || date > PANDEMIC[1]) ? [k] : []));
    return kept.length ? { x: kept.map((k) => epiWeek(weeks.x[k]).week), y: kept.map((k) => weeks.y[k]) } : null;
  };
  const earlier = [3, 2, 1].map((back) => line(of(year - back), String(year - back), ["#c4ccd3", "#98a4af", "#66737f"][3 - back], { width: 1.2 }));
  const usual = page.usual[0]?.weeks ?? [];
  const range = usual.length > 0 && { ...band(...[0, 1, 2].map((k) => usual.map((row) => row[k])), COLOUR.grey, 0.25), name: t("usualRange"), showlegend: true };
  const ahead = (method) => page.forecasts.filter((row) => row.measure === "cases" && row.method === method).map((row) => ({ ...row, target_date: weekOf(row.target_date) }));
  // The weeks that have a nowcast are still filling, so as reported they would look like a collapse.
  const [current, firstOpen] = [of(year), ahead("nowcast")[0]];
  const kept = firstOpen && region.corrected_last_week != null ? current?.x.filter((week) => week < firstOpen.target_date).length : undefined;
  const settled = current && (kept === undefined ? current : { x: [...current.x.slice(0, kept), firstOpen.target_date], y: [...current.y.slice(0, kept), firstOpen.q[2]] });
  const traces = [range, earlier, line(settled, String(year), COLOUR.ink, { width: 2.6 }), fan(ahead("nowcast"), t("nowcast"), COLOUR.green), fan(ahead("ensemble"), t("forecast"), COLOUR.blue)];
  const limits = page.thresholds[0].limits.map((value, k) => [value, Object.keys(INTENSITY)[k + 1]]);
  const shapes = limits.map(([value, name]) => ({ ...rule("y", value), line: { color: name === "low" ? "#d9b65c" : INTENSITY[name], width: 1.3, dash: "dash" } }));
  const annotations = limits.map(([y, name]) => ({ xref: "paper", x: 1, xanchor: "right", y, yanchor: "bottom", text: t(name), showarrow: false, font: { size: 11 } }));
  const figure = chart(t("howBad"), t("epiWeek"), t("casesWeek"), traces, { height, isTitled: false, shapes, annotations, legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal", font: { size: 10 } }, y: { hoverformat: ",.0f" } });
  return figure && card(t("howBad"), figure);
}

async function mixOf(dataset, regionId) {
  const mix = new Map(Object.entries(await load(`${dataset.folder}/mix`))).get(regionId) ?? { diseases: [], ages: [] };
  const viruses = ["sari", "sari_clinical", ...Object.keys(VIRUS_COLOUR)].includes(dataset.disease) ? mix.diseases.filter((row) => Object.hasOwn(VIRUS_COLOUR, row.disease)) : [];
  return { viruses: viruses.length > 1 ? viruses : [], ages: mix.ages.some((row) => row.age_group !== "unknown") ? mix.ages : [] };
}

const groupName = (row) => (row.age_group ? (row.age_group === "unknown" ? t("unknownAge") : t("years", row.age_group)) : t(row.disease));

function mixCards(mix, height = 220) {
  const one = (title, rows, remark) => {
    if (!rows.length) return null;
    const colour = (row) => AGE_COLOUR[row.age_group] ?? VIRUS_COLOUR[row.disease];
    const traces = rows.map((row) => row.weeks.length > 0 && line({ x: row.weeks.map((_, k) => shift(row.last_saturday, 7 * (k + 1 - row.weeks.length))), y: row.weeks }, groupName(row), colour(row)));
    const columns = [
      { title: "", cell: (row) => el("span", { class: "trend" }, el("i", { class: "swatch", style: `background:${colour(row)}` }), groupName(row)) },
      { title: t("cases"), isNumber: true, cell: (row) => (row.is_masked ? "< 5" : number(row.last_week)) },
      { title: t("trend"), cell: (row) => trend(row.trend) },
      { title: t("intensity"), cell: (row) => level(row.intensity) },
    ];
    const hasLine = traces.filter((trace) => trace && trace.y.some((value, k) => value != null && trace.y[k + 1] != null));
    return card(t(title), chart(t(title), t("weekEnding"), t("cases"), hasLine, { height, isTitled: false, showlegend: false }), table(columns, rows), note(t(remark)));
  };
  return [one("whichVirus", mix.viruses, "virusNote"), one("inWhom", mix.ages, "ageNote")];
}

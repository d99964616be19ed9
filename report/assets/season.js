// This season over the earlier ones.
const PANDEMIC = ["2020-03-01", "2022-02-28"];

function seasonCard(page, region, height = 380) {
  const weeks = curve(page, "cases");
  if (!weeks || !page.thresholds.length || !region.epi_week_end) return null;
  const { year } = epiWeek(region.epi_week_end);
  const sunday = shift(`${year}-01-04`, -new Date(`${year}-01-04`).getUTCDay());
  const weekOf = (saturday) => Math.round((Date.parse(saturday) - Date.parse(sunday)) / (7 * 864e5) + 1 / 7);
  const of = (own) => {
    const kept = weeks.x.flatMap((date, k) => (epiWeek(date).year === own && date <= region.epi_week_end && (own === year || date < PANDEMIC[0] || date > PANDEMIC[1]) ? [k] : []));
    return kept.length ? { x: kept.map((k) => epiWeek(weeks.x[k]).week), y: kept.map((k) => weeks.y[k]) } : null;
  };
  const earlier = [3, 2, 1].map((back) => line(of(year - back), String(year - back), ["#c4ccd3", "#98a4af", "#66737f"][3 - back], { width: 1.2 }));
  const usual = page.usual[0]?.weeks ?? [];
  const range = usual.length > 0 && { ...band(...[0, 1, 2].map((k) => usual.map((row) => row[k])), COLOUR.grey, 0.25), name: t("usualRange"), showlegend: true };
  const ahead = (method) => page.forecasts.filter((row) => row.measure === "cases" && row.method === method).map((row) => ({ ...row, target_date: weekOf(row.target_date) }));
  // The weeks that have a nowcast are still filling, so as reported they would look like a collapse.
  const [current, firstOpen] = [of(year), ahead("nowcast")[0]];
  const kept = firstOpen && region.corrected != null ? current?.x.filter((week) => week < firstOpen.target_date).length : undefined;
  const settled = current && (kept === undefined ? current : { x: [...current.x.slice(0, kept), firstOpen.target_date], y: [...current.y.slice(0, kept), firstOpen.q[2]] });
  const isSmall = height < SMALL_CHART;
  const fans = [fan(ahead("nowcast"), t("nowcast"), COLOUR.green), fan(ahead("ensemble"), t("forecast"), COLOUR.blue)].flat();
  const traces = [range, earlier, line(settled, String(year), COLOUR.ink, { width: 2.6 }), fans.map((trace) => (isSmall ? { ...trace, showlegend: false } : trace))];
  const limits = page.thresholds[0].limits.map((value, k) => [value, Object.keys(INTENSITY)[k + 1]]);
  const shapes = limits.map(([value, name]) => ({ ...rule("y", value), line: { color: name === "low" ? "#d9b65c" : INTENSITY[name], width: 1.3, dash: "dash" } }));
  const annotations = limits.map(([y, name], k) => ({ xref: "paper", x: isSmall ? [0.6, 0.76, 0.84, 1][k] : 1, xanchor: "right", y, yanchor: "bottom", text: t(name), showarrow: false, font: { size: isSmall ? 9 : 11 } }));
  const figure = chart(t("howBad"), t("epiWeek"), t("casesWeek"), traces, { height, isTitled: false, shapes, annotations, legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal", font: { size: isSmall ? 9 : 10 } }, y: { hoverformat: ",.0f" } });
  return figure && card(t("howBad"), figure);
}

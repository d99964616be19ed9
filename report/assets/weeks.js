// Epidemiological weeks, Sunday to Saturday. Each is known by its Saturday.
// A weekly source whose weeks end `site.daysEarly` days before that gets its own dates, and no number.

// A week belongs to the year that holds its Wednesday.
function epiWeek(date) {
  const wednesday = shift(date, 3 - new Date(date).getUTCDay());
  const year = Number(wednesday.slice(0, 4));
  return { year, week: 1 + Math.floor((Date.parse(wednesday) - Date.UTC(year, 0, 1)) / (7 * 864e5)) };
}

const dayAndMonth = (iso) => `${iso.slice(8, 10)}/${iso.slice(5, 7)}`;
const shortWeek = (saturday) => (site.daysEarly ? t("weekUpTo", dayAndMonth(shift(saturday, -site.daysEarly))) : `SE ${epiWeek(saturday).week}`);

// The weeks up to a Saturday, as "SE 10 (08/03 a 14/03)" or "SE 7 a 10 (15/02 a 14/03)".
function weekName(saturday, weeks = 1) {
  if (!saturday) return "–";
  const sunday = shift(saturday, 1 - 7 * weeks);
  if (site.daysEarly) return t("ownWeeks", ...[sunday, saturday].map((date) => dayAndMonth(shift(date, -site.daysEarly))), weeks);
  const [first, last] = [sunday, saturday].map(epiWeek);
  const numbers = first.year === last.year ? [first.week, last.week] : [first, last].map(({ week, year }) => `${week}/${year}`);
  return `SE ${weeks > 1 ? t("fromTo", ...numbers) : last.week} (${t("fromTo", dayAndMonth(sunday), dayAndMonth(saturday))})`;
}

const weekAndYear = (saturday) => (saturday ? t("ofYear", weekName(saturday), epiWeek(saturday).year) : "–");

// An axis of dates whose ticks are week numbers, counted back from one Saturday, so that it has its own.
function weekAxis(saturday) {
  const tickvals = Array.from({ length: 12 }, (_, k) => shift(saturday, 28 * (k - 10)));
  return { type: "date", tickvals, ticktext: tickvals.map((date) => String(epiWeek(date).week)), tickangle: 0, hoverformat: "%d/%m/%Y" };
}

// Loading data, wording, numbers and elements. Text from users' files only ever enters the page as text nodes.
const site = {};
const waiting = new Map();
const loaded = new Map();

function epiduckData(name, content) {
  waiting.get(name)(content);
}

function load(name) {
  if (!loaded.has(name)) {
    loaded.set(name, new Promise((resolve, reject) => {
      waiting.set(name, resolve);
      const fresh = name.split("/").length === 2 ? `?${Date.now()}` : "";
      document.head.append(el("script", { src: `${name}.js${fresh}`, onerror: () => reject(new Error(`${name}.js`)) }));
    }));
  }
  return loaded.get(name);
}

async function regionsOf(dataset) {
  const { columns, rows } = await load(`${dataset.folder}/overview`);
  return ((dataset.regions ??= {})[site.language] ??= rows.map((values) => {
    const region = Object.fromEntries(columns.map((name, k) => [name, values[k]]));
    if (region.level === "country" && site.language !== "en") region.name = new Intl.DisplayNames(site.language, { type: "region" }).of(region.region_id);
    region.label = placeName(region);
    return { ...region, folded: fold(`${region.label} ${region.region_id}`) };
  }));
}

function placeName({ name, level, region_id: id }) {
  const kind = level.startsWith("health") ? `, ${t(`one_${level}`)}` : "";
  return level === "municipality" || kind ? `${name} (${id.slice(3, 5)}${kind})` : name;
}

async function pageOf(dataset, region) {
  const pages = await load(`${dataset.folder}/${region.file}`);
  const page = new Map(Object.entries(pages)).get(region.region_id);
  // The charts give the last whole week as the summary does, which may know more than a forecast of it did.
  const isThatWeek = (row) => row.measure === "cases" && row.target_date === region.epi_week_end;
  const asSummary = (row) => ({ ...row, method: "nowcast", q: row.q.map((value, k) => (k === 2 ? region.corrected : (k < 2 ? Math.min : Math.max)(value, region.corrected))) });
  return { ...page, forecasts: page.forecasts.flatMap((row) => (!isThatWeek(row) ? [row] : region.corrected != null ? [asSummary(row)] : row.method === "nowcast" ? [row] : [])) };
}

const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function t(key, ...values) {
  const text = Object.hasOwn(WORDS, key) ? WORDS[key][site.language === "en" ? 0 : 1] : key;
  return text.replace(/\{(\d)(?:\|([^|}]*)\|([^|}]*))?\}/g, (_, k, one, many) => (one === undefined ? values[k] : String(values[k]) === "1" ? one : many));
}

const locale = () => (site.language === "en" ? "en-GB" : site.language);
const number = (value, digits = 0) => value == null ? "–" : value.toLocaleString(locale(), { minimumFractionDigits: digits, maximumFractionDigits: digits });
const percent = (share) => `${number(100 * share)}%`;
const chance = (share) => (share >= 0.985 ? "> 98%" : share < 0.015 ? "< 2%" : percent(share));
const day = (iso) => iso ? new Date(iso).toLocaleDateString(locale(), { day: "numeric", month: "short", year: "numeric", timeZone: "UTC" }) : "–";
const shift = (iso, days) => new Date(Date.parse(iso) + days * 864e5).toISOString().slice(0, 10);
const sourceName = (source) => (Object.hasOwn(SOURCES, source) ? SOURCES[source][0] : source);
const diseaseName = (disease) => (Object.hasOwn(DISEASES, disease) ? t(disease) : disease);
const datasetName = ({ source, disease }) => (source === disease ? diseaseName(disease) : `${sourceName(source)} · ${diseaseName(disease)}`);
const address = (page, dataset, ...rest) => `#/${[page, dataset.source, dataset.disease, ...rest].map(encodeURIComponent).join("/")}`;

function el(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.startsWith("on")) node[name] = value;
    else if (value != null && value !== false) node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

const note = (...text) => el("p", { class: "note" }, ...text);
const card = (title, ...content) => el("section", { class: "card" }, el("h2", {}, title), ...content);
const grid = (...content) => el("div", { class: "grid" }, ...content);
const trend = (name) => el("span", { class: `trend ${name}` }, t(name));
const outlook = (name) => el("span", { class: `trend ${name}` }, t(`outlook_${name}`));
const masthead = () => [site.logo && el("img", { src: site.logo, alt: "" }), site.title].filter(Boolean);
const level = (name) => (name ? el("span", { class: "trend" }, el("i", { class: "swatch", style: `background:${INTENSITY[name]}` }), t(name)) : "–");

function withInterval(value, lower, upper, digits) {
  return value == null ? "–" : [number(value, digits), lower != null && el("span", { class: "soft" }, ` (${number(lower, digits)}–${number(upper, digits)})`)];
}

function choice(id, label, options, chosen, onChange) {
  const items = options.map(([, text], k) => el("option", { value: k, selected: options[k][0] === chosen }, text));
  return el("label", {}, label, el("select", { id, onchange: (event) => onChange(options[event.target.value][0]) }, items));
}

function datasetChoice(page, dataset, ...rest) {
  const options = site.datasets.map((each) => [each, datasetName(each)]);
  return choice("dataset", t("dataset"), options, dataset, (each) => (location.hash = address(page, each, ...rest)));
}

function freshness(dataset, region) {
  const badge = (when, kind, key) => when && el("span", { class: `badge ${kind}` }, t(key));
  return note(
    `${datasetName(dataset)} · ${t("dataUpTo", day((region ?? dataset).last_date), day(site.run_date))} `,
    badge(dataset.is_outdated, "warn", "outdated"), " ", badge(dataset.is_stale, "warn", "stale"), " ", badge(dataset.has_ended, "warn", "ended"), " ", badge(region ? region.corrected != null : dataset.is_nowcast, "", "corrected"),
  );
}

// A column is { title, cell(row), isNumber?, key?(row) }. One with a key can be sorted by.
function table(columns, rows, sorted, onSort) {
  if (!rows.length && !onSort) return note(t("none"));
  const kind = (column) => (column.isNumber ? "number" : null);
  const head = columns.map((column, k) => el(
    "th",
    { scope: "col", class: kind(column), "aria-sort": sorted?.column === column && (sorted.sign > 0 ? "ascending" : "descending") },
    onSort && column.key ? el("button", { id: `sort-${k}`, onclick: () => onSort(column, k) }, column.title) : column.title,
  ));
  const body = rows.map((row) => el("tr", {}, columns.map((column) => el("td", { class: kind(column) }, column.cell(row)))));
  return el("div", { class: "scroll", tabindex: 0 }, el("table", {}, el("thead", {}, el("tr", {}, head)), el("tbody", {}, body)));
}

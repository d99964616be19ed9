// The address decides the page: #/overview/SOURCE/DISEASE/STATE, #/region/SOURCE/DISEASE/REGION,
// #/bulletin/SOURCE/DISEASE/REGION/LANGUAGE, #/skill/SOURCE/DISEASE or #/quality.
const PAGES = new Map([["overview", overviewPage], ["region", regionPage], ["bulletin", bulletinPage], ["skill", skillPage], ["quality", qualityPage]]);

async function route(isFirst) {
  const main = document.getElementById("main");
  const hash = location.hash;
  delete main.dataset.ready;
  let name, dataset, content;
  try {
    const [page, source, disease, region, language] = hash.split("/").slice(1).map(decodeURIComponent);
    name = page || "overview";
    document.documentElement.lang = site.language = ["en", "pt-BR"].includes(language) ? language : site.usualLanguage;
    if (site.is_simulated) document.getElementById("banner").textContent = t("simulated");
    dataset = source ? site.datasets.find((each) => each.source === source && each.disease === disease) : site.datasets[0];
    site.daysEarly = dataset?.days_early ?? 0;
    const exists = PAGES.has(name) && (dataset || name === "quality");
    content = exists ? await PAGES.get(name)(dataset, region) : [el("h1", {}, t(site.datasets.length ? "notFound" : "nothing"))];
  } catch (error) {
    console.error(error);
    content = [el("h1", {}, t("notFound")), note(error.message)];
  }
  if (hash !== location.hash) return;
  const links = ["overview", "skill", "quality"].map((page) => el("a", { href: dataset ? address(page, dataset) : `#/${page}`, "aria-current": page === name && "page" }, t(page)));
  document.getElementById("nav").replaceChildren(...links);
  const credit = dataset && !site.is_simulated && Object.hasOwn(SOURCES, dataset.source) ? t("credit", SOURCES[dataset.source][1]) : "";
  document.getElementById("footer").textContent = `${t("footer", site.run_id, day(site.run_date), day(site.written), site.version)} ${credit} ${site.maps ? t("mapCredit") : ""}`;
  const keepsPlace = ["dataset", "place"].includes(document.activeElement?.id);
  await redraw(main, content);
  fitToSheets(main.querySelector(".bulletin"));
  document.title = `${main.querySelector("h1").firstChild.textContent} · ${site.title ?? "epiduck"}`;
  if (!isFirst && !keepsPlace) main.focus();
  scrollTo(0, 0);
  main.dataset.ready = hash;
}

load("data/index").then((index) => {
  Object.assign(site, index, { usualLanguage: index.language });
  if (site.title || site.logo) document.getElementById("brand").replaceChildren(...masthead());
  addEventListener("hashchange", () => route(false));
  route(true);
});

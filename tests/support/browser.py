"""Reading the report in Chromium."""

import shutil
from contextlib import contextmanager

import pytest

FLAGS = "--disable-gpu --disable-quic --no-first-run --disable-background-networking"
FLAGS += " --disable-component-update --disable-sync"
CHARTS = """[...document.querySelectorAll('.chart')].map((node) => ({
    name: node.getAttribute('aria-label'), x: node.querySelector('.xtitle')?.textContent,
    marks: [...node.querySelectorAll('.js-line, .point')].filter((mark) => mark.getBBox().width > 0).length }))"""


@contextmanager
def browsing(warehouse, width=1280):
    """A page on the report from disk. Any console error or outside request fails the test."""
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        pytest.skip("no Chromium is installed")
    from playwright.sync_api import sync_playwright

    faults, root = [], warehouse.home.report.as_uri()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS.split())
        page = browser.new_page(viewport={"width": width, "height": 900})
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: request.url.startswith((root, "data:")) or faults.append(request.url))

        def show(address=None):
            if address is not None:
                page.goto(f"{root}/index.html#/{address}")
            page.wait_for_function("document.querySelector('main').dataset.ready === location.hash")
            charts = page.evaluate(CHARTS)
            assert [chart for chart in charts if not (chart["marks"] and chart["x"])] == []
            assert not [word for word in ("undefined", "NaN", "[object", "null") if word in page.inner_text("body")]
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            return len(charts)

        page.show = show
        yield page
        browser.close()
    assert faults == []

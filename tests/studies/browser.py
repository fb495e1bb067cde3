"""Opening a report in Chromium, to check what only a browser can show."""

import contextlib
import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

DESKTOP = 1280
PHONE = 375
A4 = 680  # These are the CSS pixels between the margins of the page.
A4_HEIGHT = 994

OVERFLOWING = """(boxesMayScroll) => {
    const edge = document.documentElement.clientWidth;
    const blocks = [...document.querySelectorAll("h1, h2, p, li, figcaption, .drawing, .drawing > svg, .scroll")];
    const found = blocks.filter((block) => block.getBoundingClientRect().right > edge + 1);
    const boxes = boxesMayScroll ? [] : [...document.querySelectorAll(".scroll")];
    found.push(...boxes.filter((box) => box.scrollWidth > box.clientWidth + 1));
    if (document.documentElement.scrollWidth > edge) found.push(document.body);
    return found.map((block) => block.textContent.slice(0, 80));
}"""

BROKEN_NUMBERS = """() => [...document.querySelectorAll("td:not(.text)")].filter((cell) => {
    const range = document.createRange();
    range.selectNodeContents(cell);
    return !cell.textContent.includes(" ") && range.getClientRects().length > 1;
}).map((cell) => cell.textContent)"""

SHOWN_ROWS = """(figure) => [...figure.querySelectorAll("tbody")].map((body) =>
    [...body.rows].filter((row) => row.offsetHeight > 0)
        .map((row) => [...row.cells].map((cell) => cell.textContent)))"""


def chromium():
    found = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if found is None:
        expected = (Path(__file__).parents[3] / "shared").is_dir()
        (pytest.fail if expected else pytest.skip)("there is no Chromium on the PATH")
    return found


@contextlib.contextmanager
def opened(folder, scripts=True):
    """Yield the browser's page of a report. Afterwards, check that it asked for nothing else and logged no error."""
    address = (folder / "report.html").as_uri()
    executable = chromium()
    requests = []
    complaints = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=["--no-sandbox", "--disable-gpu"])
        page = browser.new_page(viewport={"width": DESKTOP, "height": 900}, java_script_enabled=scripts, offline=True)
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))  # A request that is blocked is logged.
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.goto(address)
        yield page
        browser.close()
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert complaints == []


def shown_rows(figure):
    """Return the text of the visible rows in each part of a table."""
    return figure.evaluate(SHOWN_ROWS)


def assert_nothing_overflows(page):
    for media, width in [("print", A4), ("screen", PHONE), ("screen", DESKTOP)]:
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate(OVERFLOWING, width == PHONE) == [], (media, width)
        assert page.evaluate(BROKEN_NUMBERS) == [], (media, width)
        if media == "print":
            heights = page.locator(".picture").evaluate_all("figures => figures.map((figure) => figure.offsetHeight)")
            assert all(height <= A4_HEIGHT for height in heights)
    page.emulate_media(media="null")


def assert_works_in_a_browser(folder):
    """A study's report is small, shows its figures, folds and sorts its tables, and fits every width."""
    assert (folder / "report.html").stat().st_size < 3e6
    with opened(folder) as page:
        assert page.locator("img").evaluate_all("images => images.every((image) => image.naturalWidth > 0)")
        assert_nothing_overflows(page)
        for figure in page.locator("figure.long").all():
            assert {len(rows) for rows in shown_rows(figure)} == {10}
            button = figure.locator("button.fold")
            promised = int(re.sub(r"\D", "", button.inner_text()))
            button.click()
            assert {len(rows) for rows in shown_rows(figure)} == {promised}
        assert_nothing_overflows(page)

        with_numbers = page.locator("figure.table:has(td:not(.text))").all()
        assert with_numbers
        for figure in with_numbers:
            _assert_sorts_by_its_first_numbers(figure)
        cells = page.locator("td:not(.text)").all_text_contents()
        assert [cell for cell in cells if re.search(r"\de[-+]\d|^-|^−[0.,]+$", cell)] == []


def _assert_sorts_by_its_first_numbers(figure):
    heading = figure.locator("th:not(.text)").first
    part = heading.evaluate("th => [...th.closest('figure').querySelectorAll('table')].indexOf(th.closest('table'))")
    place = heading.evaluate("th => th.cellIndex")
    before = shown_rows(figure)[part]
    heading.click()
    heading.click()
    assert heading.get_attribute("aria-sort") == "descending"
    after = shown_rows(figure)[part]
    assert sorted(after) == sorted(before)
    entries = [row[place] for row in after if row[place]]
    if figure.evaluate("() => document.documentElement.lang") == "pt-BR":
        entries = [entry.translate(str.maketrans(".,", ",.")) for entry in entries]
    entries = [entry.replace("−", "-").replace(",", "").replace("<0.001", "0") for entry in entries]
    values = [float(re.search(r"-?[\d.]+", entry)[0]) for entry in entries]
    assert values == sorted(values, reverse=True)

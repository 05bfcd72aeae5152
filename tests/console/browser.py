"""Drives the Chromium on PATH, and notes whatever a page should not do."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.service.harness import PATIENCE_S

LAPTOP = {"width": 1366, "height": 768}
PHONE = {"width": 375, "height": 740}
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
_FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]

expect.set_options(timeout=1000 * PATIENCE_S)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_FLAGS)
        yield browser
        browser.close()


class Tab:
    """`problems` holds console errors, uncaught ones, and requests that leave `home`."""

    def __init__(self, browser, home, viewport=LAPTOP):
        # Not the zone of any case, so that a time on the reader's clock shows up.
        self.context = browser.new_context(viewport=viewport, timezone_id="Asia/Tokyo")
        self.context.set_default_timeout(1000 * PATIENCE_S)
        self.page, self.home, self.problems = self.context.new_page(), home, []
        self.page.on("console", self._on_message)
        self.page.on("pageerror", lambda error: self.problems.append(error.stack or str(error)))
        self.page.on("request", self._on_request)

    def _on_message(self, message):
        if message.type == "error":
            self.problems.append(message.text)

    def _on_request(self, request):
        if not request.url.startswith((self.home, "data:", "blob:")):
            self.problems.append(f"asked for {request.url}")

    def open(self, path=""):
        """Go to a page of the console, such as jobs/ID, and wait for its charts."""
        if self.page.url.startswith(self.home):
            self.page.goto(f"{self.home}/#/elsewhere")
            expect(self.page.locator("h1")).to_have_text("No such page")
        self.page.goto(f"{self.home}/#/{path}")
        expect(self.page.locator("h1")).not_to_have_text("No such page")
        return self.drawn()

    def drawn(self):
        expect(self.page.locator("main h1")).to_be_visible()
        expect(self.page.locator("[aria-busy=true]")).to_have_count(0)
        return self.page

    def reset(self):
        self.page.set_viewport_size(LAPTOP)
        self.page.goto(f"{self.home}/#/key")
        self.problems.clear()

    def card(self, title):
        return self.page.get_by_role("region", name=title, exact=True)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def download(self, label):
        with self.page.expect_download() as started:
            self.button(label).click()
        return started.value

    def forgive(self, status):
        """Chromium logs every refused request as an error. There must have been one."""
        kept = [text for text in self.problems if f"status of {status}" not in text]
        assert kept != self.problems
        self.problems[:] = kept

    def overflow(self):
        """By how many pixels the page is wider than the window."""
        return self.page.evaluate("document.documentElement.scrollWidth - innerWidth")


def numbers(part):
    """The table under the first chart in `part`, as columns of text by their headers."""
    details = part.locator(".chart details").first
    if details.get_attribute("open") is None:
        details.locator("summary").click()
    return columns(details)


def columns(part):
    cells = "table => [...table.rows].map(row => [...row.cells].map(cell => cell.textContent))"
    header, *rows = part.locator("table").first.evaluate(cells)
    return dict(zip(header, map(list, zip(*rows, strict=True)), strict=True))


def traces(part):
    """The heights that Plotly drew in the first chart in `part`."""
    return part.locator(".plot").first.evaluate("plot => plot.data.map(trace => trace.y)")

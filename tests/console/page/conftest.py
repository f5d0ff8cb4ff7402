"""A browser on a console. Any script error, and any request that leaves the console, fails the test."""

import pytest

from tests.console.browser import PATIENCE_MS, chromium

# Counts the looping sounds that are playing.
LISTEN = """
window.sounding = new Set();
for (const [method, change] of [["start", "add"], ["stop", "delete"]]) {
  const original = AudioBufferSourceNode.prototype[method];
  AudioBufferSourceNode.prototype[method] = function () {
    if (this.loop) sounding[change](this);
    original.call(this);
  };
}
"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser):
    """Opens an address in a new window. Charts are costly, so they are drawn only where a test wants them."""
    faults = []
    with browser.new_context(viewport={"width": 1440, "height": 900}, reduced_motion="reduce") as context:
        context.set_default_timeout(PATIENCE_MS)
        context.add_init_script(LISTEN)
        context.on("weberror", lambda error: faults.append(error.error.stack))
        context.on("request", lambda sent: sent.url.startswith("http://127.0.0.1:") or faults.append(sent.url))

        def open_window(url, view="overview", charts=False):
            page = context.new_page()
            if not charts:
                page.route("**/plotly.js", lambda route: route.fulfill(body="", content_type="text/javascript"))
            page.goto(f"{url}/#/{view}")
            return page

        yield open_window
    assert faults == []

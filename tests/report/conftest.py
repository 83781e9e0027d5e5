"""Pages in headless Chromium, opened from files."""

from contextlib import ExitStack

import pytest

from benchmarks.report_browser import CHROMIUM, chromium


@pytest.fixture(scope="module")
def browser():
    pytest.importorskip("playwright", reason="the browser tests need the test extra's playwright")
    if not CHROMIUM:
        pytest.skip("the browser tests need chromium on PATH")
    with chromium() as started:
        yield started


@pytest.fixture
def opened(browser, tmp_path):
    """No page may raise an error, log one, or ask for anything but itself."""
    path, faults = tmp_path / "report.html", []
    allowed = (path.as_uri(), "about:blank")
    with ExitStack() as pages:

        def open_page(result, width=1280, **options):
            text = getattr(result, "html", None) or result.to_html()
            path.write_text(text, encoding="utf-8")
            viewport = {"width": width, "height": 800}
            context = browser.new_context(viewport=viewport, offline=True, **options)
            page = pages.enter_context(context).new_page()
            page.on("pageerror", lambda error: faults.append(error.message))
            page.on("console", lambda message: faults.append(message.text))
            page.on(
                "request", lambda asked: asked.url.startswith(allowed) or faults.append(asked.url)
            )
            page.goto(path.as_uri())
            return page

        yield open_page
    assert faults == []

"""The manual builds as a site, whose references are whole and whose search works in a browser."""

import functools
import re
import shutil
import subprocess
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from conftest import ROOT

import unisum

SITE = ROOT / "build/manual"


@pytest.fixture(scope="module", autouse=True)
def site():
    subprocess.run([ROOT / "launch/manual"], check=True)


def test_the_references_have_every_public_name():
    page = (SITE / "cpp-interface/index.html").read_text()
    headers = set(ROOT.glob("include/unisum/*.h")) - {ROOT / "include/unisum/arrow_abi.h"}
    source = "".join(header.read_text() for header in headers)
    names = re.findall(r"^(?:class|struct|enum class) (\w+) [:{]|^\w[^(=\n]* (\w+)\(", source, re.M)
    assert len(names) > 40
    assert [name for name in map("".join, names) if f'<h3 id="{name.lower()}' not in page] == []
    assert "ModelRecord" not in page
    page = (SITE / "python-interface/index.html").read_text()
    for name in [*unisum.__all__, "Classifier.fit", "Regressor.l2", "torch.fit"]:
        assert f'id="unisum.{name}"' in page


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")
def test_search_finds_a_page(shell):
    from playwright.sync_api import sync_playwright

    handler = functools.partial(SimpleHTTPRequestHandler, directory=SITE)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server, sync_playwright() as playwright:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/"
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
        )
        page, requests = browser.new_page(), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        page.wait_for_selector("text=Type to start searching", state="attached")
        page.get_by_placeholder("Search").press_sequentially("onnx")
        page.locator(".md-search-result__link[href*='serving']").first.click()
        page.wait_for_url("**/serving/**")
        assert "Predicting and serving" in page.title()
        assert all(url.startswith((address, "data:")) for url in requests)
        server.shutdown()

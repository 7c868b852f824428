"""The dashboard, in headless Chromium. Each test leaves screenshots in its temporary folder."""

import functools
import http.client
import http.server
import json
import os
import shutil
import threading

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys

from support.programs import EXAMPLES, residua, wait_until

JOB = (EXAMPLES / "cornell-mixed.glb", "--frames", "7-14", "--size", "64x48", "--spp", "32")
MARKUP = '<img src=x onerror="window.injected=1"><b>&amp;</b>'


class Page:
    def __init__(self, driver):
        self.driver = driver

    def text(self, selector="body"):
        """What a user sees of it. One script, since the page changes between two calls."""
        script = "const e = document.querySelector(arguments[0]);"
        return self.run(script + "return e?.checkVisibility() ? e.innerText : ''", selector)

    def wait_for(self, text, selector="body"):
        wait_until(lambda: text in self.text(selector))

    def find(self, selector):
        return wait_until(lambda: self.driver.find_elements(By.CSS_SELECTOR, selector))[0]

    def run(self, script, *arguments):
        return self.driver.execute_script(script, *arguments)

    def picture_width(self, selector):
        script = (
            "const e = document.querySelector(arguments[0]); return !e.hidden && e.naturalWidth"
        )
        return self.run(script, f"{selector} img")


@pytest.fixture(scope="module")
def chromium():
    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        pytest.skip("chromium and chromium-driver are not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    options.accept_insecure_certs = True
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    for flag in ("headless", "window-size=1280,1000", "disable-gpu", "disable-dev-shm-usage"):
        options.add_argument(f"--{flag}")
    # The browser can reach nothing but this machine.
    options.add_argument("--no-proxy-server")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium does not start as root otherwise.
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


@pytest.fixture
def page(chromium):
    chromium.get_log("browser")
    yield Page(chromium)
    chromium.get("about:blank")


def state_of(job, *flags):
    return json.loads(residua("status", job, "--json", *flags).stdout)["state"]


def test_jobs_and_workers_are_listed_and_markup_stays_text(farm, page, tmp_path):
    job = residua("submit", *JOB, "--name", MARKUP, "--user", "<i>ann</i>").stdout.strip()
    page.driver.get(farm.dashboard())
    for text in (MARKUP, "<i>ann</i>", "no worker is connected", "0 of 8"):
        page.wait_for(text, "#jobs")
    for action, state in [
        ("pause", "paused"),
        ("resume", "queued"),
        ("cancel", "cancelled"),
        ("retry", "queued"),
    ]:
        page.find(f"[data-action={action}]").click()
        page.wait_for(state, "#jobs .state")
        assert state_of(job) == state

    residua("pause", residua("submit", *JOB, "--name", "sq010_sh020 lighting").stdout.strip())
    farm.start_worker("--name", "<script>injected=1</script>")
    page.wait_for("<script>injected=1</script>", "#workers")
    page.wait_for("100%", "#jobs")
    page.driver.save_screenshot(tmp_path / "overview.png")
    page.find(f"#jobs a[href$={job}]").click()
    page.wait_for(MARKUP, "h1")
    assert page.run("return window.injected ?? document.querySelector('b, i, img[src=x]')") is None
    assert page.driver.get_log("browser") == []


def test_frames_arrive_and_can_be_scrubbed_and_played(farm, page, tmp_path):
    job = residua("submit", *JOB, "--plan", "chain").stdout.strip()
    page.driver.get(f"{farm.dashboard()}/#/jobs/{job}")
    page.wait_for("queued")
    farm.start_worker()
    page.wait_for("succeeded")
    page.wait_for("Frame 14", "#frame")

    page.find("#scrub").send_keys(Keys.HOME, Keys.RIGHT)
    page.wait_for("Frame 8", "#frame")
    page.wait_for("Nothing changed", "#residual")
    page.find("#scrub").send_keys(Keys.RIGHT * 4)
    page.wait_for("frame 12 less frame 11", "#residual")
    wait_until(lambda: page.picture_width("#frame") == page.picture_width("#residual") == 64)
    for fact in ("Parent\nframe 11", "What moved\ncube", "Time saved\n"):
        page.wait_for(fact, "#frame-facts")
    assert "not measured" not in page.text()
    page.driver.save_screenshot(tmp_path / "job.png")

    page.run("""
        window.seen = new Set();
        const caption = document.querySelector("#frame figcaption");
        const note = () => seen.add(caption.textContent);
        new MutationObserver(note).observe(caption, {childList: true});
    """)
    page.find("#play").click()
    wait_until(lambda: page.run("return seen.size") == 8)
    loaded = page.run("return performance.getEntriesByType('resource').map((entry) => entry.name)")
    assert all(name.startswith(farm.dashboard()) for name in loaded)
    assert page.driver.get_log("browser") == []


def test_page_asks_for_the_clients_token(unstarted_farm, secrets, page, tmp_path):
    unstarted_farm.start_server(*secrets.server)
    way = ("--server", unstarted_farm.address, *secrets.client)
    job = residua("submit", *JOB, "--name", "confidential", *way).stdout.strip()
    page.driver.get(unstarted_farm.dashboard())
    page.wait_for("needs its clients' token")
    for token, refusal in (("guess", "does not know"), (secrets.worker_token, "workers' token")):
        page.find("#token").send_keys(token, Keys.ENTER)
        page.wait_for(refusal, "#sign-in-error")
        assert "confidential" not in page.driver.page_source
    page.driver.save_screenshot(tmp_path / "sign-in.png")
    page.find("#token").send_keys(secrets.client_token, Keys.ENTER)
    page.wait_for("confidential")
    page.find("[data-action=pause]").click()
    wait_until(lambda: state_of(job, *way) == "paused")


@pytest.fixture
def other_site(tmp_path):
    (tmp_path / "index.html").write_text("<!doctype html><title>Another site</title>")
    files = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), files) as server:
        threading.Thread(target=server.serve_forever).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_another_sites_page_can_neither_act_nor_read(farm, page, other_site):
    job = residua("submit", *JOB).stdout.strip()
    cancel = f"{farm.dashboard()}/api/jobs/{job}/cancel"
    page.driver.get(other_site)
    read = page.driver.execute_async_script(
        """
        const [cancel, done] = arguments;
        const headers = {"X-Residua-Action": "1"};
        Promise.allSettled([
          fetch(cancel, {method: "POST", headers}),
          fetch(cancel, {method: "POST", headers, mode: "no-cors"}),
          fetch(cancel, {mode: "no-cors"}),
          fetch(new URL("/api/jobs", cancel)),
        ]).then((results) => done(results.some((result) => result.value?.ok)));
        """,
        cancel,
    )
    assert not read
    form = "Object.assign(document.createElement('form'), {method: 'post', action: arguments[0]})"
    page.run(f"document.body.appendChild({form}).submit()", cancel)
    page.wait_for("another site's page")
    assert state_of(job) == "queued"


def test_name_that_was_pointed_at_loopback_is_refused(farm):
    address = farm.dashboard().removeprefix("http://")
    for host, status in (("other.example:7471", 403), ("localhost:7471", 200)):
        connection = http.client.HTTPConnection(address)
        connection.request("GET", "/api/jobs", headers={"Host": host})
        assert connection.getresponse().status == status
        connection.close()

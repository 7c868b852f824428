"""The dashboard, in headless Chromium. Each test leaves screenshots in its temporary folder."""

import functools
import http.client
import http.server
import json
import os
import shutil
import tarfile
import threading

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys

import residua as python_api
from support.farm import files_in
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

    def click(self, selector):
        script = "const e = document.querySelector(arguments[0]);"
        wait_until(lambda: self.run(script + "return e?.checkVisibility() && !e.click()", selector))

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


def test_jobs_are_searched_sorted_and_changed_many_at_a_time(farm, page, tmp_path):
    with python_api.Farm() as connected:
        for number in range(55):
            name = f"{'sh010' if number < 52 else 'other'} take {number:02}"
            connected.submit(JOB[0], frames=1, size=(8, 8), name=name, user=f"user{number % 2}")
        page.driver.get(farm.dashboard())
        page.wait_for("1 to 50 of 55", "#pager")
        page.find("#search").send_keys("SH010")
        page.wait_for("1 to 50 of 52", "#pager")
        page.click("[data-sort=name]")
        page.wait_for("take 00", "#jobs tbody tr")
        page.click("[data-turn=next]")
        page.wait_for("take 50", "#jobs tbody tr")

        page.click("[data-choose=page]")
        page.wait_for("2 jobs chosen", "#chosen")
        page.click("[data-many=set]")
        page.find("#priority").send_keys(Keys.BACKSPACE, Keys.DELETE, "7", Keys.ENTER)
        wait_until(lambda: [job.priority for job in connected.jobs()].count(7) == 2)

        wait_until(lambda: not page.text("#chosen"))
        page.click("[data-choose=page]")
        page.click("[data-choose=all]")
        page.wait_for("52 jobs chosen", "#chosen")
        page.click("[data-many=delete]")
        page.wait_for("Delete 52 jobs", "dialog")
        page.driver.save_screenshot(tmp_path / "many.png")
        page.click("#back-out")
        assert len(connected.jobs()) == 55
        page.click("[data-many=delete]")
        page.click("#confirm")
        page.wait_for("No job matches", "#jobs")
        assert [job.name[:5] for job in connected.jobs()] == ["other"] * 3
    assert page.driver.get_log("browser") == []


def test_a_worker_is_put_to_sleep_woken_and_drained(farm, page):
    worker = farm.start_worker("--name", "node7", "--tag", "floor2", "--memory", "3GiB")
    page.driver.get(farm.dashboard())
    for text in ("floor2", "MiB of 3.0 GiB"):
        page.wait_for(text, "#workers")
    for action, state in (("sleep", "asleep"), ("wake", "idle")):
        page.click(f"[data-action={action}]")
        page.wait_for(state, "#workers .state")
    page.click("[data-action=drain]")
    page.wait_for("node7", "dialog")
    assert worker.poll() is None
    page.click("#confirm")
    assert worker.wait() == 0


@pytest.mark.unsanitized
def test_a_jobs_page_has_its_sketches_history_downloads_and_deletion(farm, page, tmp_path):
    long = residua("submit", *JOB, "--size", "256x256", "--spp", "4096").stdout.strip()
    farm.start_worker()
    page.driver.get(f"{farm.dashboard()}/#/jobs/{long}")
    wait_until(lambda: page.text("#sketches").count("A rough picture") == 3)
    page.wait_for("round 1 is planned", "#history")
    page.driver.save_screenshot(tmp_path / "sketches.png")
    page.click("[data-action=delete]")
    page.click("#confirm")
    page.wait_for("No jobs", "#jobs")

    job = residua("submit", *JOB, "--wait", "-o", tmp_path / "out/####.exr").stdout.strip()
    saving = {"behavior": "allow", "downloadPath": str(tmp_path)}
    page.driver.execute_cdp_cmd("Browser.setDownloadBehavior", saving)
    page.driver.get(f"{farm.dashboard()}/#/jobs/{job}")
    page.click("[data-save$='.tar']")
    wait_until((tmp_path / f"{job}.tar").exists)
    with tarfile.open(tmp_path / f"{job}.tar") as tar:
        files = {each.name.removeprefix(f"{job}/"): tar.extractfile(each).read() for each in tar}
    assert files == files_in(tmp_path / "out")
    page.click("[data-save$='14.exr']")
    wait_until((tmp_path / f"{job}.14.exr").exists)
    assert (tmp_path / f"{job}.14.exr").read_bytes() == files["0014.exr"]

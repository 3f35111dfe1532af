"""The console against simulators that are served in real time, as ``hil sim`` serves them."""

import json
import os
import time
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from experiments import serve_bench, serve_console
from experiments.console.follower import Follower
from hil.runfile import Run
from tests.benches import make_lab
from tests.browser import browser, open_page  # noqa: F401

SPEEDS = {
    f"positioner.axes.{axis}.{key}": value
    for axis, speed in (("azimuth", 8), ("roll", 400))
    for key, value in (("speed_deg_s", speed), ("settle_s", 0))
}
TWO_CUTS = {
    "ports": [1],
    "polarizations": ["phi"],
    "sweep.points": 3,
    "scan": [{"theta_deg": [8, 16], "phi_deg": {"start": 0, "stop": 340, "step": 20}}],
    "calibration": {"reference": False, "noise_repeats": 0},
}


@contextmanager
def real_time_console(folder):
    with serve_bench(make_lab(folder / "served", SPEEDS).bench) as served:
        addresses = {f"{name}.address": at for name, at in served.addresses.items()}
        lab = make_lab(folder / "lab", SPEEDS | addresses | {"simulation": None}, TWO_CUTS)
        with serve_console(lab.bench, folder=folder / "lab") as url:
            yield served, lab, url


class Client:
    def __init__(self, url):
        self.home, self.token = urlsplit(url).netloc, urlsplit(url).query
        wait_for(lambda: not self.get("/bench")["job"])

    def send(self, method, target, body=None, **headers):
        connection = HTTPConnection(self.home, timeout=60)
        try:
            headers = {"Content-Type": "application/json"} | headers
            connection.request(method, target, body and json.dumps(body), headers)
            response = connection.getresponse()
            return response.status, response.read()
        finally:
            connection.close()

    def get(self, path, query=""):
        return json.loads(self.send("GET", f"{path}?{self.token}&{query}")[1])

    def do(self, action, **body):
        return json.loads(self.send("POST", f"/do/{action}?{self.token}", {"page": "a"} | body)[1])

    def azimuth(self):
        return self.get("/bench")["axes"][0]["at"]


def wait_for(condition):
    deadline = time.monotonic() + 100
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_request_from_anyone_else_moves_nothing(tmp_path):
    lab, log = make_lab(tmp_path), tmp_path / "wire.log"
    with serve_console(lab.bench, folder=tmp_path, wire_log=log) as url:
        client, move = Client(url), {"to": {"azimuth": 30}}
        assert urlsplit(url).hostname == "127.0.0.1"
        before, target = log.read_text(), f"/do/move?{client.token}"
        assert client.send("POST", "/do/move", move)[0] == 403
        assert client.send("POST", "/do/move?token=guess", move)[0] == 403
        assert client.send("POST", target, move, Origin="http://elsewhere.invalid")[0] == 403
        assert client.send("POST", target, move, Origin="null")[0] == 403
        assert client.send("POST", target, move, Host="elsewhere.invalid")[0] == 403
        assert client.send("GET", target, move)[0] == 405
        assert client.send("GET", "/bench")[0] == client.send("GET", "/")[0] == 403
        assert (client.azimuth(), log.read_text()) == (0, before)
        assert client.do("move", **move) == {}
        wait_for(lambda: client.azimuth() == 30)


def test_only_files_under_its_folder_are_opened(tmp_path, demo_run):
    lab = make_lab(tmp_path / "lab")
    (tmp_path / "lab" / "link.hil").symlink_to(demo_run)
    with serve_console(lab.bench, folder=tmp_path / "lab") as url:
        client = Client(url)
        assert client.get("/files") == {"campaigns": ["campaign.toml"], "runs": []}
        for name in ("link.hil", "../run.hil", demo_run):
            assert "not under the folder" in client.get("/report", f"run={name}")["error"]
        refused = client.do("add", campaign="campaign.toml", run="../out.hil")
        assert "not under the folder" in refused["error"]


@pytest.mark.slow
def test_a_jog_ends_when_its_page_goes_silent(tmp_path):
    with real_time_console(tmp_path) as (_, _, url):
        client = Client(url)
        client.do("move", to={"azimuth": 179})
        wait_for(lambda: client.do("hello", page="another") or not client.get("/bench")["job"])
        assert 0 < client.azimuth() < 170
        assert "went silent" in client.get("/bench")["messages"][0]["text"]


def test_two_cuts_are_lines_and_a_sphere_is_a_map(tmp_path, demo_run):
    crossed = [{"theta_deg": 90, "phi_deg": [0, 30, 60, 90]}, {"theta_deg": [30, 60], "phi_deg": 0}]
    lab = make_lab(tmp_path, campaign=TWO_CUTS | {"scan": crossed})
    lines = Follower(lab.run().path).look("")["cuts"]["lines"]
    assert {line["name"]: line["x"] for line in lines} == {
        "θ = 90°": [0, 30, 60, 90],
        "φ = 0°": [30, 60, 90],
    }
    sphere = Follower(demo_run)
    assert sphere.look("")["cuts"] is None
    assert sphere.look("", 0)["map"] != sphere.look("", 2)["map"]


@pytest.mark.slow
@pytest.mark.usefixtures("browser")
def test_a_day_in_the_browser(open_page, tmp_path):  # noqa: F811
    def shot(name):
        if folder := os.environ.get("HIL_SCREENSHOTS"):
            page.screenshot(path=Path(folder, f"{name}.png"))

    def shows(selector, text):
        page.wait_for_selector(f"{selector}:has-text({json.dumps(text, ensure_ascii=False)})")

    with real_time_console(tmp_path) as (served, lab, url):
        named = lab.campaign.rename(lab.campaign.with_name("<b>a&amp;b.toml"))
        page = open_page(url)
        page.set_viewport_size({"width": 1366, "height": 768})
        shows("#dry-run", "36 positions")
        assert page.inner_text("#campaign") == named.name

        page.click("#axis-azimuth button:text-is('+1')")
        shows("#at-azimuth", "1.00°")
        page.click("#zero")
        shows("#axis-azimuth", "-181° to 179°")
        page.click("#sweep")
        shows("#level", "dB at 1.6 GHz")
        shot("sweeping")
        page.click("#sweep")
        shows("#bench-state", "Ready. RF is off.")

        page.fill("#out", "run.hil")
        page.click("#start")
        shows("#prompt-text", "Join the end")
        shows("#status", "waiting for a person")
        shot("prompt")
        while "antenna" not in (asked := page.inner_text("#prompt-text")) or "Join" in asked:
            served.connect(asked)
            page.click("#answer")
            wait_for(lambda asked=asked: page.text_content("#prompt-text") not in (asked, ""))
        served.connect(asked)
        page.click("#answer")
        shows("#trace-title", "pattern")
        page.click("#pause")
        shows("#bench-state", "Paused. RF is off.")
        page.reload()
        shows("#status", "paused")
        shot("paused")
        page.click("#resume")
        shows("#queue", "finished")
        shows("#report", "report")
        shot("finished")
        with Run(lab.out) as run:
            assert len(list(run.readings("pattern"))) == 36

        shows("#bench-state", "Ready.")
        page.fill("#to-azimuth", "-170")
        page.click("#axis-azimuth button:text-is('Go')")
        shows("#at-azimuth", "-")
        page.click("#stop")
        shows("#bench-state", "Ready.")
        shot("stopped")
        client = Client(url)
        assert -160 < client.azimuth() < 0
        assert b"<footer>" in client.send("GET", page.get_attribute("#report", "href"))[1]
        page.close()

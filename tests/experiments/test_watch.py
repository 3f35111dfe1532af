import json
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from experiments.watch import watch_run
from tests.benches import COARSE_SPHERE, make_lab
from tests.browser import browser, open_page  # noqa: F401


def get(url, path, host=None):
    connection = HTTPConnection(urlsplit(url).netloc, timeout=30)
    try:
        connection.request("GET", path, headers={"Host": host} if host else {})
        response = connection.getresponse()
        return response.status, response.read()
    finally:
        connection.close()


def test_the_page_follows_a_run_while_it_is_written(tmp_path):
    lab, seen = make_lab(tmp_path, campaign=COARSE_SPHERE | {"ports": [1]}), {}

    def look(done, planned):
        if done in (90, 170):
            with watch_run(lab.out) as url:
                seen[done] = json.loads(get(url, "/state")[1])

    lab.run(progress=look)
    assert [state["points_done"] for state in seen.values()] == [90, 170]
    assert len(seen[170]["map"]) > len(seen[90]["map"]) > 10
    assert seen[170]["state"] == "measuring" and seen[170]["seconds_left"] > 0
    assert sorted(path.name for path in tmp_path.glob("run.*")) == ["run.hil"]


def test_it_answers_only_under_this_machines_name_and_changes_nothing(demo_run):
    before = demo_run.read_bytes()
    with watch_run(demo_run) as url:
        assert urlsplit(url).hostname == "127.0.0.1"
        assert get(url, "/state")[0] == 200
        assert get(url, "/state", host="elsewhere.invalid")[0] == 403
        assert get(url, "/run.hil")[0] == 404
    assert demo_run.read_bytes() == before


def test_a_file_that_is_no_run_is_refused(hil, tmp_path):
    assert "not a run file" in hil("watch", make_lab(tmp_path).bench).refusal


@pytest.mark.usefixtures("browser")
def test_in_a_browser_the_selector_changes_the_map(open_page, demo_run, tmp_path):  # noqa: F811
    named = tmp_path / "a&amp;b.hil"
    named.write_bytes(demo_run.read_bytes())
    with watch_run(named) as url:
        page = open_page(url)
        page.wait_for_selector("#map .heatmaplayer image")
        assert page.inner_text("h1") == "a&amp;b.hil (simulated)"
        assert "finished" in page.inner_text("#status")
        levels = "document.getElementById('map').data[0].z.join()"
        first = page.evaluate(levels)
        page.select_option("#layer", "port 2, horizontal probe")
        page.wait_for_function(f"first => {levels} !== first", arg=first)
        page.close()

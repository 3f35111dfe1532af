"""The read-only page of one run."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import flask

from experiments.console.follower import Follower
from experiments.console.server import as_json, new_app, serving
from hil.runfile import Run


@contextmanager
def watch_run(run: str | Path, port: int = 0) -> Iterator[str]:
    """Serve a page that follows `run`, and yield its address. Port 0 takes a free one::

    with watch_run("run.hil") as url:
        input(f"Open {url}, and press Enter to end.")
    """
    Run(run).close()
    app, follower = new_app(), Follower(Path(run))
    app.add_url_rule("/", "page", lambda: flask.render_template("page.html", controls=False))
    app.add_url_rule("/state", "state", lambda: look(follower))
    with serving(app, port) as url:
        yield url


def look(follower: Follower) -> flask.Response:
    """The run's state, with the layer and the frequency that the request names."""
    asked = flask.request.args
    return as_json(follower.look(asked.get("layer", ""), asked.get("frequency", type=int)))

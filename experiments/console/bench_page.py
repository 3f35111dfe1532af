"""The bench's page: which request does what. Only a POST changes anything."""

import secrets
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import flask

from experiments.bench.file import BenchSource, read_bench
from experiments.campaigns.base import read_sweep
from experiments.campaigns.queue import QueuedRun, survey_queue
from experiments.console.desk import Desk, open_desk
from experiments.console.folder import Folder
from experiments.console.follower import Follower
from experiments.console.run_page import look
from experiments.console.server import as_json, new_app, serving
from hil.errors import InputError, gathered_warnings
from hil.settings import Settings, check_settings


class _Request(Settings):
    """Each action reads the keys that it needs."""

    page: str = ""
    to: dict[str, float] = {}  # noqa: RUF012
    by: dict[str, float] = {}  # noqa: RUF012
    home: bool = False
    zero: bool = False
    campaign: str = ""
    run: str = ""
    port: int | None = None
    probe: str | None = None
    prompt: str = ""


@contextmanager
def serve_console(
    bench: BenchSource,
    port: int = 0,
    *,
    folder: str | Path = ".",
    seed: int | None = None,
    wire_log: str | Path | None = None,
) -> Iterator[str]:
    """Serve the bench's page on 127.0.0.1, and yield its address, which holds a secret token.

    The bench is held until the block ends, and is then left safe. The page opens campaigns and
    runs only under `folder`. Port 0 takes a free one::

        with serve_console("bench.toml") as url:
            input(f"Open {url}, and press Enter to end.")
    """
    token, files = secrets.token_urlsafe(24), Folder(Path(folder))
    with open_desk(read_bench(bench).reseeded(seed), wire_log=wire_log) as desk:
        app = new_app(token)
        _add_views(app, desk, files)
        _add_actions(app, desk, files)
        with serving(app, port) as url:
            yield f"{url}?token={token}"


def _add_views(app: flask.Flask, desk: Desk, files: Folder) -> None:
    followers = lru_cache(maxsize=2)(lambda path, _identity: Follower(path))

    def named(key: str, suffix: str) -> Path:
        return files.path(flask.request.args.get(key, ""), suffix)

    @app.get("/")
    def page() -> str:
        return flask.render_template("page.html", controls=True)

    @app.get("/bench")
    def bench() -> flask.Response:
        state = desk.state()
        state["queue"] = [
            run | {key: files.name(run[key]) for key in ("campaign", "out")}
            for run in state["queue"]
        ]
        current = desk.current
        shown = files.name(current.out) if current and current.out.exists() else None
        return as_json(state | {"current": shown})

    @app.get("/files")
    def listing() -> flask.Response:
        return as_json(files.listing())

    @app.get("/dry-run")
    def dry_run() -> flask.Response:
        planned = QueuedRun(named("campaign", ".toml"), Path())
        with gathered_warnings() as warned:
            survey = survey_queue([*_unfinished(desk), planned], desk.bench.file)[-1]
        later = "It builds on a run of the queue, and is checked when its turn comes."
        return as_json({"text": " ".join([survey.sentence if survey else later, *warned])})

    @app.get("/state")
    def state() -> flask.Response:
        path = named("run", ".hil")
        return look(followers(path, path.exists() and path.stat().st_ino))

    @app.get("/report")
    def report() -> flask.Response:
        from experiments.sources import write_report

        with tempfile.TemporaryDirectory() as scratch, gathered_warnings():
            write_report(named("run", ".hil"), out := Path(scratch, "report.html"))
            response = flask.Response(out.read_bytes(), mimetype="text/html")
        # A report holds its own scripts, and must not reach the bench.
        response.headers["Content-Security-Policy"] = "sandbox allow-scripts allow-downloads"
        return response


def _unfinished(desk: Desk) -> list[QueuedRun]:
    return [run for run in desk.queue if run.state in ("waiting", "running")]


def _add_actions(app: flask.Flask, desk: Desk, files: Folder) -> None:
    def add(asked: _Request) -> None:
        run = QueuedRun(files.path(asked.campaign, ".toml"), files.path(asked.run, ".hil"))
        survey_queue([*_unfinished(desk), run], desk.bench.file)
        desk.add(run)

    def sweep(asked: _Request) -> None:
        settings = read_sweep(files.path(asked.campaign, ".toml"))
        desk.look(asked.page, {"sweep": settings}, port=asked.port, probe=asked.probe)

    actions: dict[str, Callable[[_Request], Any]] = {
        "hello": lambda asked: desk.hear(asked.page),
        "connect": lambda _: desk.connect(),
        "move": lambda a: desk.jog(a.page, to=a.to, by=a.by, home=a.home, zero=a.zero),
        "sweep": sweep,
        "end-sweep": lambda _: desk.end_look(),
        "add": add,
        "remove": lambda asked: desk.remove(files.path(asked.run, ".hil")),
        "start": lambda _: desk.start(),
        "pause": lambda _: desk.control.pause(),
        "answer": lambda asked: desk.control.answer(asked.prompt),
        "stop": lambda _: desk.stop(),
    }

    @app.post("/do/<action>")
    def do(action: str) -> flask.Response:
        if action not in actions:
            raise InputError(f"there is no action {action!r}")
        actions[action](check_settings(_Request, flask.request.get_json(), "the request"))
        return as_json({})

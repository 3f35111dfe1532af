"""Serve a page on 127.0.0.1, to its own browser tab alone."""

import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import flask
from plotly.offline import get_plotlyjs
from werkzeug.serving import WSGIRequestHandler, make_server

from hil.errors import HilError, InputError
from hil.results import to_json

HOST = "127.0.0.1"
_OPEN_TO_ALL = ("static", "plotly_js")
_POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:"


def new_app(token: str = "") -> flask.Flask:
    """An application that answers only under this computer's name, only to its own pages, and
    only to those who know the `token`, if there is one."""
    app = flask.Flask("experiments.console")
    app.config["MAX_CONTENT_LENGTH"] = 1 << 16

    @app.before_request
    def refuse_strangers() -> None:
        request = flask.request
        # Another site could otherwise point its own name at this computer.
        is_local = request.headers.get("Host", "").partition(":")[0] in (HOST, "localhost")
        origin = request.headers.get("Origin")
        given = request.args.get("token", "").encode()
        knows = request.endpoint in _OPEN_TO_ALL or secrets.compare_digest(given, token.encode())
        if not is_local or origin not in (None, f"http://{request.host}") or (token and not knows):
            flask.abort(403)

    @app.after_request
    def keep_private(response: flask.Response) -> flask.Response:
        response.headers.setdefault("Content-Security-Policy", _POLICY)
        response.headers["X-Frame-Options"] = "DENY"
        response.headers["Referrer-Policy"] = "same-origin"
        response.headers["Cache-Control"] = "no-store"
        return response

    @app.errorhandler(HilError)
    def explain(error: HilError) -> flask.Response:
        return as_json({"error": str(error)})

    @app.get("/plotly.js")
    def plotly_js() -> flask.Response:
        return flask.Response(_plotly_js(), mimetype="text/javascript")

    return app


_plotly_js = cache(get_plotlyjs)


def as_json(data: dict[str, Any]) -> flask.Response:
    """A response in strict JSON."""
    return flask.Response(to_json(data), mimetype="application/json")


class _QuietHandler(WSGIRequestHandler):
    def log_request(self, *_: object, **__: object) -> None:
        """The address holds the token, and the page asks several times a second."""


@contextmanager
def serving(app: flask.Flask, port: int) -> Iterator[str]:
    """Yields the address. Port 0 takes a free one."""
    try:
        listener = socket.create_server((HOST, port))  # werkzeug would exit on a port in use
    except OSError as error:
        raise InputError(f"port {port} cannot be used: {error.strerror}; choose another") from error
    with listener:
        server = make_server(
            HOST, port, app, threaded=True, request_handler=_QuietHandler, fd=listener.fileno()
        )
        thread = threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True)
        thread.start()
        try:
            yield f"http://{HOST}:{listener.getsockname()[1]}/"
        finally:
            server.shutdown()
            thread.join()

"""Keeps the page for the person who started the server: no other site or user may reach it."""

import secrets
from typing import Any

from flask import Flask, Response, abort, g, request

from jvcs_dist.problem.text import MAX_BYTES

_MOST_BYTES = 64 * 2**10  # of a request
MOST_UPLOAD = MAX_BYTES + _MOST_BYTES  # of one with a problem


def guard(app: Flask, token: str, port: int) -> None:
    """The token travels in each address. A cookie would go to every server on this machine."""
    hosts = {name if port == 80 else f"{name}:{port}" for name in ("127.0.0.1", "localhost")}
    app.config["MAX_CONTENT_LENGTH"] = _MOST_BYTES

    @app.before_request
    def admit() -> None:
        g.nonce, host = secrets.token_urlsafe(16), request.headers.get("Host", "").lower()
        if host not in hosts:
            abort(403, "This server answers only under the address that it printed.")
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            abort(403, "This request came from another site.")
        if not secrets.compare_digest(request.args.get("token", "").encode(), token.encode()):
            abort(
                403,
                "This address is incomplete, or the server was started again since this page was "
                "opened. Open the whole address that jvcs serve printed last. Every step that a "
                "page confirmed is saved.",
            )
        if request.endpoint == "change_problem":
            request.max_content_length = MOST_UPLOAD
        g.is_admitted = True

    @app.url_defaults
    def add_token(_endpoint: str, values: dict[str, Any]) -> None:
        if g.get("is_admitted"):
            values["token"] = token

    @app.after_request
    def confine(response: Response) -> Response:
        nonce = f"'nonce-{g.nonce}'"
        response.headers["Content-Security-Policy"] = (
            f"default-src 'none'; style-src {nonce}; script-src {nonce}; img-src data:; "
            "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
        )
        response.headers["Referrer-Policy"] = "same-origin"
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Cache-Control"] = "no-store"
        return response

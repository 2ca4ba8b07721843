"""A web server for one store, which answers only its own page, on this machine, for whoever has its token."""

import contextlib
import errno
import json
import re
import secrets
import threading
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

import numpy as np

from sweep._store.reading import Results
from sweep._support.errors import InputError
from sweep_kernels.simd.stop import Stopped

from .contents import contents
from .explorer import Explorer
from .maps import describe_map
from .point import describe_point
from .views import read_view
from .window_spec import spec_of_window

# Any port, as an SSH tunnel may change it. A name that an attacker's DNS points here is none of these.
_LOCAL = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:[0-9]+)?")
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data: blob:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
_TYPES = {"html": "text/html", "js": "text/javascript", "css": "text/css"}
ANSWERS: dict[str, Callable[[Explorer, dict[str, Any]], Any]] = {
    "/store": lambda explorer, _: contents(explorer),
    "/unchanged": lambda *_: {},
    "/map": lambda explorer, query: describe_map(explorer, read_view(explorer, query)),
    "/point": lambda explorer, query: describe_point(explorer, read_view(explorer, query), query["clicked"]),
    "/spec": lambda explorer, query: spec_of_window(explorer, read_view(explorer, query)),
}


def _page() -> dict[str, tuple[str, bytes]]:
    """The type and contents at each path. Nothing is read from the disk on request."""
    plotly = find_spec("plotly")
    assert plotly and plotly.origin
    found = {f"/{each.name}": each.read_bytes() for each in files("sweep._present.view").joinpath("page").iterdir()}
    found["/plotly.js"] = Path(plotly.origin).with_name("package_data").joinpath("plotly.min.js").read_bytes()
    typed = {path: (_TYPES[path.rpartition(".")[2]], content) for path, content in found.items()}
    return typed | {"/": typed["/index.html"]}


def _plain(value: Any) -> Any:
    """JSON has no NaN, which becomes null, and no infinity, which is spelled out."""
    array = np.asarray(value)
    plain = array.astype(object)
    if array.dtype.kind == "f":
        plain[np.isnan(array)], plain[array == np.inf], plain[array == -np.inf] = None, "Infinity", "-Infinity"
    return plain.tolist()


class Server(ThreadingHTTPServer):
    def __init__(self, results: Results, port: int) -> None:
        self._explorer, self._reopening, self.page = Explorer(results), threading.Lock(), _page()
        # Every user of this machine can reach the port. The token is the first part of every path, and not a cookie,
        # because a browser sends a host's cookies to all of its ports.
        self.token = secrets.token_urlsafe(32)
        try:
            super().__init__(("127.0.0.1", port), _Handler)
        except OSError as error:
            if error.errno not in (errno.EADDRINUSE, errno.EACCES):
                raise
            raise InputError(
                f"port: {port} cannot be used ({error.strerror}). Give another, or leave it out."
            ) from None

    def answer(self, path: str, query: dict[str, Any]) -> Any:
        with self._reopening:
            explorer = self._explorer = self._explorer.current()
        if query.get("edition", explorer.edition) != explorer.edition:
            return {"error": "Another sweep has replaced the store.", "replaced": True}
        return ANSWERS[path](explorer, query)


class _Handler(BaseHTTPRequestHandler):
    server: Server

    def do_GET(self) -> None:
        host, url = self.headers.get("Host", ""), urlsplit(self.path)
        own = self.headers.get("Origin", f"http://{host}") == f"http://{host}"
        own &= self.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
        token, slash, name = url.path.removeprefix("/").partition("/")
        path = slash + name
        if not (_LOCAL.fullmatch(host) and own and secrets.compare_digest(token.encode(), self.server.token.encode())):
            return self._send(HTTPStatus.FORBIDDEN, "text/plain", b"Type the address that sweep view printed.")
        if path in self.server.page:
            return self._send(HTTPStatus.OK, *self.server.page[path])
        if path not in ANSWERS:
            return self._send(
                HTTPStatus.NOT_FOUND, "text/plain", b"There is no such page. The address ends in a slash."
            )
        try:
            answer = self.server.answer(path, dict(json.loads(parse_qs(url.query).get("q", ["{}"])[0])))
        except Stopped:
            answer = {"error": "A later request took its place."}
        except (InputError, OSError) as error:
            answer = {"error": str(error)}
        except (ValueError, TypeError, LookupError):
            return self._send(HTTPStatus.BAD_REQUEST, "text/plain", b"The request was not understood.")
        self._send(HTTPStatus.OK, "application/json", json.dumps(answer, default=_plain, allow_nan=False).encode())

    def _send(self, status: HTTPStatus, media_type: str, content: bytes) -> None:
        with contextlib.suppress(ConnectionError):  # The page has moved on.
            self.send_response(status)
            own = {"Content-Type": f"{media_type}; charset=utf-8", "Content-Length": str(len(content))}
            for name, value in (own | _HEADERS).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content)

    def log_message(self, *_: Any) -> None:
        pass


def serve(results: Results, port: int | None) -> None:
    if port is not None and (isinstance(port, bool) or not isinstance(port, int) or not 0 <= port < 2**16):
        raise InputError(f"port: {port!r} is not a port. Give a whole number up to 65535, or leave it out.")
    with Server(results, port or 0) as server:
        port = server.server_port
        print(f"Open http://127.0.0.1:{port}/{server.token}/ to explore {results.place}. Ctrl-C ends this.")
        print(f"From another machine, first run: ssh -L {port}:127.0.0.1:{port} THIS_MACHINE", flush=True)
        server.serve_forever()

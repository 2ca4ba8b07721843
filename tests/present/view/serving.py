"""A viewer on a thread, and plain requests to it."""

import contextlib
import http.client
import json
import threading
import tomllib
from urllib.parse import quote

from sweep._present.view.server import Server
from sweep._spec import load
from sweep._store.reading import Results


@contextlib.contextmanager
def served(results):
    with Server(Results.open(results), 0) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield server
        finally:
            server.shutdown()


def get(server, path, query=None, token=None, **headers):
    """The answer if there is a query, and otherwise the status."""
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", server.server_port)) as connection:
        names = {name.replace("_", "-"): value for name, value in headers.items()}
        path = (f"/{server.token}" if token is None else token) + path
        connection.request("GET", path + (f"?q={quote(json.dumps(query))}" if query else ""), headers=names)
        reply = connection.getresponse()
        return json.loads(reply.read()) if query is not None and reply.status == 200 else reply.status


def check_spec(server, query):
    """The spec for a view must load, and sweep just the values that its map shows. Gives both."""
    shown, text = get(server, "/map", query), get(server, "/spec", query)["text"]
    spec = load(tomllib.loads(text))
    check_sweeps(spec, {side["name"]: side["ticks"] for side in shown["sides"]}, dict(shown["held"]))
    return shown, text


def check_sweeps(spec, sides, held):
    swept = {each.name: list(each.labels or each.values) for each in (*spec.axes, *spec.samples)}
    for name, ticks in sides.items():
        values = swept.pop(name)
        assert len(values) == len(ticks)
        for value, tick in zip(sorted(values), sorted(ticks), strict=True):
            assert value == tick or abs(value - tick) <= 1e-13 * abs(tick)
    # The other sampled names go with the draws, and anything else that is left must be held.
    follow = {each.name for each in spec.samples} if any(each.name in sides for each in spec.samples) else set()
    assert all(values == [held[name]] for name, values in swept.items() if name not in follow)
    assert all(spec.fixed.get(name, value) == value for name, value in held.items())

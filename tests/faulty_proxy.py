"""A proxy on 127.0.0.1 that makes an S3 server fail."""

import contextlib
import http.client
import socket
import struct
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Proxy:
    """`fault(request)` gives None, "drop", "reset", "cut", or a status, a code and perhaps a date to answer with."""

    def __init__(self, upstream):
        self.upstream, self.port = upstream.removeprefix("http://"), 0
        self.fault, self.faults, self.page_size = lambda request: None, 0, None
        self.start()
        self.url = f"http://127.0.0.1:{self.port}"

    def start(self):
        self._server = _Server(("127.0.0.1", self.port), _Handler)
        self._server.proxy, self.port = self, self._server.server_port
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def stop(self):
        self._server.shutdown()
        self._server.server_close()


class _Server(ThreadingHTTPServer):
    request_queue_size = 64


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def handle(self):
        with contextlib.suppress(ConnectionError):
            self.handle_one_request()

    def relay(self):
        proxy, body = self.server.proxy, self.rfile.read(int(self.headers.get("Content-Length", 0)))
        fault = proxy.fault(self)
        proxy.faults += bool(fault)
        if fault == "reset":
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            return self.connection.close()
        if isinstance(fault, tuple):
            data = f"<Error><Code>{fault[1]}</Code><Message>dummy-key</Message></Error>".encode()
            data = b"<ListBucketResult/>" if fault[0] == 200 else data
            date = fault[2] if fault[2:] else self.date_time_string()
            return self.reply(fault[0], {"Content-Length": len(data), "Date": date}, data)
        path = self.path + (f"&max-keys={proxy.page_size}" if proxy.page_size and "list-type" in self.path else "")
        with contextlib.closing(http.client.HTTPConnection(proxy.upstream)) as upstream:
            del self.headers["Expect"]
            upstream.request(self.command, path, body, dict(self.headers))
            answer = upstream.getresponse()
            data = answer.read()
        if fault != "drop":  # Then the request has had its effect, and the client cannot know.
            self.reply(answer.status, dict(answer.headers), data[: len(data) // 2] if fault == "cut" else data)

    def reply(self, status, headers, data):
        self.send_response_only(status)
        for name, value in (headers | {"Connection": "close"}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(b"" if self.command == "HEAD" else data)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = relay

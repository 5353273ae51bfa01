"""A stand-in for the HMD's site, on loopback."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs

from data.samples import hmd_text

USER, PASSWORD = "someone@example.org", "pa55 w&rd"
COUNTRIES = {"SWE": "Sweden", "NOR": "Norway", "DNK": "Denmark"}
FORM = (
    '<!DOCTYPE html><title>Login</title><form><input value="t0ken" name="__RequestVerificationToken"></form>'
)


class Handler(BaseHTTPRequestHandler):
    """Answers as the site does, unless `server.faults` has something else queued for the path's last part."""

    def do_GET(self):
        name = self.path.rpartition("/")[2]
        if faults := self.server.faults.get(name):
            faults.pop(0)(self)
        elif name == "Login":
            self.reply(200, FORM, {"Set-Cookie": "Antiforgery=1; Path=/"})
        elif "Authorization=yes" not in self.headers.get("Cookie", ""):
            self.reply(302, "", {"Location": "/Account/Login?ReturnUrl=x"})
        elif country := next((c for code, c in COUNTRIES.items() if f"/{code}/STATS/" in self.path), None):
            self.server.sent.append(self.path)
            self.reply(200, hmd_text(name.partition("_")[0], country))
        else:
            self.reply(404, "")

    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        right = {"Email": [USER], "Password": [PASSWORD], "__RequestVerificationToken": ["t0ken"]}
        if form == right and "Antiforgery=1" in self.headers.get("Cookie", ""):
            self.reply(302, "", {"Location": "/Home/Index", "Set-Cookie": "Authorization=yes; Path=/"})
        else:
            self.reply(200, FORM)

    def reply(self, status, text, headers=None):
        self.send_response(status)
        for name, value in ({"Content-Length": str(len(text))} | (headers or {})).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


@contextmanager
def mock_hmd() -> Iterator[ThreadingHTTPServer]:
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.faults, server.sent, server.url = {}, [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()

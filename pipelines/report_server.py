"""Serves the reports on loopback, because a browser follows no file: link from the Dagster UI."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http import HTTPStatus
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

HOST = "127.0.0.1"


class _Reports(SimpleHTTPRequestHandler):
    def send_head(self) -> Any:
        # Or a web page could read the reports by pointing its own name at this machine.
        if self.headers.get("Host", "").rsplit(":", 1)[0] not in (HOST, "localhost"):
            return self.send_error(HTTPStatus.FORBIDDEN)
        return super().send_head()

    def end_headers(self) -> None:
        self.send_header("Cache-Control", "no-cache")  # a refresh replaces the report
        super().end_headers()

    def log_message(self, *_: Any) -> None:
        pass


@contextmanager
def serving_reports(folder: Path, port: int) -> Iterator[None]:
    with ThreadingHTTPServer((HOST, port), partial(_Reports, directory=str(folder))) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()

"""Serves reports and logs on loopback, because a browser follows no file: link from the Dagster UI."""

import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http import HTTPStatus
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import unquote, urlsplit

HOST = "127.0.0.1"


class _Reports(SimpleHTTPRequestHandler):
    def send_head(self) -> Any:
        # Or a web page could read the reports by pointing its own name at this machine.
        if self.headers.get("Host", "").rsplit(":", 1)[0] not in (HOST, "localhost"):
            return self.send_error(HTTPStatus.FORBIDDEN)
        path = unquote(urlsplit(self.path).path)
        if path.startswith("/logs/") and path.endswith(".log.gz"):
            return self._send_log(Path(self.directory).parent / "logs", path.removeprefix("/logs/"))
        return super().send_head()

    def _send_log(self, folder: Path, name: str) -> BinaryIO | None:
        """A report links to the logs beside its own folder. The browser unpacks them and shows the text."""
        try:
            if not (log := (folder / name).resolve()).is_relative_to(folder.resolve()):
                raise FileNotFoundError(name)
            content = log.read_bytes()
        except (OSError, ValueError):
            self.send_error(HTTPStatus.NOT_FOUND)
            return None
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", "text/plain; charset=utf-8")
        self.send_header("Content-Encoding", "gzip")
        self.send_header("Content-Length", str(len(content)))
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        return io.BytesIO(content)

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

"""A worker's HTTP endpoints: /metrics, /healthz and /readyz."""

import errno
import logging
import socket
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest

from ofd_stream.broker.settings import WorkerSettings
from ofd_stream.errors import InputError

log = logging.getLogger(__name__)

_NEIGHBOURS = 16


@contextmanager
def serve(
    settings: WorkerSettings,
    registry: CollectorRegistry,
    checks: Mapping[str, Callable[[], list[str]]],
) -> Iterator[int | None]:
    """Serve in a thread and give the port. `checks` maps a path to what is wrong, if anything."""
    if not settings.metrics:
        yield None
        return

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            path, kind = self.path.partition("?")[0], "text/plain; charset=utf-8"
            if path == "/metrics":
                status, body, kind = 200, generate_latest(registry), CONTENT_TYPE_LATEST
            elif path in checks:
                faults = checks[path]()
                status, body = 503 if faults else 200, "\n".join([*(faults or ["ok"]), ""]).encode()
            else:
                status, body = 404, f"Try /metrics, {' or '.join(checks)}.\n".encode()
            self.send_response(status)
            self.send_header("Content-Type", kind)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *args: object) -> None:
            """Probes come every few seconds."""

    with _bind(settings.metrics_host, settings.metrics_port, Handler) as server:
        log.info("metrics and health on %s, port %d", settings.metrics_host, server.server_port)
        threading.Thread(target=server.serve_forever, args=(0.2,), daemon=True).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()


def _bind(host: str, port: int, handler: type[BaseHTTPRequestHandler]) -> ThreadingHTTPServer:
    """Take the port or, as other workers may share the config, the next free one."""

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

        def handle_error(self, request: object, client_address: object) -> None:
            log.debug("a request from %s failed", client_address, exc_info=True)

    failure = None
    for candidate in (*range(port, min(port + _NEIGHBOURS, 65536)), 0):
        try:
            return Server((host, candidate), handler)
        except OSError as error:
            failure = error
            if error.errno != errno.EADDRINUSE:
                break
    raise InputError(f"worker.metrics_host: cannot listen on {host}, port {port}: {failure}")

"""The two read endpoints of a Schema Registry, on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import urlsplit


class MockRegistry:
    def __init__(self, tls=None):
        self.documents = {}
        self.requests = 0
        self.failure = None
        """A status and a body with which to answer everything."""
        self.authorization = None
        registry = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                status, body = registry.answer(self.path, self.headers["Authorization"])
                self.send_response(status)
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *_):
                pass

        self._server = HTTPServer(("127.0.0.1", 0), Handler)
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}"
        self._thread = threading.Thread(target=self._server.serve_forever, args=(0.01,))
        self._thread.start()

    def answer(self, path, authorization):
        self.requests += 1
        if self.failure:
            return self.failure
        if authorization != self.authorization:
            return 401, json.dumps({"error_code": 401, "message": authorization}).encode()
        if document := self.documents.get(urlsplit(path).path):
            return 200, json.dumps(document).encode()
        return 404, b'{"error_code": 40403, "message": "Schema not found"}'

    def add(self, schema, kind="AVRO", subject=None, references=()):
        """Register a schema, and return the header of its records."""
        schema_id = len(self.documents) + 1
        document = {
            "schema": json.dumps(schema),
            "references": [{"name": name, "subject": name, "version": 1} for name in references],
            **({} if kind == "AVRO" else {"schemaType": kind}),
        }
        self.documents[f"/schemas/ids/{schema_id}"] = document
        if subject:
            version = {"id": schema_id, "subject": subject, "version": 1}
            self.documents[f"/subjects/{subject}/versions/1"] = document | version
        return b"\0" + schema_id.to_bytes(4, "big")

    def stop(self):
        self._server.shutdown()
        self._server.server_close()
        self._thread.join()

"""The review page's files and the JSON that it reads. The API is the page's own, and not public."""

import asyncio
import uuid
from importlib import resources

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from ofd_stream.curation import listing
from ofd_stream.curation.choosing import Choice, to_decision
from ofd_stream.curation.desk import Desk, NotReady, now_ms
from ofd_stream.curation.page import guard
from ofd_stream.errors import InputError, OfdError

LARGEST_REQUEST = 32 << 20
_HISTORY_SHOWN = 300
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


def mount(app: web.Application, desk: Desk, token: str | None) -> None:
    """Add the page to an aiohttp application, and guard all of that application."""

    @web.middleware
    async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
        if refused := guard.refusal(request.method, request.path, request.headers, token):
            return _json({"error": refused[1]}, refused[0])
        try:
            return await handler(request)
        except OfdError as error:
            return _json({"error": str(error)}, 400 if isinstance(error, InputError) else 503)

    async def secure(_: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(guard.HEADERS)

    views = _Views(desk)
    app.middlewares.append(guarded)
    app.on_response_prepare.append(secure)
    app.add_routes(
        [
            web.get("/", views.file),
            web.get("/page/{name}", views.file),
            web.get("/healthz", views.health),
            web.get("/readyz", views.readiness),
            web.get("/api/proposals", views.proposals),
            web.get("/api/proposals/{id}", views.proposal),
            web.get("/api/history", views.history),
            web.get("/api/overview", views.overview),
            web.get("/api/rediscovery", views.rediscovery),
            web.post("/api/decisions", views.decide),
            web.post("/api/rediscovery", views.rediscover),
        ]
    )


def _json(document: object, status: int = 200) -> web.Response:
    body = msgspec.json.encode(document)
    return web.Response(body=body, status=status, content_type="application/json")


class _Views:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        files = resources.files(__package__).joinpath("static").iterdir()
        self._files = {file.name: file.read_bytes() for file in files if file.is_file()}
        self._ledger: object = None
        self._epoch = ""

    async def file(self, request: web.Request) -> web.Response:
        name = request.match_info.get("name", "index.html")
        if name not in self._files or not (kind := _TYPES.get(name.rpartition(".")[2])):
            raise web.HTTPNotFound
        return web.Response(body=self._files[name], content_type=kind, charset="utf-8")

    async def health(self, _: web.Request) -> web.Response:
        return web.Response(text="alive\n")

    async def readiness(self, _: web.Request) -> web.Response:
        try:
            self._desk.ledger()
        except NotReady as error:
            return web.Response(text=f"{error}\n", status=503)
        return web.Response(text="ready\n")

    async def proposals(self, request: web.Request) -> web.Response:
        """Send the whole list, unless the page already has this version of it."""
        ledger = self._desk.ledger()
        if ledger is not self._ledger:  # each ledger counts its versions from 0
            self._ledger, self._epoch = ledger, uuid.uuid4().hex
        version = f"{self._epoch}.{ledger.version}"
        document: listing.Json = {"name": self._desk.name, "version": version}
        if request.query.get("have") != version:
            document["proposals"] = listing.list_proposals(ledger)
            document["rules"] = listing.list_rules(ledger)
        return _json(document)

    async def proposal(self, request: web.Request) -> web.Response:
        detail = listing.proposal_detail(self._desk.ledger(), request.match_info["id"])
        return _json(detail) if detail else _json({"error": "No proposal has this id."}, 404)

    async def history(self, request: web.Request) -> web.Response:
        rows = listing.list_history(self._desk.ledger(), request.query.get("search", ""))
        return _json({"history": rows[:_HISTORY_SHOWN], "total": len(rows)})

    async def overview(self, _: web.Request) -> web.Response:
        overview = await self._desk.overview()
        return _json(overview | {"repairs": listing.list_repairs(self._desk.ledger())})

    async def decide(self, request: web.Request) -> web.Response:
        """Take all of the choices or none."""
        try:
            choices = msgspec.json.decode(await request.read(), type=list[Choice])
        except (ValueError, RecursionError) as error:
            raise InputError(f"not a list of decisions: {error}") from None
        if any(choice.into for choice in choices):
            await asyncio.to_thread(self._desk.ontology, "")  # loading it can take a while
        ledger, now = self._desk.ledger(), now_ms()
        decisions = [to_decision(ledger, choice, self._desk.ontology, now) for choice in choices]
        return _json({"applied": await self._desk.submit(decisions)})

    async def rediscovery(self, _: web.Request) -> web.Response:
        return _json({"rediscovery": self._desk.rediscovery()})

    async def rediscover(self, _: web.Request) -> web.Response:
        self._desk.rediscover()
        return _json({}, 202)

"""The review page on a `--state` directory, with no Kafka and no Faust."""

import asyncio
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from aiohttp.web import Application, AppRunner, SockSite

from ofd_stream.curation.desk import stop_signal
from ofd_stream.curation.page import guard, views
from ofd_stream.curation.settings import CurationSettings
from ofd_stream.curation.state.desk import StateDesk


def serve_state(path: Path, settings: CurationSettings, ready: Callable[[str], None]) -> None:
    """Run until SIGINT or SIGTERM. `ready` is given the page's address. Raises OfdError."""
    desk = StateDesk(path)
    server, address = guard.listen(settings)

    async def run() -> None:
        app = Application(client_max_size=views.LARGEST_REQUEST)
        views.mount(app, desk, guard.token_of(settings))
        runner, stopped = AppRunner(app, access_log=None), stop_signal()
        await runner.setup()
        await SockSite(runner, server).start()
        ready(address)
        await stopped
        await runner.cleanup()

    with closing(server):
        desk.ledger()
        asyncio.run(run())

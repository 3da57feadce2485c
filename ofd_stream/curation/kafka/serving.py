"""Starting and stopping the Faust app."""

import asyncio
import fcntl
import logging
import shutil
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from aiokafka.errors import KafkaError

from ofd_stream.config import Config
from ofd_stream.curation.desk import stop_signal
from ofd_stream.curation.kafka.app import CurationApp
from ofd_stream.curation.kafka.credentials import credentials
from ofd_stream.curation.kafka.desk import KafkaDesk
from ofd_stream.curation.kafka.faust_parts import RepeatFilter
from ofd_stream.curation.kafka.topics import ensure_curation_topics
from ofd_stream.curation.page import guard, views
from ofd_stream.errors import InputError, OfdError

_STOP_SECONDS = 15


def serve_kafka(config: Config, ready: Callable[[str], None]) -> None:
    """Run until SIGINT or SIGTERM. `ready` is given the page's address. Raises OfdError."""
    credentials(config.kafka)  # so that what cannot be translated is refused before any work
    for handler in logging.getLogger().handlers:
        handler.addFilter(RepeatFilter())
    server, address = guard.listen(config.curation)
    with closing(server):
        changelog = ensure_curation_topics(config)
        with _claim(config.state_dir / f"{config.name}.curation") as directory:
            # After a crash the table may be ahead of its changelog, and would hide that loss.
            mark = directory / "clean-stop"
            if not mark.exists() or mark.read_text(errors="replace") != changelog:
                shutil.rmtree(directory / "faust", ignore_errors=True)
            mark.unlink(missing_ok=True)

            async def run() -> bool:
                app = CurationApp(config, directory / "faust", server)
                views.mount(app.faust.site, KafkaDesk(app), guard.token_of(config.curation))
                await _run(app, lambda: ready(address))
                return app.assigned.is_set() and not app.folding

            if asyncio.run(run()):
                mark.write_text(changelog)


async def _run(app: CurationApp, ready: Callable[[], None]) -> None:
    async def live() -> None:
        await app.faust.start()
        await app.faust.wait_until_stopped()

    async def announce() -> None:
        await app.assigned.wait()
        ready()

    stopped, living = stop_signal(), asyncio.create_task(live())
    announcing = asyncio.create_task(announce())
    await asyncio.wait([stopped, living, app.failure], return_when=asyncio.FIRST_COMPLETED)
    error = app.faust.crash_reason
    for ended in (living, app.failure):
        error = (ended.exception() if ended.done() else None) or error
    announcing.cancel()
    await app.schedule.stop()
    with suppress(TimeoutError):  # without a broker there is no orderly way out
        await asyncio.wait_for(app.faust.stop(), _STOP_SECONDS)
    if isinstance(error, KafkaError | ConnectionError):
        raise OfdError(f"curation stopped, and will go on from here when restarted: {error!r}")
    if error or not stopped.done():
        raise error or OfdError("curation stopped by itself; the log above says why")


@contextmanager
def _claim(directory: Path) -> Iterator[Path]:
    """Keep other processes out of the directory: they would delete the table under us."""
    directory.mkdir(parents=True, exist_ok=True)
    with (directory / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"another `ofd-stream curate` is using {directory}. One is enough for a pipeline; "
                "a standby needs a state_dir of its own."
            ) from None
        yield directory

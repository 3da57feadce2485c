"""Finding and checking ports on loopback."""

import errno
import random
import socket
from collections.abc import Collection

from ofd_stream.broker.local.properties import HOST
from ofd_stream.errors import InputError

# Below the range that the system gives to outgoing connections, one of which could otherwise take
# the port before the server binds it, or while the server restarts.
_CANDIDATES = range(20000, 32000)


def require_free(port: int) -> None:
    """Raise InputError if a server could not listen on `port`."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                raise InputError(
                    f"port {port} is in use. Stop what listens there, or choose another port."
                ) from error
            raise InputError(f"cannot listen on port {port}: {error.strerror}.") from error


def free_port(taken: Collection[int] = ()) -> int:
    # Not the global generator: processes that seed it alike would choose the same ports.
    for port in random.SystemRandom().sample(_CANDIDATES, 100):
        try:
            require_free(port)
        except InputError:
            continue
        if port not in taken:
            return port
    raise InputError(f"found no free port on {HOST}. Check that the loopback interface is up.")

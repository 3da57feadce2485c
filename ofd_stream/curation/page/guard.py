"""Who may use the page.

Without a token the page listens on loopback, where the danger is another site in the curator's
browser: it can post a form here, or point a name of its own at 127.0.0.1. With a token the API
wants it in a header, which no other site can make a browser send.
"""

import hmac
import ipaddress
import socket
from collections.abc import Mapping
from urllib.parse import urlsplit

from ofd_stream.curation.settings import CurationSettings
from ofd_stream.errors import InputError

SHORTEST_TOKEN = 16

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def token_of(settings: CurationSettings) -> str | None:
    """Return the token. Raises InputError if the address needs one, or it is too weak."""
    token = settings.token.get_secret_value().strip() if settings.token else ""
    if not token and not is_loopback(settings.host):
        raise InputError(
            f"the page would be open to anyone who can reach {settings.host!r}. Set "
            "curation.token or OFD_STREAM_TOKEN, or listen on 127.0.0.1."
        )
    if token and (len(token) < SHORTEST_TOKEN or not (token.isascii() and token.isprintable())):
        raise InputError(
            f"the page's token must have at least {SHORTEST_TOKEN} characters, all ASCII. "
            "`openssl rand -hex 16` makes one."
        )
    return token or None


def listen(settings: CurationSettings) -> tuple[socket.socket, str]:
    """Return the page's socket and address. Raises InputError."""
    token_of(settings)
    host, six = settings.host, ":" in settings.host
    try:
        family = socket.AF_INET6 if six else socket.AF_INET
        server = socket.create_server((host, settings.port), family=family)
    except OSError as error:
        raise InputError(
            f"cannot listen on {host} port {settings.port}: {error.strerror}. "
            "Choose another port with --port."
        ) from None
    return server, f"http://{f'[{host}]' if six else host}:{server.getsockname()[1]}/"


def refusal(
    method: str, path: str, headers: Mapping[str, str], token: str | None
) -> tuple[int, str] | None:
    """Return the status and reason if the request must be refused."""
    host = headers.get("Host", "")
    if token is None and not is_loopback(_hostname(host)):
        return 403, "Without a token the page answers only to localhost and loopback addresses."
    if not path.startswith("/api/"):
        return None
    if _is_cross_site(headers, host):
        return 403, "Requests from other sites are refused."
    if token is not None:
        given = headers.get("Authorization", "").encode(errors="replace")
        if not hmac.compare_digest(given, f"Bearer {token}".encode()):
            return 401, "This page needs its token."
    content_type = headers.get("Content-Type", "").partition(";")[0].strip().lower()
    if method not in ("GET", "HEAD") and content_type != "application/json":
        return 415, "Send application/json."
    return None


def _hostname(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _is_cross_site(headers: Mapping[str, str], host: str) -> bool:
    # The browser's own word comes first, as a proxy may have rewritten Host.
    if site := headers.get("Sec-Fetch-Site"):
        return site not in ("same-origin", "none")
    return headers.get("Origin") not in (None, f"http://{host}", f"https://{host}")

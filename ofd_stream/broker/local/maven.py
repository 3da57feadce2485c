"""What the user's Maven settings say about reaching Maven Central.

Reads the global and the user's settings.xml as Maven does, the user's taking precedence, for the
local repository, offline mode, the mirror of `central`, its credentials and the proxy.
"""

import fnmatch
import os
import re
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote, urlsplit
from xml.etree.ElementTree import Element

from defusedxml import ElementTree

from ofd_stream.errors import InputError


@dataclass(frozen=True)
class MavenSettings:
    local_repository: Path
    url: str
    offline: bool = False
    login: tuple[str, str] | None = field(default=None, repr=False)
    headers: dict[str, str] = field(default_factory=dict, repr=False)
    proxy: str | None = field(default=None, repr=False)


def read_maven_settings() -> MavenSettings:
    """Raises InputError if a settings file is not XML."""
    from jgo.constants import MAVEN_CENTRAL_URL

    roots = [_parse(path) for path in _settings_files() if path.is_file()]
    repository_id, url = _central(roots) or ("central", MAVEN_CENTRAL_URL)
    servers = _all(roots, "servers/server")
    server = next((s for s in servers if _text(s, "id") == repository_id), Element("server"))
    user = _text(server, "username")
    return MavenSettings(
        local_repository=Path(_first(roots, "localRepository") or Path.home() / ".m2/repository"),
        url=url.rstrip("/"),
        offline=_first(roots, "offline") == "true",
        login=(user, _text(server, "password")) if user else None,
        headers={
            _text(header, "name"): _text(header, "value")
            for header in server.findall("configuration/httpHeaders/property")
        },
        proxy=_proxy(roots, urlsplit(url).hostname or ""),
    )


def _settings_files() -> list[Path]:
    files = [Path.home() / ".m2/settings.xml"]
    if home := os.environ.get("MAVEN_HOME"):
        files.append(Path(home) / "conf/settings.xml")
    elif mvn := shutil.which("mvn"):
        files.append(Path(mvn).resolve().parent.parent / "conf/settings.xml")
    return files


def _parse(path: Path) -> Element:
    try:
        root = ElementTree.fromstring(path.read_bytes())
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{path}: not valid XML ({error}). Mend it or move it away.") from error
    for element in root.iter():  # The namespace differs between versions of the format.
        element.tag = element.tag.rpartition("}")[2]
    return root


def _text(element: Element, path: str) -> str:
    text = (element.findtext(path) or "").strip().replace("${user.home}", str(Path.home()))
    return re.sub(r"\$\{env\.(\w+)\}", lambda found: os.environ.get(found[1], found[0]), text)


def _first(roots: list[Element], path: str) -> str:
    return next((text for root in roots if (text := _text(root, path))), "")


def _all(roots: list[Element], path: str) -> list[Element]:
    return [element for root in roots for element in root.findall(path)]


def _central(roots: list[Element]) -> tuple[str, str] | None:
    """Return the id and URL of what stands in for Maven Central, if anything does."""
    mirrors = _all(roots, "mirrors/mirror")
    by_name = [mirror for mirror in mirrors if _text(mirror, "mirrorOf") == "central"]
    by_pattern = [mirror for mirror in mirrors if _covers_central(_text(mirror, "mirrorOf"))]
    active = {(name.text or "").strip() for name in _all(roots, "activeProfiles/activeProfile")}
    redefined = [
        repository
        for profile in _all(roots, "profiles/profile")
        if _text(profile, "id") in active or _text(profile, "activation/activeByDefault") == "true"
        for repository in profile.findall("repositories/repository")
        if _text(repository, "id") == "central"
    ]
    found = by_name + by_pattern + redefined
    return (_text(found[0], "id"), _text(found[0], "url")) if found else None


def _covers_central(mirror_of: str) -> bool:
    patterns = {pattern.strip() for pattern in mirror_of.split(",")}
    return "!central" not in patterns and bool(patterns & {"central", "*", "external:*"})


def _proxy(roots: list[Element], host: str) -> str | None:
    for proxy in _all(roots, "proxies/proxy"):
        exempt = re.split(r"\s*[|,]\s*", _text(proxy, "nonProxyHosts"))
        if _text(proxy, "active") == "false" or any(fnmatch.fnmatch(host, e) for e in exempt):
            continue
        user, password = (quote(_text(proxy, key), safe="") for key in ("username", "password"))
        login = f"{user}:{password}@" if user else ""
        return f"http://{login}{_text(proxy, 'host')}:{_text(proxy, 'port') or 8080}"
    return None

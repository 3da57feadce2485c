"""The package as users get it: installed outside the checkout, from a wheel or a git URL.

Only its dependencies are borrowed from this environment, so the tests need no network.
"""

import ast
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

from tests.demo.running import assert_nothing_is_left, assert_whole_story, environment

ROOT = Path(__file__).parents[1]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def files_of(package):
    files = (path for path in package.rglob("*") if path.is_file())
    return {path.relative_to(package) for path in files if "__pycache__" not in path.parts}


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a commit, so that changes not yet committed are tested too."""
    path = tmp_path_factory.mktemp("repository")
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, path)
    shutil.copytree(ROOT / "ofd_stream", path / "ofd_stream")
    env = {"PATH": os.environ["PATH"], "GIT_CONFIG_NOSYSTEM": "1"}
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.com"]
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Snapshot"]):
        run(*git, *arguments, cwd=path, env=env)
    return path


@pytest.mark.parametrize(
    ("origin", "on_kafka"), [pytest.param("wheel", True, marks=pytest.mark.kafka), ("git", False)]
)
def test_demo_and_clean_work_when_installed(repository, tmp_path, request, origin, on_kafka):
    if on_kafka:
        request.getfixturevalue("kafka_jars")
    source = f"git+{repository.as_uri()}"
    if origin == "wheel":
        run(*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, repository)
        (source,) = tmp_path.glob("*.whl")
    target = tmp_path / "venv"
    venv.create(target, symlinks=True)
    (packages,) = target.glob("lib/*/site-packages")
    # The .pth files in a directory added this way are not read, so the checkout stays out of sight.
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    run(target / "bin/python", *PIP[1:], "install", *OFFLINE, "--ignore-installed", source)
    assert files_of(packages / "ofd_stream") == files_of(repository / "ofd_stream")

    command = target / "bin/ofd-stream"
    outside = {"cwd": tmp_path, "env": environment(tmp_path, on_kafka)}
    where = run(target / "bin/python", "-c", "import ofd_stream as o; print(o.__file__)", **outside)
    assert Path(where.stdout.strip()).is_relative_to(target)

    (tmp_path / "in.csv").write_text("code,country\n" + "DE,Germany\n" * 30 + "DE,Germny\n")
    run(command, "clean", "in.csv", "-o", "out.csv", "--rule", "code -> country", **outside)
    assert (tmp_path / "out.csv").read_text() == "code,country\n" + "DE,Germany\n" * 31

    demo = run(command, "demo", **outside)
    assert_whole_story(demo.stdout, on_kafka)
    assert demo.stderr == ""
    assert_nothing_is_left(tmp_path)


def canonical(requirement):
    return re.sub(r"[-_.]+", "-", re.match(r"[\w.-]+", requirement)[0]).lower()


def declared(*extras):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    groups = [project["dependencies"], *(project["optional-dependencies"][e] for e in extras)]
    return {canonical(requirement) for group in groups for requirement in group}


def test_whatever_the_package_imports_is_a_declared_dependency():
    imported = set()
    for path in (ROOT / "ofd_stream").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    imported -= {*sys.stdlib_module_names, "ofd_stream", "_typeshed"}
    providers = packages_distributions()
    # These come with a declared one, whose interface they are part of.
    allowed = declared() | {"aiokafka", "mode-streaming", "pydantic-core", "llvmlite"}
    assert {
        name for name in imported if allowed.isdisjoint(map(canonical, providers[name]))
    } == set()


def test_every_dependency_is_pinned_for_ci():
    pins = re.findall(r"^(\S+)==", (ROOT / "constraints.txt").read_text(), re.MULTILINE)
    assert declared("dev") - set(pins) == set(), "run `make constraints`"

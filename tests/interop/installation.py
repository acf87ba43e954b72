"""Fetches the peers into the user's cache, once for each state of the files that pin them."""

import hashlib
import os
import shutil
import sys
from pathlib import Path

from support.basics import run

HERE = Path(__file__).parent
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "marktbote"
MAVEN_PLUGIN = "org.apache.maven.plugins:maven-dependency-plugin"
PHASE2_VERSION = "6.1.0"
PHASE4_VERSION = "4.4.1"
PYAS2LIB_VERSION = "1.4.4"


def _cached(name, sources, make):
    state = hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:12]
    folder = CACHE / f"{name}-{state}"
    if not (folder / "complete").exists():
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        make(folder)
        (folder / "complete").touch()
    return folder


def _maven(folder, *arguments):
    run("mvn", "--batch-mode", "--quiet", f"-DoutputDirectory={folder}", *arguments, cwd=folder)


def _fetch_dependencies(folder, pom):
    _maven(folder, "--file", pom, f"{MAVEN_PLUGIN}:3.6.1:copy-dependencies")


def _classpath(name, version, fetch):
    pom = HERE / name / "pom.xml"
    jars = _cached(f"{name}-{version}", [pom], lambda folder: fetch(folder, pom)) / "*"
    sources = sorted((HERE / name).glob("*.java"))
    classes = _cached(f"{name}-peer", [pom, *sources], lambda folder: run("javac", "-cp", jars, "-d", folder, *sources))
    return f"{classes}:{jars}"


def _fetch_phase2(folder, pom):
    # This version of the plugin takes a jar without reading its parent POM, which not every mirror has.
    _maven(folder, f"{MAVEN_PLUGIN}:2.8:copy", f"-Dartifact=com.helger.phase2:phase2-lib:{PHASE2_VERSION}")
    _fetch_dependencies(folder, pom)


def phase2_classpath():
    return _classpath("phase2", PHASE2_VERSION, _fetch_phase2)


def phase4_classpath():
    return _classpath("phase4", PHASE4_VERSION, _fetch_dependencies)


def _fetch_pyas2lib(folder):
    run(sys.executable, "-m", "venv", folder)
    run(folder / "bin/pip", "install", "--quiet", "--no-deps", "--requirement", HERE / "pyas2/requirements.txt")
    # oscrypto 1.3.0 does not start with an OpenSSL whose patch level has two digits.
    for source in folder.glob("lib/*/site-packages/oscrypto/_openssl/_libcrypto_c*.py"):
        source.write_text(source.read_text().replace(r"\\d\\.\\d\\.\\d[a-z]*", r"\\d\\.\\d\\.\\d+[a-z]*"))


def pyas2lib_python():
    return _cached(f"pyas2lib-{PYAS2LIB_VERSION}", [HERE / "pyas2/requirements.txt"], _fetch_pyas2lib) / "bin/python"

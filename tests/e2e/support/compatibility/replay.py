"""Calls and commands as data, and what comes of them."""

import hashlib
import io
import json
import re
import zipfile

from ..basics import run
from ..web import fetch


def describe(content):
    """An archive goes by its names, since its bytes depend on the library that wrote it."""
    if content.startswith(b"PK\x03\x04"):
        return {"members": dict.fromkeys(zipfile.ZipFile(io.BytesIO(content)).namelist(), True)}
    return {"sha256": hashlib.sha256(content).hexdigest()}


def call(gateway, method, target, headers=None, body=None):
    response = fetch(gateway.port["admin"], method, target, body, gateway.authorization() | (headers or {}))
    media_type = response.headers.get("Content-Type", "").partition(";")[0]
    content = {"body": response.json()} if media_type.endswith("json") else describe(response.body)
    return {"status": response.status, "type": media_type} | content


def replay_call(site, words):
    """A method and a target, and then any of: Header:value, @file for the body, and a body in JSON."""
    method, target, *rest = words
    headers = {}
    body = None
    for word in rest:
        if word.startswith("@"):
            body = (site.files / word[1:]).read_bytes()
        elif word.startswith("{"):
            body = word.encode()
        else:
            name, _, value = word.partition(":")
            headers[name] = value
    return call(site.gateway, method, target, headers, body)


def replay_command(site, words):
    """It runs among the files of the recording. What it writes there is part of the result."""
    before = set(site.files.rglob("*"))
    directory = [] if "--dir" in words else ["--dir", site.gateway.directory]
    result = run(site.gateway.program, *directory, *words, status=None, cwd=site.files)
    written = sorted(path for path in set(site.files.rglob("*")) - before if path.is_file())
    return {
        "status": result.returncode,
        "output": json.loads(result.stdout) if "--json" in words else describe(result.stdout),
        "files": {str(path.relative_to(site.files)): describe(path.read_bytes()) for path in written},
    }


REPLAYERS = {"calls": replay_call, "commands": replay_command}


def metrics_of(gateway):
    """The type and the names of the labels of each."""
    text = fetch(gateway.port["admin"], "GET", "/metrics", None, gateway.authorization()).body.decode()
    metrics = {}
    for name, kind in re.findall(r"(?m)^# TYPE (\w+) (\w+)", text):
        labels = re.findall(r'(\w+)="', "".join(re.findall(rf"(?m)^{name}(\{{.*\}})", text)))
        metrics[name] = {"type": kind, "labels": dict.fromkeys(sorted(labels), True)}
    return metrics

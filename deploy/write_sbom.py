"""Prints a CycloneDX list of the Debian packages that a program links: `write_sbom.py PROGRAM`."""

import hashlib
import json
import platform
import re
import subprocess
import sys
from pathlib import Path
from typing import Any
from urllib.parse import quote

PACKAGE_LIST = Path(__file__).with_name("packages.txt")


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True, env={"PATH": "/usr/bin"}).stdout


def owner_of(library: Path) -> str:
    # /lib is a link to /usr/lib, and Debian 12 knows some files only by the one name and some by the other.
    real = library.resolve()
    for name in (str(real), str(real).removeprefix("/usr")):
        found = subprocess.run(["dpkg-query", "--search", name], capture_output=True, text=True)
        if found.returncode == 0:
            return found.stdout.splitlines()[-1].partition(": ")[0]
    sys.exit(f"{library} belongs to no Debian package, so its version is unknown")


def needs_of(binary: Path) -> list[str]:
    return re.findall(r"NEEDED +(\S+)", output_of("objdump", "--private-headers", binary))


def header_only_packages() -> list[str]:
    """Their code is compiled into the program, so that the loader knows nothing of them."""
    libraries = re.findall(r"^build +(\S+) +header=", PACKAGE_LIST.read_text(), re.MULTILINE)
    return [name for name in libraries if not re.search(r"\.so$", output_of("dpkg", "-L", name), re.MULTILINE)]


def component_of(package: str) -> dict[str, Any]:
    fields = "${Package} ${Version} ${Architecture} ${source:Package}"
    name, version, architecture, source = output_of("dpkg-query", "--show", "--showformat", fields, package).split()
    system = platform.freedesktop_os_release()
    qualifiers = f"arch={architecture}&distro={system['ID']}-{system.get('VERSION_ID', 'unstable')}&upstream={source}"
    purl = f"pkg:deb/{system['ID']}/{quote(name)}@{quote(version, safe=':')}?{qualifiers}"
    return {"type": "library", "bom-ref": package, "name": name, "version": version, "purl": purl}


def dependencies_of(program: Path) -> dict[str, set[str]]:
    """By package, the packages that it links. The program itself goes by its name."""
    loaded = {Path(path).name: Path(path) for path in re.findall(r"(/\S+) \(0x", output_of("ldd", program))}
    owners = {name: owner_of(path) for name, path in loaded.items()}
    compiled_in = header_only_packages()
    graph: dict[str, set[str]] = {name: set() for name in [*owners.values(), *compiled_in]}
    graph[program.name] = {owners[name] for name in needs_of(program)} | set(compiled_in)
    for name, path in loaded.items():
        graph[owners[name]] |= {owners[needed] for needed in needs_of(path)} - {owners[name]}
    return graph


def bill_of(program: Path) -> dict[str, Any]:
    graph = dependencies_of(program)
    subject = {
        "type": "application",
        "bom-ref": program.name,
        "name": program.name,
        "version": output_of(program, "--version").split()[1],
        "licenses": [{"license": {"id": "Apache-2.0"}}],
        "hashes": [{"alg": "SHA-256", "content": hashlib.sha256(program.read_bytes()).hexdigest()}],
    }
    return {
        "bomFormat": "CycloneDX",
        "specVersion": "1.5",
        "version": 1,
        "metadata": {"component": subject},
        "components": [component_of(package) for package in sorted(graph) if package != program.name],
        "dependencies": [{"ref": package, "dependsOn": sorted(graph[package])} for package in sorted(graph)],
    }


if __name__ == "__main__":
    print(json.dumps(bill_of(Path(sys.argv[1]).resolve()), indent=2))

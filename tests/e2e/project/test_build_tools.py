"""What the build says on systems that it does not know, and what it says of skipped tests."""

import shutil
import sys

import pytest

from support.basics import ROOT, run

BASIC_PROGRAMS = ("awk", "cat", "cut", "dirname", "env", "grep", "realpath", "sed", "seq", "tr")


class System:
    """A PATH with nothing but the basic programs, and those that a test makes up."""

    def __init__(self, folder):
        self.folder = folder
        for name in BASIC_PROGRAMS:
            (folder / name).symlink_to(shutil.which(name))

    def add(self, name, script):
        (self.folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (self.folder / name).chmod(0o755)

    def add_apt(self, not_on_offer="", user=0):
        """With no package installed."""
        self.add("id", f"echo {user}")
        self.add("dpkg-query", "exit 1")
        self.add("apt-cache", f'case " {not_on_offer} " in *" $2 "*) ;; *) echo "  Candidate: 1.0" ;; esac')
        self.add("apt-get", f'echo "$@" >>{self.folder}/asked')

    def asked_of_apt(self):
        return (self.folder / "asked").read_text().split()

    def run(self, script, *arguments, status=0):
        result = run(ROOT / "deploy" / script, *arguments, env={"PATH": str(self.folder)}, status=status)
        return (result.stdout + result.stderr).decode()


@pytest.fixture
def system(tmp_path):
    return System(tmp_path)


def test_the_oldest_clang_from_16_on_is_taken(system):
    system.add("clang++", "echo 14.0.6")
    assert system.run("find-clang.sh", status=1) == ""
    system.add("clang++", "echo 21.1.0")
    assert system.run("find-clang.sh") == "clang++\n"
    system.add("clang++-20", "echo 20.1.8")
    system.add("clang++-18", "echo 18.1.8")
    assert (system.run("find-clang.sh"), system.run("find-clang.sh", "--version")) == ("clang++-18\n", "18\n")


def test_of_two_names_the_one_on_offer_is_installed(system):
    system.add_apt(not_on_offer="clang-16")
    # This apt installs nothing, so there is still no compiler afterwards.
    assert "no clang from version 16 on" in system.run("install-packages.sh", "build", status=1)
    assert [name for name in system.asked_of_apt() if name.startswith("clang")] == ["clang-19"]


def test_a_clang_that_is_too_old_does_not_count(system):
    system.add_apt()
    system.add("dpkg-query", "echo installed")
    system.add("clang++", "echo 14.0.6")
    system.run("install-packages.sh", "build", status=1)
    assert system.asked_of_apt()[-2:] == ["install", "clang-16"]


def test_what_apt_does_not_offer_is_named_and_nothing_is_installed(system):
    system.add_apt(not_on_offer="libpqxx-dev clang-16 clang-19 clang")
    said = system.run("install-packages.sh", "run", "build", status=1)
    assert "do not offer:\n  clang-16 or clang-19 or clang\n  libpqxx-dev\nNothing was installed." in said
    assert "install" not in system.asked_of_apt()


def test_a_user_without_sudo_is_given_the_command_for_root(system):
    system.add_apt(user=1000)
    said = system.run("install-packages.sh", "run", "build", status=1)
    assert f"Run this as root, then try again: {ROOT}/deploy/install-packages.sh run build" in said


def test_without_apt_the_missing_programs_are_named(system):
    system.add("cmake", "")
    said = system.run("install-packages.sh", "build")
    assert "clang 16 or later\n" in said
    assert "the program ninja (on Debian in ninja-build)" in said
    assert ("cmake" in said, "header" in said) == (False, False)


def report_skips(policy, report, status):
    return run(sys.executable, ROOT / "tools/report_skips.py", policy, report, status=status).stdout.decode()


@pytest.mark.parametrize(("policy", "status"), [("allowed", 0), ("forbidden", 1)])
def test_skipped_tests_are_counted_by_their_reason(tmp_path, policy, status):
    (tmp_path / "test_some.py").write_text(
        "import pytest\n"
        "def test_run(): pass\n"
        "@pytest.mark.parametrize('number', [1, 2])\n"
        "def test_left_out(number): pytest.skip('no samples')\n"
    )
    report = tmp_path / "report.xml"
    pytest_command = [sys.executable, "-m", "pytest", f"--junitxml={report}"]
    run(*pytest_command, cwd=tmp_path)
    assert report_skips(policy, report, status).startswith("Tests that were skipped: 2\n    2  no samples\n")
    run(*pytest_command, "-k", "test_run", cwd=tmp_path)
    assert report_skips(policy, report, 0) == "No test was skipped.\n"

"""The offline container commands."""

import itertools

from .basics import marktbote, marktbote_json


class Containers:
    def __init__(self, folder, pki, ours, theirs):
        self.folder = folder
        self.pki = pki
        self.ours = ours
        self.theirs = theirs
        self.numbers = itertools.count()

    def new_path(self, content=None):
        path = self.folder / f"file{next(self.numbers)}.txt"
        if content is not None:
            path.write_bytes(content)
        return path

    def seal(self, payload, *options, recipient=None):
        """From us to them."""
        output = self.new_path()
        keys = ["--key", self.ours.both, "--to", (recipient or self.theirs).certificate]
        marktbote("container", "seal", self.new_path(payload), *keys, "-o", output, *options)
        return output.read_bytes()

    def _keys(self, ours, theirs):
        ours, theirs = ours or self.ours, theirs or self.theirs
        return ["--key", ours.both, "--signer", theirs.certificate, "--anchor", self.pki.root.certificate]

    def open(self, container, *options, ours=None, theirs=None):
        """From them to us. Returns the payload."""
        output = self.new_path()
        marktbote("container", "open", self.new_path(container), *self._keys(ours, theirs), "-o", output, *options)
        return output.read_bytes()

    def refusal(self, container, *options, ours=None, theirs=None):
        """The problem, having made sure that nothing was written."""
        output = self.new_path()
        arguments = [self.new_path(container), *self._keys(ours, theirs), "-o", output, *options]
        problem = marktbote_json("container", "open", *arguments, status=1)
        assert not output.exists()
        return problem

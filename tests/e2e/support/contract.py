"""Holds every answer of the admin API, in every test, against the OpenAPI document."""

import copy
import json
import re

from jsonschema import Draft202012Validator


def _closed(schema):
    """Published, a schema leaves room for later fields. Here, one that it does not name is a fault."""
    if isinstance(schema, list):
        return [_closed(each) for each in schema]
    if not isinstance(schema, dict):
        return schema
    closed = {key: _closed(value) for key, value in schema.items()}
    return closed | {"additionalProperties": False} if "properties" in schema else closed


class Contract:
    def __init__(self, document):
        self.document = _closed(copy.deepcopy(document))
        # Paths without a placeholder win, as /v1/crls/refresh does over /v1/crls/{id}.
        paths = sorted(document["paths"], key=lambda path: path.count("{"))
        self.patterns = [(re.compile(re.sub(r"\{\w+\}", "[^/]*", path)), path) for path in paths]

    def operations(self):
        return {
            (method.upper(), path): entry
            for path, methods in self.document["paths"].items()
            for method, entry in methods.items()
        }

    def validate(self, value, schema):
        Draft202012Validator(schema | {"components": self.document["components"]}).validate(value)

    def check(self, method, target, body, response):
        paths = self.document["paths"]
        path = next(
            (path for pattern, path in self.patterns if pattern.fullmatch(target) and method.lower() in paths[path]),
            None,
        )
        if path is None:
            assert response.status >= 400 or method == "HEAD", f"{method} {target} is not documented"
            return
        operation = paths[path][method.lower()]
        described = operation["responses"]["default" if response.status >= 400 else str(response.status)]
        if response.body:
            schema = described["content"][response.headers["Content-Type"].partition(";")[0]].get("schema")
            if schema:
                answer = response.json()
                self.validate(
                    {key: value[:5] if isinstance(value, list) else value for key, value in answer.items()}, schema
                )
        if response.status < 300 and isinstance(body, dict) and None not in body.values():
            self.validate(
                json.loads(json.dumps(body)), operation["requestBody"]["content"]["application/json"]["schema"]
            )

"""What an OpenAPI document promises to a client, and what it demands of one."""


class Terms:
    """Each promise and each demand is a place and a statement about it."""

    def __init__(self, document):
        self.schemas = document["components"]["schemas"]
        self.promises = set()
        self.demands = set()
        for path, methods in document["paths"].items():
            for method, operation in methods.items():
                self.add_operation(f"{method.upper()} {path}", operation)

    def add_operation(self, place, operation):
        self.promises |= {(place, "exists"), (place, f"is called {operation['operationId']}")}
        roles = operation.get("x-roles", ["callers without a token"])
        self.promises |= {(place, f"is open to {role}") for role in roles}
        for parameter in operation.get("parameters", []):
            name = f"{parameter['in']} {parameter['name']}"
            self.add_schema(f"{place} {name}", parameter["schema"], is_request=True)
            if parameter.get("required"):
                self.demands.add((place, f"requires the {name}"))
        body = operation.get("requestBody", {})
        if body.get("required"):
            self.demands.add((place, "requires a body"))
        self.add_content(f"{place} body", body, is_request=True)
        for status, response in operation["responses"].items():
            self.promises.add((f"{place} {status}", "exists"))
            self.add_content(f"{place} {status}", response, is_request=False)

    def add_content(self, place, holder, is_request):
        for media_type, content in holder.get("content", {}).items():
            self.add_schema(f"{place} {media_type} ", content.get("schema", {}), is_request)

    def add_schema(self, place, schema, is_request, within=()):
        self.promises.add((place, "exists"))
        if (reference := schema.get("$ref")) and reference not in within:
            self.add_schema(place, self.schemas[reference.rpartition("/")[2]], is_request, (*within, reference))
        for alternative in schema.get("anyOf", []):
            self.add_schema(place, alternative, is_request, within)
        for name, field in schema.get("properties", {}).items():
            self.add_schema(f"{place}.{name}", field, is_request, within)
        if "items" in schema:
            self.add_schema(f"{place}[]", schema["items"], is_request, within)
        self.promises |= {(place, f"may be {value}") for value in schema.get("enum", [])}
        self.promises |= {(place, f"has the {key} {schema[key]}") for key in ("format", "default") if key in schema}
        types = schema.get("type", [])
        types = {(place, f"may be of the type {each}") for each in ([types] if isinstance(types, str) else types)}
        required = {(place, f"always has {name}") for name in schema.get("required", [])}
        if is_request:
            self.promises |= types
            self.demands |= required
            bounds = ("minimum", "maximum", "pattern", "maxLength")
            self.demands |= {(place, f"has the {key} {schema[key]}") for key in bounds if key in schema}
        else:
            # A client must be ready for each type, so a further one is a demand.
            self.demands |= types
            self.promises |= required


def breaches(recorded_document, present_document):
    recorded = Terms(recorded_document)
    present = Terms(present_document)
    gone = [f"{place}: no longer {statement}" for place, statement in recorded.promises - present.promises]
    added = [
        f"{place}: now {statement}"
        for place, statement in present.demands - recorded.demands
        if (place, "exists") in recorded.promises
    ]
    return sorted(gone + added)

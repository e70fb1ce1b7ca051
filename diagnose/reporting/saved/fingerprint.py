"""Digests that tell whether saved results still belong to their inputs."""

import hashlib
import os
from dataclasses import fields, is_dataclass

from diagnose.model.device import Device


def text_digest(*values: object) -> str:
    return hashlib.sha256(ascii(values).encode()).hexdigest()


def file_digest(path: str | None) -> str | None:
    """A pipe cannot be read twice, so its digest matches no other."""
    if path is None or not os.path.exists(path):
        return None
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return os.urandom(32).hex()
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def device_digest(device: Device) -> str:
    """Of the flattened device, so that imports, libraries and parameters all count."""
    digest = hashlib.sha256(ascii((device.name, tuple(device.ports))).encode())
    known: dict[int, str] = {}
    for part in (*device.components, *device.constraints):
        behaviour = known.get(id(part.behaviour)) or _digest(part.behaviour, known)
        digest.update(ascii((part.name, behaviour, part.pins)).encode())
    return digest.hexdigest()


def _digest(root: object, known: dict[int, str]) -> str:
    """Unlike `repr`, this neither recurses nor spells out a shared expression at each use."""
    stack = [root]
    while stack:
        node = stack[-1]
        if is_dataclass(node):
            parts = [getattr(node, field.name) for field in fields(node)]
        else:
            parts = list(node) if isinstance(node, tuple) else []
        if missing := [part for part in parts if id(part) not in known]:
            stack += missing
            continue
        content = [known[id(part)] for part in parts] or node
        known[id(stack.pop())] = text_digest(type(node).__name__, content)
    return known[id(root)]

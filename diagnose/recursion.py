"""Recursion of any depth: a generator yields each call that it makes, and is sent the result."""

from collections.abc import Generator
from typing import Any, TypeVar

Result = TypeVar("Result")


def run(call: Generator[Any, Result, Result]) -> Result:
    calls = [call]
    result: Any = None
    while True:
        try:
            calls.append(calls[-1].send(result))
            result = None
        except StopIteration as end:
            calls.pop()
            value: Result = end.value
            if not calls:
                return value
            result = value

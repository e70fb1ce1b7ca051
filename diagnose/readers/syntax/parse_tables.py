"""The LALR tables that Lark makes from a grammar, kept as JSON beside it.

`parsing` says why Lark's own cache is not used. After editing a grammar, run this module.
"""

import json
import re
import zlib
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from diagnose.resources import shipped

if TYPE_CHECKING:
    import lark

END = "$END"


class Rule(NamedTuple):
    symbol: str
    kind: str
    """The kind of the node that it makes. With a leading `_` its children join its parent's."""
    length: int
    kept: list[int]
    """Which of its symbols appear in the tree."""
    collapses: bool
    """A `?rule`: a lone child takes its place."""


class Tables(NamedTuple):
    checksum: int
    """Of the grammar that they were made from."""
    pattern: str
    """Matches any token, in a group named after its terminal."""
    ignored: list[str]
    spellings: dict[str, str]
    """The text of each terminal that has only one."""
    keywords: dict[str, str]
    """The terminal of each fixed text that `pattern` takes for another, such as a name."""
    rules: list[Rule]
    states: list[dict[str, int]]
    """For each symbol, the next state or `~rule`. State 0 starts, and state 1 accepts."""


@cache
def load_tables(grammar: str) -> Tables:
    """The tables of `grammars/<grammar>.lark`; built afresh if the stored ones are stale."""
    return stored_tables(grammar) or build_tables(grammar)


def stored_tables(grammar: str) -> Tables | None:
    """The tables on file, if they were made from the grammar as it now stands."""
    path = shipped("grammars") / f"{grammar}.json"
    if not path.is_file():
        return None
    tables = Tables(**json.loads(path.read_bytes()))
    if tables.checksum != zlib.crc32(_grammar_text(grammar).encode()):
        return None
    return tables._replace(rules=[Rule(*rule) for rule in tables.rules])


def build_tables(grammar: str) -> Tables:
    from lark import Lark

    text = _grammar_text(grammar)
    parser = Lark(text, parser="lalr", maybe_placeholders=False)
    # The order in which Lark's own lexer tries them.
    terminals = sorted(
        parser.terminals,
        key=lambda t: (-t.priority, -t.pattern.max_width, -len(t.pattern.value), t.name),
    )
    spellings = {t.name: t.pattern.value for t in terminals if t.pattern.type == "str"}
    patterns = {t.name: t.pattern.to_regexp() for t in terminals}
    general = [patterns[name] for name in patterns if name not in spellings]
    keywords = {
        word: name
        for name, word in spellings.items()
        if any(re.fullmatch(pattern, word) for pattern in general)
    }
    groups = [f"(?P<{name}>{p})" for name, p in patterns.items() if name not in keywords.values()]
    return Tables(
        checksum=zlib.crc32(text.encode()),
        pattern="|".join([*groups, "(?P<_STRAY>(?s:.))"]),
        ignored=sorted(parser.ignore_tokens),
        spellings=spellings,
        keywords=keywords,
        rules=[_rule(rule) for rule in parser.rules],
        states=_states(parser),
    )


def _grammar_text(grammar: str) -> str:
    return (shipped("grammars") / f"{grammar}.lark").read_text(encoding="utf-8")


def _rule(rule: Any) -> Rule:
    options = rule.options
    kept = [
        position
        for position, symbol in enumerate(rule.expansion)
        if options.keep_all_tokens or not (symbol.is_term and symbol.filter_out)
    ]
    kind = rule.alias or options.template_source or rule.origin.name
    collapses = options.expand1 and not rule.alias
    return Rule(str(rule.origin.name), str(kind), len(rule.expansion), kept, collapses)


def _states(parser: "lark.Lark") -> list[dict[str, int]]:
    """Lark's states, numbered in order of discovery: its own numbers differ from run to run."""
    table: Any = parser.parse_interactive("").parser_state.parse_conf.parse_table
    rules = {rule: number for number, rule in enumerate(parser.rules)}
    order = [table.start_states["start"], table.end_states["start"]]
    states = []
    for state in order:
        actions = {}
        for symbol, (action, target) in sorted(table.states[state].items()):
            shifts = action.name == "Shift"
            if shifts and target not in order:
                order.append(target)
            actions[str(symbol)] = order.index(target) if shifts else ~rules[target]
        states.append(actions)
    return states


if __name__ == "__main__":
    for source in shipped("grammars").glob("*.lark"):
        stored = json.dumps(build_tables(source.stem)._asdict(), separators=(",", ":"))
        source.with_suffix(".json").write_text(stored + "\n", encoding="utf-8")

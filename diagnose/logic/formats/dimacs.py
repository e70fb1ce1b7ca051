"""DIMACS CNF, with the model counting competition's `c p show`."""

from collections.abc import Iterator, Mapping, Sequence

from diagnose.logic.formats.scanner import Scanner, line_of, name_lines

_HEADER = "'p cnf ATOMS CLAUSES'"


def read(scanner: Scanner, asked: int | None) -> tuple[list[tuple[int, ...]], int]:
    """The clauses, and the number of atoms."""
    lines = iter(scanner)
    atoms, stated = _header(scanner, next(lines, None), asked)
    header_line = scanner.line
    clauses: list[tuple[int, ...]] = []
    clause: list[int] = []
    for words in lines:
        if words[0] == "%":  # How SATLIB ends its files.
            break
        if words[0] == "p":
            raise scanner.error("there is a second header", word=0)
        literals = scanner.integers(words)
        scanner.check_literals(literals, atoms)
        for literal in literals:
            if literal:
                clause.append(literal)
            else:
                clauses.append(tuple(clause))
                clause.clear()
    if clause:
        clauses.append(tuple(clause))
    mismatch = f"the header states {stated:,} clauses, but there are {len(clauses):,}"
    if len(clauses) < stated:
        raise scanner.error(mismatch, "if the file is whole, correct its header")
    if len(clauses) > stated:
        scanner.warn(mismatch, "all of them are read", header_line)
    if clause:
        scanner.warn("the last clause does not end in 0", "is the file whole?", scanner.line)
    scanner.check_comments(atoms)
    scanner.budget.check(16 * len(clauses))
    return clauses, atoms


def _header(scanner: Scanner, words: list[str] | None, asked: int | None) -> tuple[int, int]:
    if words is None:
        raise scanner.error(f"there is no header {_HEADER}")
    if len(words) > 1 and words[0] == "p" and words[1].lower() != "cnf":
        raise scanner.error("only plain CNF can be read", f"the header is {_HEADER}", word=1)
    if words[0] != "p" or len(words) != 4 or min(sizes := scanner.integers(words, 2)) < 0:
        raise scanner.error(f"expected the header {_HEADER}", word=0)
    return scanner.atom_count(sizes[0], 2, asked), sizes[1]


def lines(
    clauses: Sequence[Sequence[int]],
    atoms: int,
    shown: Sequence[int] | None,
    names: Mapping[int, str],
) -> Iterator[str]:
    yield from name_lines(names)
    yield line_of("p cnf", atoms, len(clauses))
    if shown is not None:
        yield line_of("c p show", *shown, 0)
    for clause in clauses:
        yield line_of(*clause, 0)

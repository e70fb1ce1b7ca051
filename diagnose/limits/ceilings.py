"""Fixed bounds on input, far above real use. Readers refuse past them before spending memory."""

FILE_BYTES = 1 << 30
"""One input file, after unpacking."""

NESTING = 200
"""Brackets, expressions, loops, imports and hierarchy, each inside its own kind."""

COMPONENTS = 2_000_000
"""Components, instances and constraints of a device, after expansion."""

PORTS = 4_000_000
"""Ports of a device after expansion, and of a case over all of its tests."""

ATOMS = 20_000_000
"""Atoms of a theory."""

EXPANSION = 20_000_000
"""Steps to unroll a `.dev` file's loops and buses, about a token each; also its connections."""

VARIANTS = 20_000
"""Definitions of a `.dev` file, counted once for each set of parameter values."""

INTEGER_BITS = 256
"""A number in a `.dev` file, and each result of arithmetic on them."""

VECTOR_BITS = 1 << 16
"""One vector or expression in Verilog. Its standard lets a tool stop here."""

ALIASED_VALUES = 2_000_000
"""Values that the aliases of a YAML file repeat, beyond one for each of its characters."""

UNPACKING = 200
"""How many times its own size a workbook may unpack to, beyond the first 16 MB."""

CELLS = 50_000_000
"""Cells of a sheet, with the empty ones before the last of each row."""

TYPE_VALUES = 1 << 16
"""Values of one whole-number type in a `.dev` file. A wider number is written as a Boolean bus."""

"""One target under libFuzzer: `python -m fuzz.worker TARGET [FILE | FOLDER | -OPTION ...]`."""

import sys

import atheris

from fuzz import sanitizers

# An input that rightly expands to just below a ceiling would pass for a hang.
_LOWERED = {
    "COMPONENTS": 5_000,
    "PORTS": 10_000,
    "EXPANSION": 100_000,
    "VARIANTS": 200,
    "VECTOR_BITS": 2_000,
    "ALIASED_VALUES": 10_000,
    "CELLS": 100_000,
}


def main() -> None:
    sanitizers.use_if_asked()
    # The readers are imported as they are needed, so this lasts for the whole run.
    with atheris.instrument_imports(include=["diagnose"], enable_loader_override=False):
        from diagnose.errors import DiagnoseError
        from diagnose.limits import ceilings
        from fuzz.targets import all_targets

        vars(ceilings).update(_LOWERED)
        target = all_targets()[sys.argv.pop(1)]

        def run(data: bytes) -> None:
            try:
                target.run(data)
            except DiagnoseError as error:
                assert str(error)

        # libFuzzer sizes its counters once, so what the seeds import must be there by then.
        for seed in target.seeds():
            run(seed)
        atheris.Setup(sys.argv, run)
        atheris.Fuzz()


if __name__ == "__main__":
    main()

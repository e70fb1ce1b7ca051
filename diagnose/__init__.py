"""Exact model-based diagnosis by knowledge compilation.

The names here and in `diagnose.logic` are the public API. Every other module is internal.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from diagnose.api import (
        BadCase,
        Case,
        Device,
        DiagnoseError,
        Diagnosis,
        Doubt,
        Doubts,
        Explanation,
        Group,
        InputError,
        LimitError,
        Limits,
        Prediction,
        Probe,
        Probing,
        Share,
        doubt,
        explain,
        load,
        load_theory,
        make_case,
        predict,
        predict_many,
        probe,
        read_cases,
        simulate,
    )
else:
    # On demand, so that a command imports only what it runs.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'diagnose' has no attribute {name!r}")
        from diagnose import api

        globals()[name] = value = getattr(api, name)
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "BadCase",
    "Case",
    "Device",
    "DiagnoseError",
    "Diagnosis",
    "Doubt",
    "Doubts",
    "Explanation",
    "Group",
    "InputError",
    "LimitError",
    "Limits",
    "Prediction",
    "Probe",
    "Probing",
    "Share",
    "doubt",
    "explain",
    "load",
    "load_theory",
    "make_case",
    "predict",
    "predict_many",
    "probe",
    "read_cases",
    "simulate",
]

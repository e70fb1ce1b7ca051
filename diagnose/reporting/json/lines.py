"""Predictions as JSON, one object a line, and back."""

import json
from collections.abc import Mapping
from dataclasses import replace
from json.encoder import encode_basestring_ascii as _quoted
from typing import Any, NamedTuple, get_args

from diagnose.engine.prediction import Likelier, Prediction, Share, Shares, Status
from diagnose.reporting.tables.numbers import decimal, from_decimal, significant

FORMAT = 1

_PLAIN = bytes(set(range(32, 127)) - set(b'"\\'))
"""What JSON does not escape."""


def to_fields(prediction: Prediction) -> dict[str, Any]:
    """The JSON object of a prediction."""
    certain, likelier = prediction.certain, prediction.likelier
    fields: dict[str, Any] = {
        "format": FORMAT,
        "device": prediction.device,
        "case": prediction.case,
        "status": prediction.status,
        "cardinality": prediction.cardinality,
        "diagnoses": None if prediction.diagnoses is None else decimal(prediction.diagnoses),
        "models": None if prediction.models is None else decimal(prediction.models),
        "suspects": shares_fields(prediction.suspects),
        "certain": certain if isinstance(certain, dict) else dict(certain.items()),
        "uncertain": shares_fields(prediction.uncertain),
        "likelier": likelier and {"faults": dict(likelier.faults), "times": _ratio(likelier.times)},
        "estimated": prediction.estimated,
    }
    if prediction.conflict is not None:
        fields["conflict"] = list(prediction.conflict)
    if prediction.message is not None:
        fields["message"] = prediction.message
    fields["seconds"] = round(prediction.seconds, 6)
    return fields


def _ratio(times: float) -> float:
    """JSON has no infinity."""
    return significant(min(times, 1e308))


def shares_fields(shares: Shares | None) -> dict[str, Any] | None:
    if shares is None:
        return None
    return {
        name: {
            value: {"models": decimal(models), "probability": significant(probability)}
            for value, (models, probability) in values.items()
        }
        for name, values in shares.items()
    }


def to_line(prediction: Prediction, **more: object) -> str:
    """What `json.dumps` makes of `to_fields` and `more`. That took as long as solving, so the
    three large mappings are written here."""
    fields = to_fields(replace(prediction, suspects=None, certain={}, uncertain=None)) | more
    texts = {key: json.dumps(value) for key, value in fields.items()}
    texts["certain"] = _certain_text(prediction.certain)
    for key, shares in ("suspects", prediction.suspects), ("uncertain", prediction.uncertain):
        if shares is not None:
            texts[key] = _shares_text(shares)
    return "{" + ", ".join(f'"{key}": {text}' for key, text in texts.items()) + "}\n"


def _certain_text(certain: Mapping[str, str]) -> str:
    inner = '", "'.join(map('": "'.join, certain.items()))
    if inner.isascii() and len(inner.encode().translate(None, _PLAIN)) == 4 * len(certain) - 2:
        return f'{{"{inner}"}}'
    return json.dumps(dict(certain))


def _shares_text(shares: Shares) -> str:
    """Many components and ports have the same shares."""
    known: dict[tuple[tuple[str, Share], ...], str] = {}
    entries = []
    for name, values in shares.items():
        if (text := known.get(key := tuple(values.items()))) is None:
            text = known[key] = ", ".join(
                f'{_quoted(value)}: {{"models": "{decimal(models)}", '
                f'"probability": {significant(probability)!r}}}'
                for value, (models, probability) in key
            )
        entries.append(f"{_quoted(name)}: {{{text}}}")
    return "{" + ", ".join(entries) + "}"


class Line(NamedTuple):
    prediction: Prediction
    alike: tuple[tuple[tuple[str, str], ...], ...]
    fields: Mapping[str, Any]


def read_line(line: str | bytes) -> Line:
    """The inverse of `to_line`. Raises `ValueError` for anything that it could not have written."""
    try:
        fields = json.loads(line)
        if fields["format"] != FORMAT or fields["status"] not in get_args(Status):
            raise ValueError("its format or status is unknown")
        sets = fields.get("alike", ())
        alike = tuple(tuple((str(name), str(mode)) for name, mode in each) for each in sets)
        return Line(_from_fields(fields), alike, fields)
    except KeyError as error:
        raise ValueError(f"it has no field {error}") from error
    except (TypeError, AttributeError, RecursionError, OverflowError) as error:
        raise ValueError("a field has the wrong form") from error


def _from_fields(fields: dict[str, Any]) -> Prediction:
    conflict, message = fields.get("conflict"), fields.get("message")
    likelier = fields.get("likelier") or None
    modes = likelier["faults"].values() if likelier else ()
    texts = fields["device"], fields["case"], message or "", *(conflict or ()), *modes
    if {*map(type, texts), *map(type, fields["certain"].values())} != {str}:
        raise TypeError
    if not isinstance(fields["cardinality"], int | None):
        raise TypeError
    return Prediction(
        device=fields["device"],
        case=fields["case"],
        status=fields["status"],
        cardinality=fields["cardinality"],
        diagnoses=None if fields["diagnoses"] is None else from_decimal(fields["diagnoses"]),
        models=None if fields["models"] is None else from_decimal(fields["models"]),
        suspects=_shares(fields["suspects"]),
        certain=fields["certain"],
        uncertain=_shares(fields["uncertain"]),
        conflict=None if conflict is None else tuple(conflict),
        message=message,
        seconds=float(fields["seconds"]),
        likelier=likelier and Likelier(dict(likelier["faults"]), float(likelier["times"])),
        estimated=bool(fields.get("estimated")),
    )


def _shares(fields: dict[str, Any] | None) -> Shares | None:
    if fields is None:
        return None
    return {
        name: {
            value: Share(from_decimal(share["models"]), float(share["probability"]))
            for value, share in values.items()
        }
        for name, values in fields.items()
    }

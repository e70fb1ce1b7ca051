import json

import pytest

from diagnose.engine.prediction import Prediction, Share
from diagnose.reporting.json.lines import read_line, to_fields, to_line


@pytest.mark.parametrize("name", ["a", "", 'a"b', "a\\b", "a\nb", "\x7f", "é", '": "', "\ud800"])
def test_a_line_is_what_the_json_module_would_write(name):
    shares = {name: {name: Share(10**5000, 0.25), "x": Share(3, 1e-20)}, "b": {"x": Share(1, 1.0)}}
    for certain in {}, {name: "1"}, {"p": name, "q": "0"}:
        prediction = Prediction(name, name, "solved", 1, 2, 3, shares, certain, {}, seconds=0.5)
        assert to_line(prediction) == json.dumps(to_fields(prediction)) + "\n"
        assert read_line(to_line(prediction)).prediction == prediction

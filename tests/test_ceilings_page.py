from diagnose.limits import ceilings
from tests.support.commands import ROOT


def test_the_page_states_each_ceiling():
    page = (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")
    rows = page.partition("## Ceilings")[2].partition("##")[0].splitlines()
    stated = [row.split("|")[2].strip() for row in rows if row.startswith("|")][2:]
    values = [value for name, value in vars(ceilings).items() if name.isupper()]
    assert stated == ["1 GiB" if value == 1 << 30 else f"{value:,}" for value in values]

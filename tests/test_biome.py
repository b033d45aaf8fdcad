"""Biome's configuration: no new script slips in under an old name, and it knows our helpers."""

import json
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
TEXT = (ROOT / "biome.jsonc").read_text(encoding="utf-8")
CONFIGURATION = json.loads(re.sub(r"^ *//.*", "", TEXT, flags=re.MULTILINE))
SCRIPTS = [path for top in ("afbfcore", "app") for path in (ROOT / top).rglob("*.js")]
SHARED_BY_TWO = {"viewer.js"}


def test_each_exempt_name_belongs_to_one_old_script():
    patterns = CONFIGURATION["files"]["includes"]
    for name in (pattern.removeprefix("!**/") for pattern in patterns if pattern[0] == "!"):
        count = sum(script.name == name for script in SCRIPTS)
        assert count, f"{name} is gone: take it off the list in biome.jsonc"
        assert count <= (2 if name in SHARED_BY_TWO else 1), f"A new {name} needs another name"


def test_the_globals_hold_the_helpers_of_dom_js_and_all_exist():
    def declared(prefix, scripts):
        text = "\n".join(script.read_text(encoding="utf-8") for script in scripts)
        pattern = rf"^{prefix}(?:async )?(?:function|const|class) (\w+)"
        return set(re.findall(pattern, text, re.MULTILINE))

    helpers = declared("", [script for script in SCRIPTS if script.name == "dom.js"])
    known = set(CONFIGURATION["javascript"]["globals"])
    assert helpers and helpers <= known
    assert known <= declared("(?:export )?", SCRIPTS)

"""Warnings are strings that carry a code."""

import copy
import pickle
import re
from pathlib import Path

import yaml

import gammapy_liv as liv
from gammapy_liv.results.standing import is_simulated
from tests import samples

ROOT = Path(__file__).parents[2]


def test_a_code_survives_copies_and_files(tmp_path):
    result = liv.LIVLimitEstimator().run(samples.flare(lambda_liv=400, count=300))
    result.warnings.append("A remark of the user's.")
    result.write(tmp_path)
    result.to_table().write(tmp_path / "table.ecsv")
    assert (
        yaml.safe_load(yaml.safe_dump(result.warnings)) == yaml.safe_load(yaml.dump(result.warnings)) == result.warnings
    )
    (excluded,) = samples.warned(liv.LIVResult.read(tmp_path), "zero-excluded")
    assert liv.LIVResult.read(tmp_path).warnings == result.warnings
    for again in (excluded, copy.deepcopy(excluded), pickle.loads(pickle.dumps(excluded))):
        assert isinstance(again, str) and again in result.warnings
        assert (again.code, again.source, again.values) == ("zero-excluded", None, {"p_value": result.no_lag.p_value})


def test_a_toy_is_known_as_one_after_it_was_stored(tmp_path):
    liv.LIVAnalysis({"sources": [{"name": "Mrk 501", "data": {"preset": "Mrk 501"}}]}).simulate(tmp_path)
    result = liv.LIVAnalysis(tmp_path / "simulated/config.yaml", budget=False).run()
    assert is_simulated(liv.combine_results([result]))


def test_the_manual_has_every_code():
    codes = set()
    for path in (ROOT / "gammapy_liv").rglob("*.py"):
        prefix = "stochastic-" if path.parent.name == "stochastic" else ""
        codes |= {prefix + code for code in re.findall(r'[fF]inding\(\s*"([a-z-]+)"', path.read_text("utf-8"))}
    manual = "".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
    assert len(codes) > 40 and [code for code in sorted(codes) if f"`{code}`" not in manual] == []

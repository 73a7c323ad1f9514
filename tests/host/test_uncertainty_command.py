import json
import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from tercet_host.cli.uncertainty import command
from tercet_host.uncertainty import TercetError, gum, load_model

MODELS = Path(__file__).parents[2] / "examples" / "models"
X = 'x = { dist = "normal", value = 1, sd = 1 }'


def run(*arguments):
    result = CliRunner().invoke(command, [str(item) for item in arguments], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


@pytest.fixture
def write(tmp_path):
    def write(inputs, top="", model="x"):
        path = tmp_path / "model.toml"
        path.write_text(f'model = "{model}"\n{top}\n[inputs]\n{inputs}\n', encoding="utf-8")
        return path

    return write


@pytest.mark.parametrize(
    ("inputs", "top", "message"),
    [
        ("x = { value = 1, half_width = 1 }", "", "inputs.x: half_width needs a distribution"),
        ('x = { dist = "normal", value = 1, sd = 1, half_width = 1 }', "", "x.half_width: is not"),
        ('x = { dist = "rectangular", value = 1, sd = 1 }', "", "x.sd: is not used"),
        ('x = { dist = "normal", value = 1, sd = 1, k = 2 }', "", "x.k: is not used"),
        ('x = { dist = "constant", value = 1, dof = 2 }', "", "x.dof: is not used"),
        ('x = { dist = "normal", value = 1 }', "", "'sd' is missing"),
        ('x = { dist = "normal", value = 1, sd = -1 }', "", "at least 0"),
        ('x = { dist = "normal", value = nan, sd = 1 }', "", "finite number"),
        ('x = { dist = "t", value = 1, scale = 1, dof = 0 }', "", "at least 1"),
        ('x = { dist = "rectangle", value = 1 }', "", "did you mean 'rectangular'"),
        ("x = { valeu = 1 }", "", "did you mean 'value'"),
        ("x = { readings = [1] }", "", "at least 2 numbers"),
        ("x = { readings = [1, 2], dof = 3 }", "", "remove 'dof'"),
        ('x = { readings = { file = "none.csv", column = 1 } }', "", "does not exist"),
        ('x = "1"', "", "must be a finite number"),
        ("y = 1", "", "model: 'x' at character 1 is not a known name"),
        ('"a b" = 1', "", "cannot be used in a formula"),
        ("", "", "give from 1 to"),
        (f'{X}\nunit = "V"', "", "belongs above"),
        (X, "p = 95", "such as 0.95"),
        (X, 'correlations = ["x", "y", 0.5]', "must be a list such as"),
        (X, 'correlations = [["x", "y", 0.5]]', "'y' is not an input"),
        (f"{X}\ny = 1", 'correlations = [["x", "y", 1.5]]', "from -1 to 1"),
        (f"{X}\ny = 1", 'read_together = ["x", "y"]', "has no readings"),
        (
            "x = { readings = [1, 2] }\ny = { readings = [1, 2, 3] }",
            'read_together = ["x", "y"]',
            "as many readings",
        ),
    ],
)
def test_mistakes_in_a_model_file_are_named(write, inputs, top, message):
    with pytest.raises(TercetError, match=f"model.toml: .*{re.escape(message)}"):
        load_model(write(inputs, top))


def test_certificates_constants_and_unused_inputs(write):
    inputs = 'x = { dist = "normal", value = 1, U = 0.5, k = 2 }\ng = 4\nspare = { value = 1 }'
    result = run(write(inputs, model="x * g"), "--method", "gum", "--json")
    assert json.loads(result.stdout)["u"] == pytest.approx(1)
    assert "does not use spare" in result.stderr


def test_readings_come_from_a_log_and_stay_in_step_over_failed_reads(write, tmp_path):
    (tmp_path / "log.csv").write_text("t;a;b\n0;1,5;2\n1;;3\n2;2,5;4\n3;9;-1000\n4;3,5;5\n")
    inputs = (
        'a = { readings = { file = "log.csv", column = "a" } }\n'
        'b = { readings = { file = "log.csv", column = 3, invalid = [-1000] } }'
    )
    path = write(inputs, 'read_together = ["a", "b"]', "b - a")
    result = gum(model := load_model(path))
    assert (result.value, result.u, result.dof) == pytest.approx((7 / 6, 1 / 3, 2))
    assert "left out 2 of 5" in model.notes[0]
    with pytest.raises(TercetError, match="also an input"):
        run(path, "--report", tmp_path / "log.csv")


@pytest.mark.parametrize(
    ("method", "keys"),
    [
        ("gum", "u dof k U interval"),
        ("mc", "u interval samples"),
        ("adaptive", "u interval samples"),
        ("cauchy", "bound samples"),
        ("direct", "bound"),
        ("uniform", "bound samples"),
        ("voigt", "bound u samples"),
        ("moments", "u interval"),
    ],
)
def test_every_method_prints_json_text_and_a_report(method, keys, tmp_path):
    arguments = (MODELS / "ea_s9_mc.toml", "--method", method)
    found = json.loads(run(*arguments, "--json").stdout)
    assert found["value"] == pytest.approx(0.1, abs=1e-3)
    assert found.keys() >= {*keys.split()}
    assert re.search(r"value +0\.100 V", run(*arguments, "--report", tmp_path / "r.html").stdout)
    assert "<figure>" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_the_default_compares_gum_with_monte_carlo():
    text = run(MODELS / "ea_s9_mc.toml").stdout
    assert re.search(r"95 % interval +\[0.042, 0.158\] V +\[0.049, 0.151\] V", text)
    assert "do not agree" in text
    found = json.loads(run(MODELS / "gum_h2_r.toml", "--json").stdout)
    assert (found["agree"], found["gum"]["dof"]) == (True, pytest.approx(4))


def test_options_reach_the_method_or_are_flagged():
    options = ("--method", "mc", "--samples", "2e4", "--p", 0.9, "--bins", 9, "--json")
    result = run(MODELS / "ea_s9_mc.toml", *options)
    assert [json.loads(result.stdout)[key] for key in ("samples", "p")] == [20_000, 0.9]
    assert "--bins has no effect" in result.stderr


def test_a_unit_cannot_steer_the_terminal(write):
    assert "\\x1b[2J" in run(write(X, r'unit = "\u001b[2J"'), "--method", "gum").stdout


def test_a_sum_of_a_thousand_terms(write):
    names = [f"x{n}" for n in range(1000)]
    inputs = "\n".join(
        f'{x} = {{ dist = "rectangular", value = 1, half_width = 1 }}' for x in names
    )
    path = write(inputs, model="+".join(names))
    found = json.loads(run(path, "--digits", 1, "--json").stdout)
    assert found["gum"]["u"] == pytest.approx((1000 / 3) ** 0.5)
    assert found["agree"]
    found = json.loads(run(path, "--method", "cauchy", "--json").stdout)
    assert found["estimate"] == pytest.approx(1000, rel=0.3)

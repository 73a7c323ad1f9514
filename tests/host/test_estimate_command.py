import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from tercet.estimators.catalogue import entries
from tercet_host.cli.estimate import command
from tercet_sim.errors import TercetError


def estimate(line):
    result = CliRunner().invoke(command, line, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.mark.parametrize(
    ("line", "printed"),
    [
        ("1 2 9 --method median", "2"),
        ("--method 49 -1.5 -2.5e0 9", "-2"),
        ("-1e-3 -.003 --method=mean", "-0.002"),
        ("-- -1 -2 -6", "-3"),
        ("0.1 0.2 0.3 --method mean", "0.2"),
        ("25 35 --method mean --set weights=3,1", "27.5"),
        ("0 3 --method markov --set 'covariance=2,1;1,3'", "1"),
        ("0 3 --method markov --set 'covariance=[[2, 1], [1, 3]]'", "1"),
        ("1 2 9 --method gamma_median --set gamma=inf", "5"),
        ("1 2 9 --method max_likelihood --set density=laplace", "2"),
    ],
)
def test_one_value_is_printed(line, printed):
    assert printed in estimate(line).split()


def test_all_rows_come_as_strict_json_with_reasons_where_undefined():
    results = strict(estimate("-1e308 1e308 1.5e308 --all --json"))
    assert [result["row"] for result in results] == list(range(1, 75))
    assert results[29] == {"row": 30, "name": "median", "value": 1e308}
    assert results[1]["value"] is None and "positive and negative" in results[1]["reason"]
    assert results[6]["value"] is None and "too large" in results[6]["reason"]


def test_a_parameter_reaches_every_row_that_takes_it():
    results = strict(estimate("1 2 9 --all --json --set k=1"))
    assert [results[row - 1]["value"] for row in (13, 18, 20)] == pytest.approx([86 / 12, 2, 4])


def test_the_list_and_the_manual_cover_the_catalogue():
    names = [entry.name for entry in entries()]
    assert [item["name"] for item in strict(estimate("--list --json"))] == names
    assert "corner a [a=1]" in estimate("--list")
    manual = (Path(__file__).parents[2] / "docs/estimators.md").read_text(encoding="utf-8")
    assert [
        name for name in names[:34] + names[33:73:5] + names[73:] if f"`{name}`" not in manual
    ] == []


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "give some readings"),
        ("1 2 x", "'x' is not a finite number"),
        ("1 2 -inf", "'-inf' is not a finite number"),
        ("1 2 3 --metod mean", "did you mean '--method'"),
        ("1 2 3 --method medain", "did you mean 'median'"),
        ("1 2 3 --method 75", "rows run from 1 to 74"),
        ("1 2 3 --method mean --all", "not both"),
        ("-1 2 3 --method geometric", "positive and negative"),
        ("1 2 3 --method huber --set a", "KEY=VALUE"),
        ("1 2 3 --method huber --set a=big", "a must be a finite number"),
        ("1 2 3 --all --set q=1", "none of these estimators takes 'q'"),
        ("1 " * 251, "the limit is 250"),
    ],
)
def test_a_mistake_gets_one_sentence(line, message):
    with pytest.raises(TercetError, match=message):
        estimate(line)

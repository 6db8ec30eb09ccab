"""Bad option text, TOML and model files: exit code 2 and one message, in little memory."""

import io
import json
import tracemalloc
import zipfile

import numpy as np
import pytest

import baselines
from rental_env import load_instance, save_instance
from tests.support import ROOT, shop

CARD = "rental_env.json"
MODELS = {x: ROOT / "tests" / "promises" / f"{x}-format-1.zip" for x in ("cost-net", "model")}
THEIR_INSTANCE = "rental:kappa=3,horizon=30,capacity=2"


@pytest.fixture
def refusal(cli):
    def message(*arguments, megabytes=30):
        cli(*arguments)  # so that what it imports is not counted
        tracemalloc.start()
        try:
            code, out, err = cli(*arguments)
            assert tracemalloc.get_traced_memory()[1] < megabytes * 1e6
        finally:
            tracemalloc.stop()
        assert (code, out, err.count("\n"), len(err) < 600) == (2, "", 1, True), err
        return err

    return message


@pytest.mark.slow
@pytest.mark.parametrize(
    "value",
    ["[" * 9000, "[" * 500 + "]" * 500, "9" * 5000, "1e999", "NaN", "[1]", "{}", "x" * 10**5],
    ids=lambda value: f"{value[:3]}{len(value)}",
)
@pytest.mark.parametrize(
    "command",
    [
        "bound rental:kappa=",
        "bound suite:task=",
        "compare --policy sim-random:gamma=",
        "suite --policy train:steps=",
    ],
)
def test_option_text(refusal, command, value):
    refusal(*f"{command}{value}".split())


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        "a." * 8000 + "a = 1",
        "[" + '"a" . ' * 8000 + "a]",
        "x = {" + "'='." * 8000 + "a = 1}",
        "x = " + "[" * 9000,
        "x = [" + "[]," * 3_000_001 + "]",
        "".join(f"{k}.a.a.a.a.a.a.a.a.a.a = 1\n" for k in range(70_000)),
        'x = "' + '\\"' * 10**5,
    ],
    ids=["key", "header", "inline", "brackets", "lists", "tables", "open string"],
)
@pytest.mark.parametrize("command", ["bound", "sweep"])
def test_toml(refusal, tmp_path, command, text):
    (tmp_path / "bad.toml").write_text(text)
    assert "bad.toml" in refusal(command, "bad.toml", megabytes=60)


def test_dots_in_text_and_numbers_are_no_keys(tmp_path):
    dotted = "a." * 50 + "a = 1"
    instance = load_instance(shop({"arrival": [0.5] * 20}, name=dotted, description=f"'\n{dotted}"))
    save_instance(instance, tmp_path / "shop.toml")
    (tmp_path / "shop.toml").write_text(f"# {dotted}\n" + (tmp_path / "shop.toml").read_text())
    assert load_instance(tmp_path / "shop.toml") == instance


def repacked(kind, method=zipfile.ZIP_DEFLATED, **changes):
    packed = io.BytesIO()
    with zipfile.ZipFile(MODELS[kind]) as old, zipfile.ZipFile(packed, "w", method) as new:
        for name, data in ({name: old.read(name) for name in old.namelist()} | changes).items():
            new.writestr(name, data)
    return packed.getvalue()


@pytest.mark.slow
@pytest.mark.parametrize("kind", MODELS)
def test_any_damaged_byte_of_a_model_is_harmless_or_refused(tmp_path, kind):
    whole, file, refused = repacked(kind), tmp_path / "model.zip", 0
    file.write_bytes(whole)
    usual = baselines.evaluate(file, THEIR_INSTANCE, 3).mean
    for place in [*range(0, 50, 2), *range(-80, 0, 2)]:
        data = bytearray(whole)
        data[place] ^= np.random.default_rng(abs(place)).integers(1, 256)
        file.write_bytes(data)
        try:
            assert baselines.evaluate(file, THEIR_INSTANCE, 3).mean == usual
        except ValueError as error:
            refused += "model.zip" in str(error)
    assert refused > 15


@pytest.mark.slow
@pytest.mark.parametrize("member", [CARD, "data", "policy.pth"])
@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2])
def test_a_model_that_unzips_to_too_much(refusal, tmp_path, member, method):
    (tmp_path / "bomb.zip").write_bytes(repacked("cost-net", method, **{member: bytes(7 * 10**7)}))
    assert "bomb.zip" in refusal("compare", "--policy=bomb.zip")


def test_a_card_that_would_parse_to_too_much(refusal, tmp_path):
    card = '{"weights": [' + "0.5," * 5_000_000 + "0]}"
    (tmp_path / "bomb.zip").write_bytes(repacked("cost-net", **{CARD: card}))
    assert "above the limit" in refusal("compare", "--policy=bomb.zip", megabytes=100)


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("cost-net", {"weights": [1e308] * 9}),
        ("cost-net", {"warm_start": "greedy:seed=" + "[" * 5000}),
        ("model", {"actions": "costs"}),
        ("model", {"observation": "ledger", "shape": {}}),
        ("model", {"format": [1]}),
    ],
)
def test_a_card_that_is_wrong(cli, tmp_path, kind, fields):
    card = json.loads(zipfile.ZipFile(MODELS[kind]).read(CARD)) | fields
    (tmp_path / "odd.zip").write_bytes(repacked(kind, **{CARD: json.dumps(card)}))
    code, _, err = cli("compare", THEIR_INSTANCE, "--policy=odd.zip", "--episodes=2")
    assert (code, err.splitlines()[-1].startswith("error: ")) == (2, True)

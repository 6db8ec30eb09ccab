"""The promises of a type's `part`, in format 3. Never edit them to pass a test."""

import json

import rental_env
from tests.promises.test_promises import HERE

FILE = HERE / "format-3-parts.json"


def test_an_instance_with_parts_opens_whole():
    assert rental_env.load_instance(FILE).to_dict() == json.loads(FILE.read_text())


def test_its_fingerprint_is_what_release_0_2_0_gave_it_without_them():
    published = "fd735f2d485ba94fd36805ea8c9a82715ad4d732b6a49706eb9718c025c8e459"
    assert rental_env.load_instance(FILE).fingerprint == published

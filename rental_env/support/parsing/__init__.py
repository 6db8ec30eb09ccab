"""From what users save and type to plain data, in bounded memory and with clear errors."""

from rental_env.support.parsing.documents import parse_document, parse_json
from rental_env.support.parsing.option_text import read_options, split
from rental_env.support.parsing.text_files import decode, guess_encoding, read_bytes, read_text
from rental_env.support.parsing.zips import opened_zip, read_member, zip_members

__all__ = [
    "decode",
    "guess_encoding",
    "opened_zip",
    "parse_document",
    "parse_json",
    "read_bytes",
    "read_member",
    "read_options",
    "read_text",
    "split",
    "zip_members",
]

"""Compression, encodings and JSON."""

import gzip
import tracemalloc

import pytest

from ingest.decoding import decode_text, decompress, parse_json
from ingest.limits import Limits
from riskmodels.errors import InputError

TEXT = "linha;causa\nÉvora;Incêndio – fumo\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_text_is_the_same_in_every_encoding(encoding):
    assert decode_text(TEXT.encode(encoding), "file") == TEXT


def test_one_damaged_byte_leaves_the_rest_of_utf8_readable():
    assert decode_text(TEXT.encode() + b"\xff", "file").startswith(TEXT)


@pytest.mark.parametrize(
    ("data", "named"), [(b"PK\x03\x04x", "zip"), (b"%PDF-1.7", "PDF"), (b"\x01\0\0\0\x02abc", "binary")]
)
def test_a_file_that_is_not_text_is_named_for_what_it_is(data, named):
    with pytest.raises(InputError, match=named):
        decode_text(data, "file")


def test_gzip_is_found_by_content_in_several_members_or_two_layers():
    assert decompress(b"ab", "file.gz") == b"ab"
    assert decompress(gzip.compress(b"a") + gzip.compress(b"b"), "file") == b"ab"
    assert decompress(gzip.compress(gzip.compress(b"ab")), "file") == b"ab"


def test_gzip_that_is_cut_short_is_refused():
    with pytest.raises(InputError, match="cut short"):
        decompress(gzip.compress(TEXT.encode())[:-6], "file")


def test_a_gzip_bomb_is_refused_in_little_memory():
    bomb = gzip.compress(bytes(10_000_000)) * 100
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"unpacks to more than the limit.*\[limits\]"):
            decompress(bomb, "file")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 10_000_000


@pytest.mark.parametrize("limit", ["file_mb", "decompressed_mb"])
def test_a_size_limit_names_its_setting(limit):
    with pytest.raises(InputError, match=limit):
        decompress(gzip.compress(bytes(1000)), "file", Limits(**{limit: 1e-5}))


def test_bad_json_is_refused_with_its_line():
    with pytest.raises(InputError, match="file, line 3: this is not valid JSON"):
        parse_json('{\n"a": 1,\n"b" 2}', "file")


def test_nesting_is_limited_but_brackets_in_strings_do_not_count():
    assert parse_json('["\\"' + "[" * 100 + '"]', "file") == ['"' + "[" * 100]
    with pytest.raises(InputError, match="line 2: the JSON is nested deeper"):
        parse_json("\n" + "[" * 100_000, "file")


def test_json_with_too_many_values_is_refused():
    with pytest.raises(InputError, match="document_values"):
        parse_json("[1,2,3,4]", "file", Limits(document_values=3))


def test_a_limit_of_zero_is_refused():
    with pytest.raises(InputError, match=r"limits\.records"):
        Limits(records=0)

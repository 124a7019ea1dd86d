import pytest

from sawbench.errors import InputError
from sawbench.parsing.text import read_text
from sawbench.parsing.toml import load_toml, parse_toml


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"]
)
def test_any_encoding_and_line_end_reads_alike(tmp_path, encoding, newline):
    (tmp_path / "a.toml").write_bytes(f'a = "10 µm"{newline}b = "4°"{newline}'.encode(encoding))
    assert load_toml(tmp_path / "a.toml") == {"a": "10 µm", "b": "4°"}


def test_non_breaking_spaces_are_spaces_outside_strings_only():
    assert parse_toml('# it\'s\n\u00a0a\u00a0= "x\u00a0y"') == {"a": "x\u00a0y"}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("from = \u201c70 MHz\u201d", "curly quotes"),
        ("from = 70 MHz  # edge", 'write from = "70 MHz"'),
        ("matching = [{ series = 240 nH }]", 'write "240 nH"'),
        ("[passband]", "[[passband]]"),
        ("k2 = 0,054", "decimal point"),
        ('from = "70 MHz', "closing quote"),
        ('substrate = "C:\\Users\\cut.toml"', "backslash"),
    ],
)
def test_bad_toml_names_the_line_and_the_cause(line, words):
    with pytest.raises(InputError, match="line 2") as caught:
        parse_toml(f"[passband]\n{line}\n")
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"\x89PNG\0\0\1", "not a text file"),
        (b"", "is empty"),
        (b"\xff\xfea\0b", "UTF-16"),
        (b"a=" + b"[" * 9999, "nested"),
    ],
    ids=["binary", "empty", "cut", "deep"],
)
def test_what_is_not_toml_is_refused_by_name(tmp_path, data, words):
    (tmp_path / "a.toml").write_bytes(data)
    with pytest.raises(InputError, match=f"a.toml: .*{words}"):
        load_toml(tmp_path / "a.toml")


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    (tmp_path / "big").write_text("x" * 11)
    with pytest.raises(InputError, match="larger than the limit"):
        read_text(tmp_path / "big", max_bytes=10)


def test_a_legacy_byte_does_not_garble_the_utf8_around_it(tmp_path):
    (tmp_path / "a.toml").write_bytes('a = "Zürich 10 '.encode() + b'\xb5m"')
    assert load_toml(tmp_path / "a.toml") == {"a": "Zürich 10 µm"}


def test_another_code_page_is_refused_outside_comments(tmp_path):
    (tmp_path / "a.toml").write_bytes("a = 1  # Фильтр".encode("cp1251"))
    assert load_toml(tmp_path / "a.toml") == {"a": 1}
    (tmp_path / "a.toml").write_bytes('\nname = "Фильтр"'.encode("cp1251"))
    with pytest.raises(InputError, match=r"line 2 .* UTF-8"):
        load_toml(tmp_path / "a.toml")

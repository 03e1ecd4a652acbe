import pytest

from ccmlbp_linopy import InputError, read_instance
from ccmlbp_linopy.files.text import read_text
from ccmlbp_linopy.problem.limits import MAX_FILE_BYTES

TEXT = "name;size\nCrème brûlée, Größe 5 m³, ação, Œufs à 2 €;1\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_text_is_the_same_however_it_was_saved(tmp_path, caplog, encoding, line_end):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(tmp_path / "a") == TEXT
    assert ("read as Windows-1252" in caplog.text) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        *(
            (f"name\n{word}\n".encode(encoding), "line 2: the encoding is not UTF-8")
            for word, encoding in [
                ("Коробка", "cp1251"),
                ("Pudełko", "cp1250"),
                ("Κουτί", "cp1253"),
                ("段ボール", "cp932"),
                ("纸箱", "gbk"),
                ("Café", "mac-roman"),
                ("Käse", "cp850"),
            ]
        ),
        ("Café\n".encode() + "Café".encode("cp1252"), "line 1: the encoding is not UTF-8"),
        ("a\nb".encode("utf-16")[:-1], "line 2: the text is not valid UTF-16"),
        (b"name,size\nsome\0thing,1\n", "line 2: a NUL character"),
        (b"PK\x03\x04...", "a workbook or an archive"),
        (b"%PDF-1.4\n\xe2\xe3", "a PDF or a picture"),
    ],
)
def test_what_cannot_be_decoded_for_sure_is_refused(tmp_path, data, cause):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "a")


@pytest.mark.parametrize(
    ("word", "code_page"),
    [
        *((word, "cp1250") for word in ("Hrneček", "Talíř", "Ręcznik", "Hűtő", "Cană mică")),
        ("Коробка", "cp1251"),
        ("Bıçak", "cp1254"),  # noqa: RUF001
        ("段ボール", "shift_jis"),
    ],
)
def test_another_code_page_is_refused_until_it_is_named(tmp_path, word, code_page):
    (tmp_path / "a").write_bytes(word.encode(code_page))
    with pytest.raises(InputError, match="name it with --encoding"):
        read_text(tmp_path / "a")
    assert read_text(tmp_path / "a", code_page) == word
    (tmp_path / "a").write_bytes(word.encode())
    assert read_text(tmp_path / "a", code_page) == word


def test_western_words_are_not_taken_for_another_code_page(tmp_path):
    text = "Crème Caffè Kjøkken Smørrebrød Niño Pêche Balões Maçã Kühlschrank Æble Così Août Bière Tête 5°"
    (tmp_path / "a").write_bytes(text.encode("cp1252"))
    assert read_text(tmp_path / "a") == text


def test_an_unknown_encoding_is_refused(tmp_path):
    with pytest.raises(InputError, match="there is no encoding 'czech'"):
        read_instance(tmp_path / "items.csv", tmp_path / "bins.csv", encoding="czech")


def test_missing_files_folders_and_huge_files_are_refused(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    for name, cause in [
        ("none", "none: cannot be read"),
        (".", "cannot be read"),
        ("huge", "over the limit"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name)

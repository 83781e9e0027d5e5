import random

import pytest

from tests.files.reading import cells, read, refusal, table

NAMES = ["Käse", "Crème brûlée", "€ 5", "£", "Øl", "Ø12×3", "½ l", "café™", "–", "µm", "“x”", "A"]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_even_the_shortest_files_keep_their_names(encoding):
    rng = random.Random(0)
    for name in NAMES:
        for separator in ",;":
            sold = [rng.randrange(200), rng.randrange(20)]
            text = f"item,1,2\r\n{name},{sold[0]},{sold[1]}".replace(",", separator)
            assert table(text.encode(encoding)) == {name: sold}


def test_a_western_name_far_down_a_file_is_read_without_a_warning():
    rows = [f"item {i},1,2\n" for i in range(8000)]
    history = read(("item,1,2\n" + "".join(rows) + "Käse,3,4\n").encode("cp1252"))
    assert cells(history)["Käse"] == [3, 4]
    assert not history.warnings


def test_text_that_cannot_be_western_needs_its_encoding_named():
    content = "item,1,2\nMüsli,1,2".encode("cp850")
    assert "--encoding" in refusal(content)
    assert table(content, encoding="cp850") == {"Müsli": [1, 2]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_stated_encoding_leaves_unicode_files_alone(encoding):
    assert table("item,1,2\nХлеб,1,2".encode(encoding), encoding="cp1251") == {"Хлеб": [1, 2]}

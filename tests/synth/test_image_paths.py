import warnings
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from textonlab.errors import InputError, InputWarning
from textonlab.synth.image_paths import find_images, texture_names

IMAGES = ["bark.JPG", "Moss 2.jpg", "sand.png", "écorce.heic"]
STRAYS = ["Thumbs.db", ".DS_Store", "._bark.JPG", "desktop.ini"]


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "scans [2024]"
    (folder / "old.png").mkdir(parents=True)
    for name in [*reversed(IMAGES), *STRAYS, "notes.txt", "old.png/wood.png"]:
        (folder / name).touch()
    return folder


def names(*arguments):
    return [path.name for path in find_images(arguments)]


def test_a_folder_gives_its_own_images_by_name(folder):
    assert names(folder) == IMAGES


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [("*", IMAGES), ("*.jpg", IMAGES[:2]), ("s?nd.*", ["sand.png"]), ("**/*.png", ["wood.png", "sand.png"])],
)
def test_wildcards_that_the_shell_left_are_expanded(folder, pattern, expected):
    assert names(f"{folder}/{pattern}") == expected


def test_brackets_are_a_set_of_characters_when_no_name_has_them(folder, monkeypatch):
    monkeypatch.chdir(folder)
    assert names("[bs]*") == ["bark.JPG", "sand.png"]


def test_arguments_keep_their_order_and_no_file_comes_twice(folder):
    assert names(folder / "old.png/../sand.png", folder) == ["sand.png", "bark.JPG", "Moss 2.jpg", "écorce.heic"]


def test_of_files_named_outright_only_system_files_are_passed_over(folder):
    assert names(*(folder / name for name in [*STRAYS, "notes.txt"])) == ["notes.txt"]


def test_raw_files_are_passed_over_with_a_warning(folder):
    (folder / "bark.NEF").touch()
    with pytest.warns(InputWarning, match=r"bark\.NEF"):
        assert names(folder) == IMAGES


@pytest.mark.parametrize(
    ("argument", "cause"),
    [
        ("oak.png", "does not exist"),
        ("*.tif", "No image matches"),
        ("..", "holds no images"),
        ("Thumbs.db", "No image"),
    ],
)
def test_finding_nothing_is_an_error(folder, argument, cause):
    with pytest.raises(InputError, match=cause):
        find_images([folder / argument])


def test_a_name_is_the_composed_stem():
    assert texture_names([Path("a/e\u0301corce 1.v2.JPG"), Path("-bark .png")]) == ["\xe9corce 1.v2", "-bark"]


@pytest.mark.parametrize(
    ("paths", "expected"),
    [
        (["bark.JPG", "bark.png", "moss.png"], ["bark-jpg", "bark-png", "moss"]),
        (["oak/bark.jpg", "elm/bark.jpg"], ["oak-bark", "elm-bark"]),
        (["bark.jpg", "Bark.jpg"], ["bark-2", "Bark-1"]),
        (["bark.jpg", "bark.png", "bark-png.tif", "bark-1.tif"], ["bark-2", "bark-3", "bark-png", "bark-1"]),
    ],
)
def test_files_with_one_stem_are_told_apart(paths, expected):
    with pytest.warns(InputWarning, match=f"is called {expected[0]}"):
        assert texture_names(paths) == expected


@given(st.lists(st.from_regex(r"[ab]/(a|A|a-1|a-png|b-a)\.(png|jpg)", fullmatch=True), unique=True))
def test_names_are_distinct_and_do_not_depend_on_order(paths):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        forwards, backwards = texture_names(paths), texture_names(paths[::-1])
    assert forwards == backwards[::-1]
    assert len({name.lower() for name in forwards}) == len(paths)

"""Spectral libraries, as `split_libraries` reads them."""

from pathlib import Path

import numpy as np
import pytest

from hsi_nlrt import InputError, load_scene
from hsi_nlrt.base.events import silenced
from hsi_nlrt.io.libraries.opening import options_for_rest, split_libraries
from hsi_nlrt.io.options import ReadOptions
from hsi_nlrt.io.wavelengths import nanometres

WAVELENGTHS = [450, 550, 650, 850]
SPECTRA = np.array([[4, 9, 5, 50], [5, 10, 6, 45], [10, 15, 20, 25]]) / 100
CLASSES = ["grass", "grass", "soil"]
POINTS = "row,column,cover\n1,1,oak\n2,2,elm\n"


def read(labels, **options):
    """The only library, and all that was said of it."""
    with silenced() as messages:
        rest, (library,) = split_libraries(labels, ReadOptions(**options))
    assert rest is None
    return library, " ".join(text for _, text in messages)


def classes(library):
    return [library.labels.names.get(value, value) for value in library.labels.values.tolist()]


def check(library, expected=CLASSES):
    np.testing.assert_allclose(library.spectra, SPECTRA, rtol=1e-6)
    np.testing.assert_allclose(library.wavelengths, WAVELENGTHS)
    assert classes(library) == expected


def write(name, text, encoding="utf-8"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, encoding)
    return name


def write_library(header="lib.hdr", data="lib.sli", names="grass 1, grass 2, soil", extra=""):
    Path(data).write_bytes(SPECTRA.astype("<f4").tobytes())
    return write(
        header,
        "ENVI\nsamples = 4\nlines = 3\nbands = 1\nfile type = ENVI Spectral Library\n"
        "data type = 4\nwavelength units = Micrometers\nwavelength = {0.45, 0.55, 0.65, 0.85}\n"
        f"spectra names = {{{names}}}\n{extra}",
    )


@pytest.mark.parametrize(
    ("header", "data"), [("lib.hdr", "lib.sli"), ("lib.sli.hdr", "lib.sli"), ("lib.hdr", "lib.dat")]
)
def test_an_envi_library_is_found_by_any_of_its_files(header, data):
    write_library(header, data, "a, b, c")
    write("lib.csv", "spectra names;Deckung\nc;soil\na;grass\nb;grass\n")
    for given in (header, data, "lib.csv", [header, data, "lib.csv"]):
        library, _ = read(given)
        check(library)
        assert [file.name for file in library.labels.files] == [header, data, "lib.csv"]


def test_the_fields_of_an_envi_header():
    write_library(
        extra="data type = 2\nbyte order = 1\nheader offset = 3\ndata ignore value = 900\n"
        "bbl = {1, 1, 0, 1}\nfwhm = {0.01, 0.01, 0.01, 0.02}\nreflectance scale factor = 10000\n"
    )
    Path("lib.sli").write_bytes(b"abc" + np.round(SPECTRA * 1e4).astype(">i2").tobytes())
    library, _ = read("lib.sli")
    np.testing.assert_array_equal(library.spectra[0], [400, np.nan, np.nan, 5000])
    assert (library.fwhm.tolist(), library.scale) == ([10, 10, 10, 20], 1e-4)


def test_a_spectrum_of_usgs_fill_values_is_left_out():
    write_library()
    np.where([[0], [1], [0]], -1.23e34, SPECTRA).astype("<f4").tofile("lib.sli")
    library, said = read("lib.sli")
    assert classes(library) == ["grass", "soil"]
    assert "no values, and are left out: grass 2" in said


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("asphalt 1, Asphalt_02, grass00003.asd", ["asphalt", "asphalt", "grass"]),
        ("Mean: oak~~2, oak (2), Mean: elm [Red] 12 points", ["oak", "oak", "elm"]),
        ("Class 1, Class 2, ROI #1", ["Class 1", "Class 2", "ROI #1"]),
        ("X:1 Y:2, X:1 Y:3, C1", ["X:1 Y:2", "X:1 Y:3", "C1"]),
        ("10, 20, 20", [10, 20, 20]),
    ],
)
def test_names_give_classes(names, expected):
    library, said = read(write_library(names=names))
    check(library, expected)
    assert f"come from the names of the spectra: {expected[0]}" in said


@pytest.mark.parametrize(
    ("table", "expected", "message"),
    [
        ("class\ngrass\ngrass\nsoil\n", CLASSES, "in their order"),
        ("name,class\nx,grass\ny,grass\nz,soil\n", CLASSES, "in their order"),
        ("name,class\nb,soil\na,grass\n", CLASSES, ""),
        ("name,class\nb,oak\na,elm\na,ash\n", ["elm", "ash", "oak"], ""),
        ("name,class\nb,oak\n", ["oak"], "no row for these spectra: a, a"),
    ],
)
def test_a_table_is_matched_by_name_or_by_order(table, expected, message):
    write("lib.csv", table)
    library, said = read(write_library(names="a, a, b"))
    assert classes(library) == expected
    assert message in said


def test_the_level_with_the_most_classes_is_chosen():
    write(
        "lib.csv", "name,level_1,level_2,level_3\na,land,grass,x\nb,land,grass,x\nc,land,soil,x\n"
    )
    library, said = read(write_library(names="a, b, c"))
    check(library)
    assert "field level_2, with 2 classes" in said
    assert "level_1 (1), level_3 (1)" in said
    check(read("lib.sli", class_field="LEVEL_1")[0], ["land"] * 3)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda: Path("lib.sli").write_bytes(b"short"), "lib.sli holds 5 bytes.*truncated"),
        (lambda: Path("lib.hdr").unlink(), "lib.sli has no header"),
        (lambda: write_library(extra="bands = 5"), "lib.hdr.*as an image has"),
        (lambda: write("lib.hdr", "ENVI\nfile type = ENVI Standard"), "describes an image"),
        (lambda: write_library(names=""), "lib.hdr has no 'spectra names'"),
        (lambda: write("lib.csv", "name,class\nx,oak\n"), "lib.csv.*names none.*1 rows for 3"),
    ],
)
def test_a_bad_envi_library_is_refused(spoil, message):
    write_library()
    spoil()
    with pytest.raises(InputError, match=message):
        read("lib.sli")


def test_a_library_given_as_the_scene_points_to_labels():
    with pytest.raises(InputError, match="spectral library.*`labels`"):
        load_scene(write_library())


def test_class_field_is_given_once_for_a_library_and_other_labels():
    both = [write_library(), write("points.csv", POINTS)]
    write("lib.csv", "kind\ngrass\ngrass\nsoil\n")
    for field, for_points in (("kind", None), ("cover", "cover")):
        with silenced():
            rest, (library,) = split_libraries(both, options := ReadOptions(class_field=field))
        check(library)
        assert rest == ["points.csv"]
        assert options_for_rest(rest, options).class_field == for_points
    with pytest.raises(InputError, match="no field 'knd'.*kind"), silenced():
        split_libraries(both, ReadOptions(class_field="knd"))


def test_wavenumbers_with_a_gap_are_still_wavenumbers():
    with silenced():
        centres, _ = nanometres([4000, np.nan, 2000], "Wavenumber", 3, "a file")
    assert centres.tolist() == [2500, 0, 5000]


@pytest.mark.parametrize(
    ("name", "shape", "level", "count"),
    [("library_berlin", (75, 177), "level_3", 6), ("optimized", (313, 180), "LEVEL_2", 5)],
)
def test_real_envi_libraries(real, name, shape, level, count):
    for suffix in (".sli", ".csv"):
        library, said = read(real / "libraries" / (name + suffix))
        assert (library.spectra.shape, len(library.labels.names)) == (shape, count)
        assert f"the field {level}," in said

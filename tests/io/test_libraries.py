"""Spectral libraries, as `split_libraries` reads them."""

from pathlib import Path

import numpy as np
import pandas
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


def table(lines, delimiter=","):
    return "".join(delimiter.join(map(str, cells)) + "\n" for cells in lines)


def in_rows(headings=WAVELENGTHS, first=("class", *CLASSES)):
    return [[name, *cells] for name, cells in zip(first, [headings, *SPECTRA], strict=True)]


def in_columns(*above):
    return [*above, *zip(WAVELENGTHS, *SPECTRA, strict=True)]


def two_columns(spectrum=0, delimiter="\t"):
    """Twelve bands, since fewer need a heading."""
    values = np.repeat(SPECTRA[spectrum], 3)
    return table(zip(range(400, 520, 10), values, strict=True), delimiter)


@pytest.mark.parametrize(
    "form", ["{}", "{}.0", "{} nm", "X{}", "wl_{}", "R{}", "Band 1 ({} nm)", "0.{}", "{}e0"]
)
def test_headings_of_bands(form):
    check(read(write("t.csv", table(in_rows(map(form.format, WAVELENGTHS)))))[0])


LAYOUTS = {
    "rows": in_rows(),
    "rows of names": in_rows(first=("", "grass 1", "grass 2", "soil")),
    "columns": in_columns(["Wavelength (nm)", "grass", "grass", "soil"]),
    "class row": in_columns(["wl", "a", "b", "c"], ["class", *CLASSES]),
    "class row first": in_columns(["class", *CLASSES], ["nm", "a", "b", "c"]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_table_as_text_as_a_sheet_and_as_a_dataframe(layout):
    lines = LAYOUTS[layout]
    check(read(write("t.csv", table(lines)))[0])
    german = "Messung vom Juni\n\n" + table(lines, ";").replace(".", ",")
    check(read(write("de.txt", german, "utf-16"))[0])
    pandas.DataFrame(lines).to_excel("t.xlsx", header=False, index=False, startrow=2, startcol=1)
    check(library := read("t.xlsx")[0])
    assert library.labels.files == (Path("t.xlsx"),)
    for index in (None, 0):
        check(library := read(pandas.read_csv("t.csv", index_col=index))[0])
        assert library.labels.files == ()


def test_layer_picks_the_sheet():
    with pandas.ExcelWriter("t.xlsx") as book:
        for name, lines in (("June", in_rows()), ("July", in_rows(first=["class", *"abc"]))):
            pandas.DataFrame(lines).to_excel(book, sheet_name=name, header=False, index=False)
    check(read("t.xlsx", layer="July")[0], list("abc"))
    with pytest.raises(InputError, match="June, July. Pick one with `layer`"):
        read("t.xlsx")


def test_an_opendocument_sheet():
    import pyogrio

    header, *lines = in_rows([f"X{each}" for each in WAVELENGTHS])
    pyogrio.write_dataframe(pandas.DataFrame(lines, columns=header), "t.ods", driver="ODS")
    check(read("t.ods")[0])


def test_class_codes_keep_their_numbers_and_names():
    text = "class_id,class_name,B1,B2,B5\n7,oak,1,,3\n20,elm,4,NA,6\n"
    library, _ = read(write("t.csv", text))
    assert (library.labels.names, library.labels.numbered_here) == ({7: "oak", 20: "elm"}, False)
    np.testing.assert_array_equal(library.spectra, [[1, np.nan, 3], [4, np.nan, 6]])
    assert library.wavelengths is None


def test_a_column_of_widths_is_no_spectrum():
    library, _ = read(write("t.csv", "um,FWHM,oak\n0.4,0.01,5\n0.5,0.02,6\n"))
    assert (library.spectra.tolist(), library.fwhm.tolist()) == ([[5, 6]], [10, 20])


def test_a_column_of_remarks_is_no_spectrum():
    library, said = read(write("t.csv", "nm,oak,Remarks\n400,5,noisy\n500,6,\n"))
    assert library.spectra.tolist() == [[5, 6]]
    assert "not spectra: Remarks" in said


def test_class_numbers_above_spectra_are_not_band_numbers():
    lines = [["class", 1, 1, 2], *([w, 0.1, 0.2, 0.3] for w in range(400, 520, 10))]
    library, _ = read(write("t.csv", table(lines)))
    assert (library.spectra.shape, classes(library)) == ((3, 12), [1, 1, 2])


def test_a_code_page_is_not_guessed_for_class_names():
    write("t.csv", table(in_rows(first=["class", "трава", "трава", "почва"])), "cp1251")
    check(read("t.csv", encoding="cp1251")[0], ["трава", "трава", "почва"])
    with pytest.raises(InputError, match="`encoding`"):
        read("t.csv")


def test_a_library_of_spectral_python():
    import spectral

    check(read(spectral.envi.open(write_library(extra="byte order = 0\ninterleave = bsq")))[0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("class,400,500,600\noak,1,x,3\n", "t.csv, line 2: 500 is 'x'"),
        ("class,400,500,600\noak,1,2,3\nelm,1", "t.csv, line 3.*truncated"),
        ("class,400,500,600\n", "t.csv has a header, but no spectra"),
        ("class,400,5OO0,600,700,800x,900\noak,1,2,3,4,5,6\n", "heading '800x'"),
        ("class,400,500,600\noak,,,\n", "t.csv has no spectrum with both values"),
        ('class,400,500,600\noak,800,900,"1,200"\n', "separate thousands"),
        ('class,450.5,550,"1,650"\noak,1,2,3\n', "1.65 and of 550"),
        ("nm,oak\n#REF!,1\n500,2\n600,3\n", "line 2: '#REF!' is not a wavelength"),
        ("n/a,0.5\n" + two_columns(0, ","), "line 1: 'n/a' is not a wavelength"),
        ("nm,oak\n400,1\n500,2\nsum,3\n", "line 4: 'sum' is not a wavelength"),
        ("id,nm,r\n1,400,1\n1,500,2\n2,400,1\n2,500,2\n", "repeats its wavelengths"),
        ("nm,oak,nm,elm\n400,1,410,2\n500,1,510,2\n", "different wavelengths"),
    ],
)
def test_a_bad_table_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(write("t.csv", text))


def test_envi_plot_text():
    names = ["Wavelength", "Mean: grass~~2", "grass.txt:C2~~3##0,128,0", "soil~~4", "Max: soil~~5"]
    header = "".join(f"Column {at}: {name}\n" for at, name in enumerate(names, 1))
    lines = [["", *cells, 1] for cells in in_columns()]
    check(read(write("p.txt", f"ENVI ASCII Plot File [today]\n{header}{table(lines, '  ')}"))[0])


EXPORTS = {
    "oak00001.asd.txt": ("Wavelength\toak00001.asd\n400\t 5\n500\t 6\n", None),
    "oak_01.sed": (
        "Latitude: n/a\nWavelength Range: 400,500\nChannels: 2\nData:\n"
        "Wvl\tRad. (Ref.)\tRad. (Target)\tReflect. %\n400\t20\t1\t5\n500\t50\t3\t6\n",
        0.01,
    ),
    "oak_02.sed": ("Data:\nChan.#\tWvl\tReflect. [1.0]\n1\t400\t5\n2\t500\t6\n", None),
    "oak.sig": (
        "/*** Spectra Vista SIG Data ***/\nname= x\ndata= \n400  20  1  5\n500  50  3  6\n",
        0.01,
    ),
    "oak 3.txt": (
        "Data from x\n>>>>>Begin Spectral Data<<<<<\n400,0\t5,0\n500,0\t6,0\n>>>>>End<<<<<\n",
        None,
    ),
    "oak.txt": (
        "Name: Oak\nDescription: a sample in line with the geometry\n"
        "X Units: Wavelength (micrometers)\nY Units:Reflectance (percent)\n"
        "Number of X Values: 2\nAdditional Information: none\n\n 0.4\t5\n 0.5\t6\n",
        0.01,
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_the_text_of_a_spectrometer(name):
    text, scale = EXPORTS[name]
    for given in (write(f"flat/{name}", text), "flat"):
        library, _ = read(given)
        assert (library.spectra.tolist(), library.wavelengths.tolist()) == ([[5, 6]], [400, 500])
        assert (classes(library), library.scale) == (["oak"], scale)


def test_an_export_that_is_short_or_lacks_reflectance_gets_a_warning():
    text = "Channels: 9\nData:\nWvl\tDN (Ref.)\tDN (Target)\n400\t20\t1\n500\t50\t3\n"
    library, said = read(write("oak.sed", text))
    assert library.spectra.tolist() == [[1, 3]]
    assert "no column of reflectance" in said
    assert "2 of the 9 bands" in said


def test_a_folder_for_each_class():
    write("field/grass 1/a.txt", two_columns(0, " "))
    write("field/grass 1/june/b.csv", two_columns(1))
    write(
        "field/soil/pairs.txt",
        table([[f"{w}, 0.5", f"{w}, 0.6"] for w in range(400, 520, 10)], "\t"),
    )
    write("field/soil/c.sig", EXPORTS["oak.sig"][0])
    for stray in ("README.txt", ".DS_Store", "site.png", "photos/a.jpg"):
        write(f"field/{stray}", "Измерено в июне\n", "cp1251")
    Path("field/soil/c.asd").write_bytes(b"as7" + bytes(500))
    with silenced() as messages:
        rest, (plain, svc) = split_libraries("field", ReadOptions())
    assert (rest, classes(plain), classes(svc)) == (None, ["grass 1"] * 2 + ["soil"] * 2, ["soil"])
    assert plain.spectra[:, 0].tolist() == [0.04, 0.05, 0.5, 0.6]
    assert [file.name for file in plain.labels.files] == ["a.txt", "b.csv", "pairs.txt"]
    assert "folders hold no spectra: photos" in str(messages)
    assert "README.txt, site.png" in str(messages)


def test_a_flat_folder_or_a_list_takes_classes_from_file_names():
    names = ["flat/grass_1.txt", "flat/grass_2.txt", "flat/soil.txt"]
    for at, name in enumerate(names):
        write(name, two_columns(at))
    for given in ("flat", names):
        library, said = read(given)
        assert classes(library) == CLASSES
        assert "names of the spectra: grass, soil" in said


def test_binary_asd_files_must_be_exported():
    Path("field/oak").mkdir(parents=True)
    Path("field/oak/a.asd").write_bytes(b"as7" + bytes(500))
    for given in ("field", "field/oak/a.asd"):
        with pytest.raises(InputError, match="a.asd is a binary file.*ASCII Export"):
            read(given)


def test_other_labels_are_handed_back_as_they_are():
    write_library()
    write("lib.csv", POINTS)
    write("folder/points.csv", POINTS)
    write("folder/white.txt", two_columns())
    write("masks/a.png", "")
    with_gps = write("gps.csv", "lon,lat,class,400,500,600\n13,52,oak,1,2,3\n")
    for labels in (
        *(None, np.ones((2, 2)), [[1, 2], [3, 4]], {"a": "lib.sli"}, "missing.csv"),
        *("lib.csv", "folder", "masks", with_gps, pandas.read_csv(with_gps), [with_gps, "folder"]),
        write("roi.txt", "; ENVI Output of ROIs\n" + two_columns()),
        write("no_header.csv", table([[at, 5, 1] for at in range(20)])),
        write("image.hdr", "ENVI\nfile type = ENVI Classification\n"),
    ):
        with silenced() as messages:
            rest, libraries = split_libraries(labels, ReadOptions())
        assert rest is labels
        assert libraries == messages == []


def test_real_asd_exports(real):
    library, _ = read(real / "libraries/muufl")
    assert classes(library) == ["BeachSand"] * 5 + ["Dirt"] * 5 + ["GrassClumpInSun"] * 3
    assert library.wavelengths.tolist() == list(range(325, 1076))
    assert library.spectra[:2, 0].tolist() == [0.282, 0.285]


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

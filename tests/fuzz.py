"""Mutate small files of each format that the project parses itself, for a bounded time.

    python -m tests.fuzz SECONDS [SEED]

Anything but a result or an InputError is a fault; its file is kept in the working folder.
"""

import json
import os
import random
import re
import shutil
import struct
import sys
import tarfile
import tempfile
import time
import traceback
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

import hsi_nlrt
from hsi_nlrt.api.functions import describe_file
from hsi_nlrt.io.cubes import video
from hsi_nlrt.io.libraries.opening import split_libraries
from hsi_nlrt.io.options import ReadOptions
from hsi_nlrt.io.sets.members import SceneSet
from hsi_nlrt.labelling.editing.ledger import Ledger
from hsi_nlrt.labelling.files.kinds import open_label_file
from hsi_nlrt.pipeline.recipe import load_recipe
from hsi_nlrt.report.folder import to_json
from tests.scenes import make_scene, write_envi, write_geotiff

SCENE = make_scene(6, 7, 3, field=2)
TOKENS = [
    b"-1",
    b"0",
    b"1e999",
    b"nan",
    b"9" * 30,
    b"2.5",
    b"{",
    b"}",
    b"[",
    b"]",
    b"[]",
    b'"',
    b"null",
    b"\0",
    b"\n",
    b",",
    b"=",
    b"\xff",
    b"true",
    b'""',
]


def targets():
    """For each file name: a valid content, and how it is opened."""
    extra = (
        "wavelength = {400, 500, 600}\nfwhm = {1, 1, 1}\nbbl = {1, 0, 1}\ndata ignore value = 0\n"
        "reflectance scale factor = 10\nclass names = {a, b}\nclass lookup = {0, 0, 0, 1, 2, 3}\n"
        "map info = {UTM, 1, 1, 366000, 5807000, 30, 30, 33, North, WGS-84, rotation=2}\n"
    )
    np.save("c.npy", SCENE.cube)
    ring = [[366000, 5807000], [366100, 5807000], [366100, 5806900], [366000, 5807000]]
    feature = {
        "type": "Feature",
        "properties": {"class": 1},
        "geometry": {"type": "Polygon", "coordinates": [ring]},
    }
    hsi_nlrt.approximate(SCENE.cube, 2).save("f.npz")

    def cube(path):
        return to_json(describe_file(path, None, no_cache=True).to_dict())

    def labels(path):
        return hsi_nlrt.load_scene(SCENE, path)

    def library(path):
        for each in split_libraries(path, ReadOptions())[1]:
            assert len(each.spectra) == len(each.labels.values) > 0

    def edited(path):
        ledger = Ledger(
            open_label_file(path, SceneSet.of(SCENE), ReadOptions()),
            SceneSet.of(SCENE),
            ReadOptions(),
        )
        json.dumps(
            [entry.shape.__geo_interface__ for entry in ledger.entries if entry.shape],
            allow_nan=False,
        )
        ledger.add(shapely.Point(1.5, 4.5), "ash")
        ledger.labels()
        ledger.undo()

    def assessed(path):
        return to_json(
            hsi_nlrt.assess(
                replace(SCENE, cube=SCENE.labels[:, :, None], wavelengths=None), path
            ).to_dict()
        )

    Ledger(
        open_label_file(Path("e.gpkg"), SceneSet.of(SCENE), ReadOptions()),
        SceneSet.of(SCENE),
        ReadOptions(),
    ).add(shapely.box(0, 0, 2, 2), "oak")
    Path("s2").mkdir()
    write_geotiff("map.tif", np.uint8(SCENE.labels))
    with tarfile.open("landsat.tar", "w", format=tarfile.GNU_FORMAT) as archive:
        for band, name in enumerate(("B02", "B8A")):
            write_geotiff(f"s2/{name}.tif", SCENE.cube[:, :, band])
            archive.add(write_geotiff(f"LC08_B{band + 1}.TIF", SCENE.cube[:, :, band]))
    Path("field/oak").mkdir(parents=True)
    for name in ("l", "t"):
        Path(f"{name}.sli").write_bytes(bytes(range(6)))
        Path(f"{name}.hdr").write_text(
            "ENVI\nfile type = ENVI Spectral Library\nsamples = 3\nlines = 2\nbands = 1\n"
            f"data type = 1\nspectra names = {{a 1, b}}\n{extra}"
        )
    pairs = b"".join(b"%d, 0.5\t%d, 0.6\n" % (w, w) for w in range(400, 520, 10))
    sizes = "/".join(map(str, np.unique(SCENE.labels, return_counts=True)[1])).encode()
    collection = json.dumps({"type": "FeatureCollection", "features": [feature]}).encode()
    lan = (b"HEAD74" + struct.pack("<HH6xii", 2, 3, 7, 6)).ljust(128, b"\0") + SCENE.cube.tobytes()
    return {
        "a.hdr": (write_envi("a.hdr", SCENE.cube, extra=extra).read_bytes(), cube),
        "b.lan": (lan, cube),
        "d.npy": (Path("c.npy").read_bytes(), cube),
        "f.npz": (Path("f.npz").read_bytes(), cube),
        "m.toml": (
            b'shape = [6, 7, 3]\nsensor_bands = 4\nwater_bands = "2"\n'
            b'wavelengths = [400, 500, 600, 700]\n[cube]\nfile = "c.npy"\n[classes]\n1 = "a"',
            cube,
        ),
        "r.toml": (
            b'base = "best"\nrank = [3, "full", 2]\nsamples = [1, 2]\ntol = 0.1\n'
            b'drop_bands = [1]\nsplit = "blocks"\nbuffer = 1',
            lambda path: load_recipe(path, {}),
        ),
        "p.csv": (b"title\nrow,col,class_id,name\n1,2,3,oak\n2,2,4,elm\n", labels),
        "q.csv": (b"lon;lat;class\n13,0320;52,3959;oak\n", labels),
        "g.geojson": (collection, labels),
        "e.geojson": (collection, edited),
        "e.gpkg": (Path("e.gpkg").read_bytes(), edited),
        "e.csv": (
            b"title\nx;y;class_id;name\n366010,5;5806990;3;oak\n366070;5806900;4;elm\n",
            edited,
        ),
        "s.csv": (
            b"id,row,column,class,picked_by\n1,1,2,4,sample 1 %b\n2,5,5,oak,\n3,0,0,10,\n" % sizes,
            assessed,
        ),
        "k.kml": (
            b"<kml><Document><Placemark><name>oak</name><Point>"
            b"<coordinates>13.032,52.3959</coordinates></Point></Placemark><Placemark><name>elm</name></Placemark>"
            b"</Document></kml>",
            labels,
        ),
        "w.csv": (b'WKT,class\n"LINESTRING (366010 5806990, 366090 5806900)",1', labels),
        "roi.txt": (
            b"; ENVI Output of ROIs\n; File Dimension: 7 x 6\n; ROI name: a\n"
            b"; ROI rgb value: {1, 2, 3}\n; ROI npts: 2\n; ID X Y\n 1 2 3\n 2 3 3\n",
            labels,
        ),
        "roi.xml": (
            b'<RegionsOfInterest><Region name="a" color="1,2,3"><GeometryDef><Polygon><LinearRing>'
            b"<Coordinates>0 0 4 0 4 4 0 0</Coordinates></LinearRing></Polygon></GeometryDef>"
            b"</Region></RegionsOfInterest>",
            labels,
        ),
        "u.gpx": (
            b'<gpx version="1.1"><wpt lat="52.3959" lon="13.032"><type>oak</type></wpt></gpx>',
            labels,
        ),
        "roi.csv": (
            b"; Number of ROIs: 1\n; ROI name: a\n; ROI npts: 1\n; File X, File Y, B1\n 2, 3, 9\n",
            labels,
        ),
        "LC08_MTL.txt": (
            b"RADIANCE_MULT_BAND_1 = 2E-05\nRADIANCE_ADD_BAND_1 = -0.1\n"
            b"RADIANCE_MULT_BAND_2 = 2E-05\nRADIANCE_ADD_BAND_2 = -0.1\n",
            cube,
        ),
        "landsat.tar": (Path("landsat.tar").read_bytes(), cube),
        "s2/MTD_MSIL2A.xml": (
            b'<p><BOA_ADD_OFFSET band_id="1">-1000</BOA_ADD_OFFSET><QUANTIFICATION_VALUE>10000'
            b'</QUANTIFICATION_VALUE><Spectral_Information bandId="8"><CENTRAL>864</CENTRAL>'
            b"</Spectral_Information></p>",
            lambda path: cube(path.parent),
        ),
        "map.tif.aux.xml": (
            b"<PAMDataset><PAMRasterBand><GDALRasterAttributeTable><FieldDefn><Name>Value</Name>"
            b"</FieldDefn><FieldDefn><Name>Class</Name></FieldDefn><Row><F>4</F><F>oak</F></Row>"
            b"</GDALRasterAttributeTable></PAMRasterBand></PAMDataset>",
            lambda _: hsi_nlrt.sample("map.tif", count=20),
        ),
        "l.hdr": (Path("l.hdr").read_bytes(), library),
        "t.csv": (b"name,level_1,level_2\nb,x,oak\na 1,x,elm\n", lambda _: library("t.sli")),
        "rows.csv": (b"name;class;X400;X500;X600\na;1;0,1;;0,3\nb;2;4;5;6\n", library),
        "columns.csv": (b"nm,fwhm,a,a.1\nclass,,1,2\n400,9,1,2\n500,9,3,4\n600,9,5,6\n", library),
        "plot.txt": (
            b"ENVI ASCII Plot File\nColumn 1: X\nColumn 2: Mean: a~~2\nColumn 3: Max: a~~3\n"
            b" 0.4 1 2\n 0.5 3 4\n",
            library,
        ),
        "a.sed": (
            b"Channels: 2\nData:\nWvl\tDN (Target)\tReflect. %\n400\t1\t5\n500\t3\t6",
            library,
        ),
        "a.sig": (b"/*** Spectra Vista SIG Data ***/\ndata=\n400 2 1 5\n500 5 3 6\n", library),
        "ocean.txt": (b">>>>>Begin Spectral Data<<<<<\n400\t5\n500\t6\n", library),
        "aster.txt": (b"X Units: micrometers\nY Units: percent\n\n0.5 5\n0.4 6\n", library),
        "field/oak/a.txt": (pairs, lambda _: library("field")),
        "v.y4m": (
            b"YUV4MPEG2 W2 H2 C420\nFRAME\n123456FRAME\n123456",
            lambda path: video.read(path, None),
        ),
    }


def mutate(content, rng):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(content) + 1)
        words = list(re.finditer(rb'"\w*"|[\w.]+', content))
        start, end = (
            rng.choice(words).span()
            if words and rng.random() < 0.6
            else (at, at + rng.randrange(6))
        )
        content = content[:start] + rng.choice([*TOKENS, b"", rng.randbytes(1)]) + content[end:]
    return content


def main(seconds, seed=0):
    warnings.simplefilter("ignore")
    rng, home, faults, tried = random.Random(seed), Path.cwd(), set(), 0
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        cases, deadline = list(targets().items()), time.monotonic() + seconds
        for name, (content, open_it) in cases:  # a seed that is refused would test nothing
            Path(name).write_bytes(content)
            open_it(Path(name))
        while time.monotonic() < deadline:
            name, (content, open_it) = rng.choice(cases)
            Path(name).write_bytes(mutate(content, rng))
            tried += 1
            try:
                open_it(Path(name))
            except hsi_nlrt.InputError:
                pass
            except Exception as error:
                ours = [
                    f for f in traceback.extract_tb(error.__traceback__) if "hsi_nlrt" in f.filename
                ]
                if (place := (ours[-1].name, ours[-1].lineno)) not in faults:
                    faults.add(place)
                    print(
                        shutil.copy(name, home / f"fault-{len(faults)}-{Path(name).name}"),
                        place,
                        repr(error)[:150],
                    )
        os.chdir(home)
    print(f"{tried} files, {len(faults)} faults")
    return len(faults)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))

"""The cases whose numbers `test_numbers.py` holds."""

import contextlib
import functools
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd

import afbfcore as afbf
from afbfapp.cli.main import main
from afbfapp.samples import FOLDER
from afbfcore import collection, surfaces

CASES = {}

# Pictures are drawn in single precision, so another CPU moves a pixel by up to 1e-4 and with it
# the estimates. These tolerances are several times what that does. A case
# that fails on another CPU alone has a fit that stops a step sooner there: give it other pixels.
# OPENBLAS_CORETYPE=Haswell, Sandybridge or SkylakeX shows such a case on one machine.
EXACT = {"rel_tol": 1e-6, "abs_tol": 1e-12}
DRAWN = {"rel_tol": 1e-6, "abs_tol": 5e-4}
ESTIMATED = {"rel_tol": 2e-4, "abs_tol": 2e-5}

FIELD = afbf.Field(afbf.Steps([0.3, 0.45, 0.7, 0.5]), afbf.Steps([1, 2, 0.5, 0.8]), scale=8)
ORIENTED = afbf.Field.oriented(0.6, 0.5, 0.6)
ACQUISITION = afbf.Acquisition(noise=0.004, grain=0.002, blur=afbf.Blur(0.5, 0.3, 0.1))
ANGLES = np.radians([-70, -20, 25, 60])
SHAPE = (48, 64)
CC, MLO, PAPER = (
    FOLDER / name for name in ("mammogram-cc.dcm", "mammogram-mlo.png", "paper-ribbed.png")
)


def case(tolerance):
    """Register a function that returns what to record. It runs in an empty folder."""

    def register(function):
        CASES[function.__name__] = function, tolerance
        return function

    return register


# Inputs


@functools.cache
def texture(seed=1, side=96):
    return afbf.simulate(FIELD, side, seed=seed)


@functools.cache
def fitted(seed=1):
    return afbf.fit(texture(seed), steps=4)


def notched(side=96):
    mask = np.ones((side, side), bool)
    mask[: side // 4, : side // 3] = False
    return mask


def two_textures():
    labels = np.tile(np.arange(128) >= 56, (96, 1)).astype(int)
    return afbf.simulate_patchwork(labels, [afbf.Field(0.2), ORIENTED], seed=3)


@functools.cache
def small_mammogram():
    """The MLO sample at an eighth of its size, so that all its tissue is quick to fit."""
    return afbf.read_image(MLO).pixels[::8, ::8]


@functools.cache
def rough_sphere(seed=1):
    return surfaces.simulate_surface(*surfaces.sphere(subdivisions=3), hurst=0.5, seed=seed)


def cohort():
    """A table of 40 patients' two breasts, a quarter of them with a lesion."""
    rng, ill = np.random.default_rng(0), np.arange(80) % 4 == 0
    table = pd.DataFrame(
        {
            "file": [f"{row}.png" for row in range(80)],
            "patient": [f"p{row // 2}" for row in range(80)],
            "side": ["left", "right"] * 40,
            "label": np.where(ill, np.where(np.arange(80) < 40, "mass", "spicule"), "normal"),
            "apparent_h": rng.normal(0.35 + 0.1 * ill, 0.06),
            "a2": rng.gamma(4, 0.03 + 0.02 * ill),
            "hurst_index": rng.normal(0.3, 0.05, 80),
        }
    )
    table = table.assign(view="CC", error="", width=96, height=96, mean_grey=1.0)
    return collection.Results(table, collection.BatchSettings())


# Summaries


def attributes(result, names):
    return {name: getattr(result, name) for name in names.split()}


def glance(array):
    """An array's shape, its moments, its steps along both axes, and five of its values."""
    array = np.asarray(array, float)
    known = array[np.isfinite(array)]
    return {
        "shape, known": [*array.shape, known.size],
        "mean, deviation": [known.mean(), known.std()],
        "steps": [np.nanmean(np.abs(np.diff(array, axis=axis))) for axis in range(array.ndim)],
        "values": known[(np.array([0.03, 0.27, 0.51, 0.74, 0.98]) * known.size).astype(int)],
    }


def columns(table):
    return {name: table[name].tolist() for name in table}


def command(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main([str(argument) for argument in arguments]) == 0
    return printed.getvalue()


def analyze_command(*arguments):
    document = json.loads(command("analyze", *arguments, "--steps", 2, "--json"))
    for part in "variations", "asymptotic_topothesy":
        del document[part]["directions_degrees"]
    return document


def batch(source, *options):
    running = "--steps", 2, "--workers", 0, "--quiet"
    printed = command("batch", source, "-o", "out.csv", *running, *options)
    return {"printed": printed, **columns(collection.read_results("out.csv").table)}


def scans(**images):
    Path("scans").mkdir()
    for name, pixels in images.items():
        np.save(f"scans/{name}.npy", pixels)
    return "scans"


# Models and pictures


@case(EXACT)
def models():
    fields = {
        "steps": FIELD,
        "smooth": afbf.Field(afbf.SmoothSteps([0.3, 0.6]), afbf.Fourier(1, [0.3], [0.2])),
        "ridges": afbf.Field(0.4, afbf.Ridges([0.5], [0.3], [4], base=1), outer_scale=20),
        "modulated": afbf.Field(0.5, modulation=afbf.Modulation([4, 16], [[1, 3], [2, 1]])),
        "random": afbf.random_field(seed=2, steps=3),
    }
    return {
        name: {
            "semivariogram": field.semivariogram([1, 0, 5], [0, 2, -3]),
            "density": field.spectral_density([0.5, 0.1], [0.2, -1]),
            "features": attributes(field.features(), "hurst_index hurst_range anisotropy_2"),
        }
        for name, field in fields.items()
    }


@case(DRAWN)
def picture_engines():
    methods = "auto", "spectral", "turning-bands"
    return {name: glance(afbf.simulate(FIELD, SHAPE, seed=1, method=name)) for name in methods}


@case(DRAWN)
def picture_kinds():
    narrow = afbf.Field.elementary(0.5, arc=0.05)
    return {
        "narrow method": afbf.choose_method(narrow, SHAPE),
        "narrow": glance(afbf.simulate(narrow, SHAPE, seed=2)),
        "seamless": glance(afbf.simulate(FIELD, SHAPE, seed=2, seamless=True)),
        "outer scale": glance(afbf.simulate(afbf.Field(0.6, outer_scale=12), SHAPE, seed=2)),
        "order 1": glance(afbf.simulate(afbf.Field(1.3, order=1), SHAPE, seed=2)),
        "acquired": glance(afbf.simulate(FIELD, SHAPE, seed=2, acquisition=ACQUISITION)),
        "simulator": glance(afbf.Simulator(SHAPE, seed=3).draw(ORIENTED)),
    }


@case(DRAWN)
def picture_warps():
    warps = {"matrix": [[1, 0.4], [0, 2]], "swirl": afbf.Swirl(1, 20), "ripple": afbf.Ripple(2, 16)}
    drawn = {
        name: glance(afbf.simulate_warped(FIELD, (24, 32), warp, seed=4))
        for name, warp in warps.items()
    }
    return drawn | {"points": afbf.simulate_at(FIELD, [1.5, 7, -3], [2, 0.25, 9], seed=4)}


@case(DRAWN)
def picture_mixtures():
    ramp = np.tile(np.linspace(0.2, 0.8, 64), (48, 1))
    labels = (ramp > 0.5).astype(int)
    return {
        "patchwork": glance(afbf.simulate_patchwork(labels, [FIELD, ORIENTED], seed=5)),
        "blended": glance(afbf.simulate_patchwork(labels, [FIELD, ORIENTED], seed=5, blend=4)),
        "multifractional": glance(
            afbf.simulate_multifractional(ramp, orientation=2 * ramp, strength=0.5, seed=5)
        ),
        "morph": glance(list(afbf.morph(FIELD, ORIENTED, SHAPE, frames=3, seed=5))),
        "relief": glance(afbf.shaded_relief(texture())),
        "pattern": glance(afbf.binary_pattern(texture(), cover=0.3, laplacian=2)),
    }


@case(DRAWN)
def simulate_command():
    afbf.save_model("model.json", FIELD, acquisition=ACQUISITION)
    command("simulate", "model.json", "-o", "out.npy", "--size", "64x48", "--seed", 6)
    return {"model": json.loads(Path("model.json").read_text()), **glance(np.load("out.npy"))}


# Estimates


@case(ESTIMATED)
def variations():
    options = {
        "default": {},
        "masked": {"mask": notched(), "spacing": (0.1, 0.15)},
        "automatic": {"order": "auto", "max_scale": "auto"},
        "detrended": {"order": 1, "min_scale": 2, "max_scale": 9, "detrend": True},
    }
    names = "hurst hurst_error orientation order min_scale max_scale warnings"
    found = {name: afbf.regress_variations(texture(), **given) for name, given in options.items()}
    return {
        name: attributes(result, names)
        | {
            "anisotropy": [result.anisotropy(p) for p in (1, 2, np.inf)],
            "error, threshold": [result.anisotropy_error(2), result.anisotropy_threshold(2)],
            "intercepts": result.intercepts[:4],
        }
        for name, result in found.items()
    }


@case(ESTIMATED)
def inversion():
    regressed = afbf.regress_variations(afbf.simulate(ORIENTED, 96, seed=2))
    found = {name: afbf.invert_topothesy(regressed, method=name) for name in ("posterior", "paper")}
    return {
        name: attributes(result, "index index_error harmonics penalty warnings")
        | {"values": result(ANGLES), "interval": result.interval(ANGLES)}
        for name, result in found.items()
    }


@case(ESTIMATED)
def fit_spectral():
    result = fitted()
    return result.to_dict() | {
        "narrow interval": result.hurst_interval(ANGLES, level=0.5),
        "topothesy at 16": result.at_scale(16).field.topothesy(ANGLES),
        "twin": glance(result.resynthesize(SHAPE, seed=1, match_histogram=True)),
    }


@case(ESTIMATED)
def fit_masked():
    return afbf.fit(texture(), steps=4, mask=notched()).to_dict()


@case(ESTIMATED)
def fit_unequal_spacing():
    return afbf.fit(texture(), steps=4, spacing=(0.1, 0.15)).to_dict()


@case(ESTIMATED)
def fit_acquired():
    image = afbf.simulate(ORIENTED, 128, seed=5, acquisition=afbf.Acquisition(0.01, blur=0.8))
    return afbf.fit(image, steps=2).to_dict()


@case(ESTIMATED)
def fit_fixed_terms():
    terms = {"noise": 0.002, "grain": 0, "blur": 0.3, "outer_scale": np.inf}
    return afbf.fit(texture(), steps=4, scale_range=(3, 30), **terms).to_dict()


@case(ESTIMATED)
def fit_preview():
    return afbf.fit(texture()[4:, 6:], steps=4, start=fitted()).to_dict()


@case(ESTIMATED)
def fit_by_variogram():
    return afbf.fit(texture(), steps=2, method="variogram", mask=notched()).to_dict()


@case(ESTIMATED)
def variogram_fits():
    found = {
        "image": afbf.fit_variogram(texture(), steps=2, max_lag=10, penalty=0.01),
        "formula": afbf.fit_semivariogram(FIELD.semivariogram, steps=2, max_lag=10, noise=False),
    }
    return {
        name: attributes(result, "misfit penalty warnings")
        | {"hurst": result.field.hurst(ANGLES), "topothesy": result.field.topothesy(ANGLES)}
        for name, result in found.items()
    } | {"empirical": glance(afbf.empirical_variogram(texture(), mask=notched(), max_lag=6).values)}


@case(ESTIMATED)
def comparison():
    names = "scale mean_hurst hurst_index hurst_range orientation p_value warnings"
    found = {
        "plain": afbf.compare_fits(fitted(1), fitted(2)),
        "mirrored": afbf.compare_fits(fitted(1), fitted(2), mirror=True, scale=4),
    }
    return {
        name: attributes(result, names) | {"interval": result.log_topothesy_interval(ANGLES)}
        for name, result in found.items()
    }


@case(ESTIMATED)
def analysis():
    settings = afbf.Settings(steps=2, max_scale=10)
    result = afbf.analyze(texture(), mask=notched(), spacing=0.05, settings=settings)
    preview = afbf.analyze(texture()[3:], spacing=0.05, settings=settings, start=result)
    return {"row": result.to_row(), "dict": result.to_dict(), "preview": preview.to_row(scale=8)}


@case(EXACT)
def settings():
    terms = {"noise": 0, "grain": 0.1, "blur": afbf.Blur(0.5, 0.3, 0.1), "outer_scale": np.inf}
    given = afbf.Settings(
        steps=4, scale_range=(3, 30), order="auto", min_scale=2, max_scale="auto", **terms
    )
    batches = collection.BatchSettings(
        analysis=given, region="tiles", size=64, spacing=0.1, band=(5, 40), smoothing=0.01
    )
    return {
        "default": afbf.Settings().to_dict(),
        "variogram": afbf.Settings(method="variogram", detrend=True).to_dict(),
        "default batch": collection.BatchSettings().to_dict(),
        "batch": batches.to_dict(),
        "conditions": collection.Conditions((64, 48), (0.1, 0.2), given, 0.5).to_dict(),
    }


@case(ESTIMATED)
def maps():
    found = afbf.local_maps(two_textures(), window=32, mask=np.tile(np.arange(128) > 9, (96, 1)))
    layers = attributes(found, "hurst hurst_error anisotropy orientation")
    rest = attributes(found, "min_scale max_scale warnings")
    return {name: glance(layer) for name, layer in layers.items()} | rest


@case(ESTIMATED)
def segmentation():
    labels = afbf.segment(two_textures(), 2, window=16)
    return glance(labels) | {"first class by row": (labels == 0).sum(axis=1)[::12]}


# The samples, through `afbf analyze`


@case(EXACT)
def samples():
    names = "spacing spacing_source window format is_mammogram side view warnings"
    found = {path.name: afbf.read_image(path) for path in (CC, MLO, PAPER)}
    return {
        name: attributes(scan, names)
        | {"mammogram": afbf.looks_like_mammogram(scan.pixels), **glance(scan.pixels[::4, ::4])}
        for name, scan in found.items()
    }


@case(ESTIMATED)
def analyze_dicom_across_the_skin():
    return analyze_command(CC, "--roi", "480,420,128,128")


@case(ESTIMATED)
def analyze_dicom_with_no_mask():
    return analyze_command(CC, "--roi", "480,420,128,128", "--mask", "none")


@case(ESTIMATED)
def analyze_densest():
    return analyze_command(MLO, "--roi", "densest", "--spacing", 0.1, "--scale-range", "0.8,3mm")


@case(ESTIMATED)
def analyze_tissue():
    afbf.write_image("small.png", small_mammogram())
    return analyze_command("small.png", "--mask", "tissue")


@case(ESTIMATED)
def analyze_with_a_mask_file():
    labels = np.ones(afbf.read_image(PAPER).pixels.shape, np.uint8)
    labels[40:150, 60:140] = 2
    np.save("labels.npy", labels)
    options = "--mask", "labels.npy", "--label", 2, "--spacing", "0.04,0.05", "--detrend"
    return analyze_command(PAPER, "--roi", "48,32,112,96", *options)


# Batches


@case(ESTIMATED)
def batch_auto():
    padded = np.pad(texture(3, 64), ((0, 30), (20, 0)), constant_values=np.nan)
    folder = scans(breast=small_mammogram(), flat=np.ones((64, 64)), padded=padded)
    Path(folder, "broken.png").write_bytes(b"\x89PNG\r\n\x1a\n")
    Path(folder, "notes.docx").write_text("Not an image")
    return batch(folder, "--size", 48)


@case(ESTIMATED)
def batch_densest():
    return batch(scans(breast=small_mammogram()), "--region", "densest", "--spacing", 0.8)


@case(ESTIMATED)
def batch_tissue():
    return batch(scans(breast=small_mammogram()), "--region", "tissue", "--topothesy-scale", 4)


@case(ESTIMATED)
def batch_whole():
    return batch(scans(breast=small_mammogram()[60:160]), "--region", "whole")


@case(ESTIMATED)
def batch_tiles():
    holed = np.where(notched(128), texture(2, 128), np.nan)
    return batch(scans(holed=holed), "--region", "tiles", "--size", 64)


@case(ESTIMATED)
def batch_table():
    scans(a=texture(), labels=notched() * (1 + (np.arange(96) > 70)))
    Path("cohort.csv").write_text(
        "File;x;y;width;height;mask;mask_label;spacing;side;patient;group;noise\n"
        "scans/a.npy;8;16;64;56;;;0,05;L;007;control;loud\n"
        "scans/a.npy;;;;;scans/labels.npy;1;0.05x0.1;right;007;=case;\n"
        f"{CC};480;420;112;96;;;;;;case;\n"
        "scans/a.npy;60;60;64;64;;;;;;outside;\n"
        "scans/a.npy;0;0;8;8;;;;;;tiny;\n"
        "scans/a.npy;0;zero;64;64;;;;;;misspelt;\n"
        "scans/a.npy;;;;;scans/labels.npy;5;;;;no such label;\n"
        "scans/gone.png;;;;;;;;;;missing;\n"
    )
    return batch("cohort.csv")


@case(ESTIMATED)
def batch_mias():
    film = np.zeros((1024, 1024))
    breast = afbf.read_image(MLO).pixels[::2, ::2][:1024, :1024]
    film[: breast.shape[0], : breast.shape[1]] = breast
    grey = np.round(255 * film / film.max()).astype(np.uint8)
    for name, pixels in ("mdb001", grey), ("mdb002", grey[:, ::-1]):
        Path(f"{name}.pgm").write_bytes(b"P5 1024 1024 255\n" + pixels.tobytes())
    Path("Info.txt").write_text(
        "mdb001 G CIRC B 150 500 40\nmdb001 G CALC M *NOTE 3*\nmdb002 D NORM\nmdb003 F NORM\n"
    )
    return batch("Info.txt", "--size", 64)


@case(ESTIMATED)
def batch_meshes():
    Path("meshes").mkdir()
    afbf.write_mesh("meshes/rough.ply", *rough_sphere())
    afbf.write_mesh("meshes/open.obj", rough_sphere().vertices, rough_sphere().faces[:600])
    return batch("meshes")


# Collections


@case(DRAWN)
def dataset_items():
    law = afbf.RandomFields(steps=2, values="uniform-minimum")
    sets = {
        "random": collection.Dataset(9, 32, models=law, seed=1, acquisition=ACQUISITION),
        "given": collection.Dataset(9, 32, models=[FIELD], seed=2, rotate=True, seamless=True),
    }
    return {name: glance(items[7][0]) | {"truth": items[7][1]} for name, items in sets.items()}


@case(DRAWN)
def dataset_command():
    options = "--steps", 2, "--seed", 3, "--noise", 0.01, "--workers", 0, "--quiet"
    command("dataset", "-o", "set", "-n", 2, "--size", 32, "--format", "npy", *options)
    truth = pd.read_csv("set/truth.csv", dtype={"seed": str})
    return {
        "settings": json.loads(Path("set/dataset.json").read_text()),
        "truth": columns(truth) | {"model": json.loads(truth["model"][1])},
        "picture": glance(np.load("set/pictures/000001.npy")),
    }


@case(ESTIMATED)
def sides():
    return attributes(collection.compare_sides(cohort()), "difference correlation")


@case(ESTIMATED)
def novelty():
    study = collection.study_lesions(cohort(), one_sided=False)  # as the release scored
    assessed = study.model.assess(texture())
    return {
        "curves": {
            f"{kind}, {score}": [curve.auc, *curve.interval]
            for kind, curves in study.curves.items()
            for score, curve in curves.items()
        },
        "warnings": study.warnings,
        "scores": study.model.score([0.3, 0.5], [0.1, 0.3]),
        "assessed": attributes(assessed, "share verdict explanation hurst anisotropy warnings"),
    }


@case(ESTIMATED)
def library():
    rows = [
        f"paper-{sheet}.png,{x},32,64,64,{sheet}"
        for sheet in ("ribbed", "rough")
        for x in (64, 384)
    ]
    lines = ["file,x,y,width,height,sheet", *(f"{FOLDER}/{row}" for row in rows)]
    Path("papers.csv").write_text("\n".join(lines))
    batch("papers.csv")
    papers = collection.build_library(collection.read_results("out.csv"), sheet="sheet")
    matches = papers.match(afbf.read_image(PAPER).pixels[200:264, 200:264], metric="fit")
    return {
        "distances": papers.distances("fit"),
        "thresholds": papers.thresholds_for("fit"),
        "affinities": papers.affinities("fit"),
        "clusters": papers.clusters("fit", count=2),
        "same sheet": papers.same_sheet_share("fit"),
        "nearest": {
            match.reference.sheet: attributes(match, "distance limit is_close affinity")
            for match in matches.nearest
        },
        "match": attributes(matches, "sheet verdict explanation warnings"),
    }


# Surfaces


@case(ESTIMATED)
def surface_drawn():
    bean = surfaces.SurfaceSimulator(*surfaces.bean(subdivisions=2), seed=2)
    return {
        "sphere": glance(rough_sphere().vertices),
        "bean": glance(bean.displacement(0.7, amplitude=0.05)),
        "ellipsoid": glance(surfaces.ellipsoid(subdivisions=2).vertices),
    }


@case(ESTIMATED)
def surface_estimate():
    found = surfaces.estimate_hurst(*rough_sphere())
    layers = {"displacement": found.displacement, **attributes(found.spectrum, "modes power")}
    return {"row": found.to_row()} | {name: glance(layer) for name, layer in layers.items()}


@case(ESTIMATED)
def surface_known_reference():
    reference = surfaces.sphere(subdivisions=3).vertices
    return surfaces.estimate_hurst(*rough_sphere(), reference=reference).to_row()


@case(ESTIMATED)
def surface_command():
    afbf.write_mesh("rough.ply", *rough_sphere())
    return json.loads(command("surface", "rough.ply", "--method", "paper", "--json"))

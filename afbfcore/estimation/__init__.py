"""Models and features from pictures."""

from afbfcore.estimation.analysis import Analysis, analyze
from afbfcore.estimation.comparison import Comparison, compare_fits
from afbfcore.estimation.exponent import SpectralExponent, spectral_exponent
from afbfcore.estimation.fit_result import FitResult
from afbfcore.estimation.fitting import fit
from afbfcore.estimation.grain.comparison import GrainComparison
from afbfcore.estimation.grain.figures import Grain
from afbfcore.estimation.illumination.flattening import flatten_illumination
from afbfcore.estimation.local.maps import LocalMaps, local_maps
from afbfcore.estimation.local.segmentation import segment
from afbfcore.estimation.methods import MethodName
from afbfcore.estimation.periodic.pattern import Lines, Pattern
from afbfcore.estimation.scanner import estimate_acquisition
from afbfcore.estimation.settings import EXPONENT, FIT, LARGEST_SCALE, TERMS, VARIATIONS, Settings
from afbfcore.estimation.sharing import (
    Scanner,
    encode_acquisition,
    load_acquisition,
    save_acquisition,
)
from afbfcore.estimation.spectral.view import FitSpectrum
from afbfcore.estimation.uncertainty import Difference
from afbfcore.estimation.variations.inversion import AsymptoticTopothesy, invert_topothesy
from afbfcore.estimation.variations.regress import regress_variations
from afbfcore.estimation.variations.result import ErrorSplit, Variations
from afbfcore.estimation.variogram.curves import VariogramCurves
from afbfcore.estimation.variogram.empirical import EmpiricalVariogram, empirical_variogram
from afbfcore.estimation.variogram.fitting import VariogramFit, fit_semivariogram, fit_variogram

__all__ = [
    "Analysis",
    "AsymptoticTopothesy",
    "Comparison",
    "Difference",
    "EmpiricalVariogram",
    "ErrorSplit",
    "FitResult",
    "FitSpectrum",
    "Grain",
    "GrainComparison",
    "Lines",
    "LocalMaps",
    "Pattern",
    "Scanner",
    "Settings",
    "SpectralExponent",
    "Variations",
    "VariogramCurves",
    "VariogramFit",
    "analyze",
    "compare_fits",
    "empirical_variogram",
    "estimate_acquisition",
    "fit",
    "fit_semivariogram",
    "fit_variogram",
    "flatten_illumination",
    "invert_topothesy",
    "load_acquisition",
    "local_maps",
    "regress_variations",
    "save_acquisition",
    "segment",
    "spectral_exponent",
]

"""Models and features from pictures."""

from afbfcore.estimation.analysis import Analysis, Settings, analyze
from afbfcore.estimation.comparison import Comparison, compare_fits
from afbfcore.estimation.fit_result import FitResult
from afbfcore.estimation.fitting import fit
from afbfcore.estimation.inversion import AsymptoticTopothesy, invert_topothesy
from afbfcore.estimation.maps import LocalMaps, local_maps
from afbfcore.estimation.regress import regress_variations
from afbfcore.estimation.segmentation import segment
from afbfcore.estimation.tissue import densest_box, looks_like_mammogram, tissue_mask
from afbfcore.estimation.variations import Variations
from afbfcore.estimation.variogram import empirical_variogram
from afbfcore.estimation.variogram_fit import VariogramFit, fit_semivariogram, fit_variogram

__all__ = [
    "Analysis",
    "AsymptoticTopothesy",
    "Comparison",
    "FitResult",
    "LocalMaps",
    "Settings",
    "Variations",
    "VariogramFit",
    "analyze",
    "compare_fits",
    "densest_box",
    "empirical_variogram",
    "fit",
    "fit_semivariogram",
    "fit_variogram",
    "invert_topothesy",
    "local_maps",
    "looks_like_mammogram",
    "regress_variations",
    "segment",
    "tissue_mask",
]

"""The spectral likelihood fit.

``window`` and ``periodogram`` turn pixels into the power of a few thousand bins of the frequency
plane, ``density`` predicts that power from a model, and ``scoring`` brings the two together.
``explanations`` does so for each set of ``terms``, ``posterior`` averages over them, and
``estimate`` runs the whole. ``calibration`` holds the constants that were set by measurement.
"""

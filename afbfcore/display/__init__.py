"""Results as people read them: in words, in tables, and as a notebook shows them.

The pages, the commands and the reports share `summary`, `sheets` and `cohort_tables`. For a
notebook, each ``of_…`` module registers the view, the charts and the frame of its results.
"""

from afbfcore.display.tables import Cell, Table

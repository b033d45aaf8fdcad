"""Studies, and the one way from a scan, a mask and a region to an analysis."""

"""The formulas of the source papers, derived afresh, as checks on the solver."""

"""The base case as a workbook of inputs and live formulas, which a lender can audit."""

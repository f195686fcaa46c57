"""The mathematics: formulas, the model, and one module for each method. NumPy in, NumPy out."""

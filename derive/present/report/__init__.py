"""A report: `model` and `paper` set results out as `blocks`, which `html` and `latex` render."""

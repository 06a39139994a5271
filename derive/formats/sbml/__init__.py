"""SBML core, at every level, through python-libsbml."""

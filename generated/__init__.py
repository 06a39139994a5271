"""The bundled models as NumPy modules. `make generate` rebuilds them."""

"""Users' files: models in, generated text out."""

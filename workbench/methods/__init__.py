"""The statics methods, and the model-to-statics calculation that they share."""
